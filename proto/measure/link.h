/* The link to a neighbour: from counters and timestamps to one description of it. */
#ifndef PROTO_MEASURE_LINK_H
#define PROTO_MEASURE_LINK_H

#include "proto/measure/capacity.h"
#include "proto/measure/delay.h"
#include "proto/measure/load.h"
#include "proto/measure/loss.h"
#include "proto/measure/mtu.h"
#include "proto/measure/probe.h"

/* A smaller relative change of an estimate is within its error, and would only cause adverts. */
#define ESTIMATE_STEP 0.1
/* Measured delays that differ by less than this part count as equal. */
#define DELAY_STEP_FRACTION 0.02

/* All that the algorithms and the control law know of a link. */
struct link_state {
	double bandwidth_bps;
	double delay_us; /* one way, without queues */
	double burst_us;
	double nominal_burst_us; /* at the stated bandwidth, which no estimate moves */
	double fixed_cost_us;	 /* the interface's `cost`; 0: none */
	bool delay_configured;

	double load_bps;  /* offered */
	double noise_bps; /* the standard deviation of that which chance explains */
	double utilization;
	double mean_utilization; /* over the last seconds */
	bool busy;
	bool recently_busy; /* within the last seconds */
	bool dropping;

	double queue_us;	 /* mean, in our qdisc and beyond */
	double standing_us;	 /* least */
	double hidden_queue_us;	 /* the part beyond our qdisc */
	double backlog_variance; /* of our qdisc, in bytes squared */
	bool draining;		 /* a long queue in our qdisc is shrinking */
	double packet_fill; /* the mean packet's payload, of a full one's: 0 for acknowledgements */

	/* As a flow would find it that starts now. */
	double present_queue_us;
	double present_bps;

	/* What makes it worse than its delay and its load say. */
	double loss;	   /* that load does not cause */
	double penalty_us; /* the greater of the two ends' */
	double added_us;   /* the time that those two add to any cost */
	double flow_ceiling_bps;
	unsigned avoid; /* AVOID_ flags of both ends */
	uint16_t mtu;	/* 0 unless less crosses than the interface says */
};

/* One packet of ours. */
struct departure {
	uint64_t at_us;
	uint16_t size;
	bool is_trial;
};

/* Starts zeroed, but for the interface's settings and load, which its links share. */
struct link {
	const struct interface_info *info;
	const struct load *load;
	double radio_bps; /* what a Wi-Fi driver expects to get to this neighbour; 0: not known */
	unsigned own_avoid, heard_avoid;
	double heard_penalty_us;

	struct departure departures[ACK_BITS]; /* by sequence */
	uint64_t timed_at_us;		       /* when the last packet left that was timed */
	double timed_queue_us;		       /* what it met beyond our qdisc */
	uint64_t queued_at_us;		       /* when the last left that met a long queue */
	double longest_queue_us;	       /* the longest hidden one lately */
	uint64_t dropped_at_us;		       /* when our qdisc was last seen to drop */
	uint64_t checked_at_us;		       /* when the last check of the MTU began */
	uint32_t trial_sequence;	       /* of the packet that tries a size now; 0: none */
	bool large_was_lost;		       /* since that check */

	struct delay delay;
	struct capacity capacity;
	struct loss loss;
	struct mtu mtu;
	struct probes probes;
	struct link_state state;
};

/* The most that an interface can carry, by its config or else by the kernel. */
double link_ceiling_bps(const struct interface_info *info, const struct load *load);
/* That, or less if the radio says so of this neighbour. */
double link_limit_bps(const struct link *link);
/* That, or less if less has been learnt. */
double link_bandwidth_bps(const struct link *link);
/* False if the limit is only assumed. */
bool link_has_ceiling(const struct link *link);
/* The pause after which `bits` take only `fraction` of what the link is known to carry. */
uint64_t link_budget_us(const struct link *link, double bits, double fraction);

/* Whether our own qdisc delays or drops. */
bool link_is_queued(const struct link *link);
/* Whether a queue beyond it has lately been long enough to explain a loss. */
bool link_may_overflow(const struct link *link);
/* Whether its bandwidth is learnt or configured, so that the queue may be beyond our qdisc. */
bool link_hides_queue(const struct link *link);

/*
 * The size to which a packet should be padded and sent now, to try the MTU; or 0. `full` is the
 * largest that could be sent. Sizes are of IP packets.
 */
uint16_t link_trial_size(struct link *link, uint64_t now_us, uint16_t full);
void link_count_departure(struct link *link, uint32_t sequence, struct departure departure);
/* For each packet in turn. True if the link's MTU has changed. */
bool link_count_fate(struct link *link, uint32_t sequence, bool arrived);
/*
 * Takes the transit times of a packet of ours and of the one that acknowledged it. True if the
 * link's delay has changed.
 */
bool link_time(struct link *link, uint64_t now_us, uint32_t sequence, uint32_t out_us,
	       uint32_t back_us, bool neighbor_is_queued);
/* The neighbour's clock has started again. */
void link_forget_clock(struct link *link);
/* The neighbour has begun a new session, and will not say what became of our last packets. */
void link_forget_packets(struct link *link);

/* Brings the description up to date. A `burst_us` of 0 leaves the burst time to the link. */
void link_describe(struct link *link, uint64_t burst_us);
/* The present alone, after a sample within a round. */
void link_describe_present(struct link *link);
/* All of it, with the queues of the round that has just ended. */
void link_end_round(struct link *link, uint64_t burst_us);

#endif
