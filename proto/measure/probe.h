/*
 * Both ends of a link read their interface counters as a probe packet passes. The differences
 * between two probes give the link's delivered rate and loss.
 */
#ifndef PROTO_MEASURE_PROBE_H
#define PROTO_MEASURE_PROBE_H

#include "proto/wire/wire.h"

/* Enough to match reports that a queue delays by over a second. */
#define PROBES_KEPT 16
/* A busy link with no sign of trouble is still probed this often, to find a fault in seconds. */
#define PROBE_PAUSE_MAX_US (2 * SECOND_US)

struct link;

struct probe {
	uint32_t sequence;
	uint32_t sent_packets;
	uint64_t sent_bytes;
	uint64_t backlog_bytes;
	uint64_t sent_at_us;
};

struct probes {
	struct probe sent[PROBES_KEPT];
	size_t next;
	uint64_t probed_at_us;
	uint64_t probed_packets;

	/* The last probe that the neighbour reported. */
	bool has_report;
	struct probe departure;
	struct receipt arrival;
	double queue_us;
	bool overflows; /* data sent before that probe was lost, probably to a full buffer */

	/* The last probe up to which lost packets have been counted. */
	bool has_count;
	struct probe counted_departure;
	struct receipt counted_arrival;
	/* The shortfall in the neighbour's counts that is tolerated as timing error, not loss. */
	bool has_credit;
	double credit_packets, credit_bytes;
};

/* True if a probe should be sent now. `listens`: the neighbour is up and not restarting. */
bool probe_end_round(struct link *link, uint64_t now_us, double span_s, bool listens);
void probe_count_departure(struct link *link, uint64_t now_us, uint32_t sequence,
			   struct link_counters counters);
/* Handles the neighbour's report on a probe. `shared`: the interface has other neighbours too. */
void probe_hear(struct link *link, const struct receipt *arrival, bool shared, double control_loss);

#endif
