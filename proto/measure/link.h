/*
 * Combines the measurements of the link to a neighbour into a struct link_state. A hidden queue is
 * one beyond our qdisc, as in a modem. A trial is a packet padded to test the MTU.
 */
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
/* Measured delays that differ by less than this fraction count as equal. */
#define DELAY_STEP_FRACTION 0.02

/* All that the algorithms and the control law know of a link. */
struct link_state {
	double bandwidth_bps;
	double delay_us; /* one way, without queues */
	double burst_us;
	double nominal_burst_us; /* burst_us at the configured or kernel-reported bandwidth */
	double fixed_cost_us;	 /* the interface's `cost`; 0: none */
	bool delay_configured;

	double load_bps;  /* offered */
	double noise_bps; /* standard deviation of load_bps due to sampling noise */
	double utilization;
	double mean_utilization; /* over the last seconds */
	bool busy;
	bool recently_busy; /* within the last seconds */
	bool dropping;

	double queue_us;	 /* mean, in our qdisc and beyond */
	double standing_us;	 /* the minimum over the round */
	double hidden_queue_us;	 /* the part beyond our qdisc */
	double backlog_variance; /* of our qdisc, in bytes squared */
	bool draining;		 /* a long queue in our qdisc is shrinking */
	double packet_fill;	 /* mean payload as a fraction of a full packet's; 0 for ACKs */

	/* The queueing delay and the load that a flow starting now would meet. */
	double present_queue_us;
	double present_bps;

	/* Loss, penalties and restrictions, which apply whatever the delay and the load. */
	double loss;	   /* random loss, not caused by congestion */
	double penalty_us; /* the greater of the penalties configured at the two ends */
	double added_us;   /* the cost of `loss` plus penalty_us */
	double flow_ceiling_bps;
	unsigned avoid; /* AVOID_ flags of both ends */
	uint16_t mtu;	/* the measured MTU if it is below the interface's; else 0 */
};

/* A control packet that we sent. */
struct departure {
	uint64_t at_us;
	uint16_t size;
	bool is_trial;
};

/* Starts zeroed, except for `info` and `load`, which all links of an interface share. */
struct link {
	const struct interface_info *info;
	const struct load *load;
	double radio_bps; /* the Wi-Fi driver's expected throughput to this neighbour; 0: unknown */
	unsigned own_avoid, heard_avoid;
	double heard_penalty_us;

	struct departure departures[ACK_BITS]; /* by sequence */
	uint64_t timed_at_us;		       /* when the last timed packet was sent */
	double timed_queue_us;		       /* the hidden queue that it met */
	uint64_t queued_at_us;		       /* when a packet last met a long queue */
	double longest_queue_us;	       /* the longest recent hidden queue */
	uint64_t dropped_at_us;		       /* when our qdisc was last seen to drop */
	uint64_t checked_at_us;		       /* when the last check of the MTU began */
	uint32_t trial_sequence;	       /* of the trial in flight; 0: none */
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
/* link_ceiling_bps(), capped by the Wi-Fi rate to this neighbour. */
double link_limit_bps(const struct link *link);
/* link_limit_bps(), capped by the learnt capacity. */
double link_bandwidth_bps(const struct link *link);
/* False if the limit is only assumed. */
bool link_has_ceiling(const struct link *link);
/* The interval at which sending `bits` uses `fraction` of the link's known capacity. */
uint64_t link_budget_us(const struct link *link, double bits, double fraction);

/* Whether our own qdisc delays or drops. */
bool link_is_queued(const struct link *link);
/* Whether a hidden queue has recently been long enough to explain a loss. */
bool link_may_overflow(const struct link *link);
/* Whether the bandwidth is learnt or configured, so the bottleneck may be beyond our qdisc. */
bool link_hides_queue(const struct link *link);

/*
 * The size to which a packet should be padded and sent now, to try the MTU; or 0. `full` is the
 * largest that could be sent. Sizes are of IP packets.
 */
uint16_t link_trial_size(struct link *link, uint64_t now_us, uint16_t full);
void link_count_departure(struct link *link, uint32_t sequence, struct departure departure);
/* Records whether a packet arrived; call it in sequence order. True if the MTU has changed. */
bool link_count_arrival(struct link *link, uint32_t sequence, bool arrived);
/*
 * Takes the transit times of a packet of ours and of the one that acknowledged it. True if the
 * link's delay has changed.
 */
bool link_time(struct link *link, uint64_t now_us, uint32_t sequence, uint32_t out_us,
	       uint32_t back_us, bool neighbor_is_queued);
/* Call when the neighbour's clock has restarted. */
void link_forget_clock(struct link *link);
/* Call when the neighbour starts a new session, as it will not acknowledge earlier packets. */
void link_forget_packets(struct link *link);

/* Updates link->state. If `burst_us` is 0, the burst time is derived from the bandwidth. */
void link_describe(struct link *link, uint64_t burst_us);
/* Updates only present_queue_us and present_bps, after a sample within a round. */
void link_describe_present(struct link *link);
/* Calls link_describe(), and updates the queue statistics from the round that has just ended. */
void link_end_round(struct link *link, uint64_t burst_us);

#endif
