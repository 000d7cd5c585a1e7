/* One measurement: traffic and events for a time, and what came of them. */
#ifndef LAB_MEASURE_H
#define LAB_MEASURE_H

#include <jansson.h>

#include "lab/hosts/inspect.h"
#include "lab/hosts/relay.h"
#include "lab/traffic/meter.h"

/* Monotonic counters, except that the last is reset when a daemon restarts. */
struct router_reading {
	uint64_t cpu_us;
	uint64_t ttl_expired;
	int64_t neighbors_lost; /* negative: not known */
};

struct measurement {
	struct lab *lab;
	struct traffic_plan plan;
	uint64_t warm_up_us;
	uint64_t interval_us;
	int client; /* if not negative, a socket whose closing ends the measurement */

	struct meter meter;
	/* What inspect_links() read at the warm-up's end, and at each interval's bounds. */
	struct link_reading {
		uint64_t at_us;
		struct link_totals *ends;
	} warm, *bounds;
	struct router_reading *before;
	struct router_reading *after;
	struct transfer_results transfers;
	uint64_t skipped_packets;
	struct relay_counts relay_before;
	struct relay_counts relay_after;
};

/* Exits with a message if the lab cannot offer these demands. */
void traffic_validate(const struct traffic_plan *plan);
/* Fill in the members above `meter`. Returns the report that --json prints, with its trace. */
json_t *measurement_run(struct measurement *measurement);

/* --- result.c */

json_t *result_build(const struct measurement *measurement);
json_t *status_build(const struct lab *lab);

#endif
