/* Follows the packets of a flow from sending to arrival or loss, and counts them. */
#ifndef LAB_TRAFFIC_TALLY_H
#define LAB_TRAFFIC_TALLY_H

#include <stdbool.h>

#include "lib/util.h"

/* A packet that takes longer than this is lost. */
#define FLIGHT_MAX_US (5 * SECOND_US)
/* Delays are counted in bins 1% wide. */
#define DELAY_BINS 1600

/* Times are from the start of the demands. */
struct flight {
	uint64_t identity;
	uint64_t sent_us;
	uint32_t bytes;
	uint32_t delay_us;
	bool arrived;
	bool reordered; /* a packet sent later arrived first */
	/* If it was lost: the time since the first of the flow's unbroken run of losses. */
	uint64_t outage_us;
};

/* A flow's packets in the order sent, until each has arrived or is lost. Starts zeroed. */
struct flights {
	struct flight *ring;
	size_t capacity;
	uint64_t oldest; /* these three count packets from the flow's first */
	uint64_t overtaken;
	uint64_t sent;
	bool in_outage;
	uint64_t outage_start_us;
};

struct tally {
	uint64_t sent_packets;
	uint64_t sent_bytes;
	uint64_t lost_packets;
	uint64_t delivered_bytes;
	uint64_t reordered_packets;
	uint64_t delay_sum_us;
	uint64_t outage_us;   /* the longest */
	uint32_t *delay_bins; /* DELAY_BINS of them, or NULL */
};

void flights_send(struct flights *flights, uint64_t identity, uint32_t bytes, uint64_t at_us);
/* False for a packet that was never sent, is overdue, or has arrived before. */
bool flights_arrive(struct flights *flights, uint64_t identity, uint64_t at_us);
/* Takes out the oldest packet, if it has arrived or is overdue. NEVER_US makes all overdue. */
bool flights_settle(struct flights *flights, uint64_t now_us, struct flight *flight);
void flights_free(struct flights *flights);

void tally_add(struct tally *tally, const struct flight *flight);
/* These are NAN where there were no packets. */
double tally_loss(const struct tally *tally);
double tally_reordered(const struct tally *tally);
double tally_mean_delay_us(const struct tally *tally);
double tally_delay_quantile_us(const struct tally *tally, double fraction);

#endif
