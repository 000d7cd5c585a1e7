/* The traffic models, which send a network's demands along the installed routes. */
#ifndef SIM_TRAFFIC_TRAFFIC_H
#define SIM_TRAFFIC_TRAFFIC_H

#include "network/model/finish.h"
#include "sim/engine/world.h"

/* Beyond this, s/(1-u) says nothing about a real link, and its queue is taken to be full. */
#define UTILIZATION_FULL 0.999

/* How the packet model picks a next hop. */
enum forwarding {
	FORWARDING_FLOWS,     /* by the flow's hash bucket, as Linux does */
	FORWARDING_PACKETS,   /* at random by the weights */
	FORWARDING_LINEAR,    /* by the queues at that instant, with Agnew's linear cost */
	FORWARDING_QUADRATIC, /* the same, with Agnew's quadratic cost */
};

struct traffic_options {
	enum forwarding forwarding;
	bool exponential_sizes;	  /* of UDP packets */
	uint64_t measure_from_us; /* for struct tcp_figures */
};

/* Sums over some traffic, without acknowledgements. The fluid leaves the packets' counts at 0. */
struct tally {
	double delivered_bytes;
	double lost_bytes;
	double delay_weight; /* packets, or the fluid's bytes */
	double delay_sum_ms;
	double jitter_sum_ms; /* differences in delay between successive packets of a demand */
	uint64_t packets;     /* delivered */
	uint64_t lost_packets;
	uint64_t reordered;    /* arrived after a later packet of their flow */
	uint64_t path_changes; /* took another path than the flow's packet before */
	uint64_t expired;      /* ran out of hops */
};

/* What happened since the last sample. The fluid's delays and loads are those of this instant. */
struct traffic_sample {
	struct tally total;
	struct tally *demands; /* if set, is added to */
	double *load_bps;      /* offered to each wire */
};

/* Of the transfers that started in the measured part, and of endless flows during it. */
struct tcp_figures {
	struct finish_summary finish;
	double goodput_bps; /* NAN without such flows */
	double jain_index;
};

struct traffic_model {
	const char *name;
	/* The demands start at once. The result is the `traffic` of the other functions. */
	void *(*start)(struct world *world, const struct traffic_options *options);
	/* Call it after world_apply(). */
	void (*update)(void *traffic);
	void (*sample)(void *traffic, struct traffic_sample *sample);
	/* The world must not run afterwards. */
	void (*free)(void *traffic);
	/* NULL in a model without TCP. It runs the world on, for the last transfers to finish. */
	void (*conclude)(void *traffic, struct tcp_figures *total, struct tcp_figures *by_demand);
};

extern const struct traffic_model fluid_model;
extern const struct traffic_model packet_model;

static inline bool demand_is_tcp(const struct network_demand *demand)
{
	return demand->kind == TRAFFIC_TCP || demand->kind == TRAFFIC_TRANSFERS;
}

void tally_add(struct tally *sum, const struct tally *part);
/* Each is NAN where there was nothing to measure. */
double tally_delay_ms(const struct tally *tally);
double tally_jitter_ms(const struct tally *tally);
double tally_loss(const struct tally *tally);

#endif
