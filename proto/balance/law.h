/* The control law: where new flows go, and when running ones move. law.c states it. */
#ifndef PROTO_BALANCE_LAW_H
#define PROTO_BALANCE_LAW_H

#include "proto/balance/split.h"

/* The handshake and the doublings of slow start each cross the queue. */
#define TRIPS 5

/* What the law remembers of one next hop of one destination. Starts zeroed. */
struct step_state {
	float gain;
	float cost_bias;     /* the mean excess of its cost, in units of the noise */
	float pending_moves; /* flows that the step has asked to move, and that have not moved */
	bool worse;	     /* than another, in the last round */
};

/* Of one link. Starts zeroed. */
struct fullness {
	double saturation; /* the part of the last seconds for which it was saturated */
	uint64_t at_us;
	bool full;
};

/* What one step did to a destination. */
struct step {
	bool moved;
	bool turned; /* a next hop has become worse than another */

	/* Where flows are placed, the caller must move these, and then clear pending_moves. */
	unsigned flows;
	size_t from, to;
};

/* Sets the delay and the rates in the metric of a link or an uplink. `flows` may be NAN. */
void link_metric(struct fullness *fullness, uint64_t now_us, const struct link_state *link,
		 double flows, struct metric *metric);

/* How long a new flow would take over a path, whose delay is one way and includes its queues. */
double law_finish_us(double delay_us, double spare_bps, double burst_bytes);
/* Ranks the candidates by that, and returns the one that now takes new flows, or NO_SLOT. */
size_t choose_next_hop(struct candidates candidates, double burst_bytes);

/* Once a round. `peak_bps` is the law's memory of the destination's load, and starts at 0. */
struct step law_step(const struct router_params *params, struct candidates candidates, bool placed,
		     float *peak_bps);

#endif
