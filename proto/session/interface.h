/* The interfaces that we route over, and the search for neighbours on them. */
#ifndef PROTO_SESSION_INTERFACE_H
#define PROTO_SESSION_INTERFACE_H

#include "proto/state.h"

struct interface {
	struct interface_info info; /* with its own copies of the peers and the import rules */
	bool drained;
	size_t neighbor_count;

	uint64_t instance;
	uint64_t last_clock_us;
	uint64_t discovered_at_us; /* when we last looked for neighbours; 0: do it now */
	uint64_t cookies_after_us; /* older cookies are invalid: a session ended then */
	struct token_bucket challenges;
	struct rejection rejection;
	uint64_t rejected_at_us;
	unsigned unanswered; /* challenges since the last good response */
	uint64_t unproven;   /* packets since then that may be replays, and are not yet counted */
	uint64_t unproven_until_us;

	struct load load;
	double flows; /* NAN: not known */
	struct flow_tally tally;
	struct traffic_counters control;
};

struct interface *interface_find(const struct router *router, uint32_t ifindex);
bool interface_imports(const struct interface *interface, const struct prefix *prefix);
/* Its stated bandwidth, or the least capacity measured towards one of its neighbours. */
double interface_bandwidth_bps(const struct router *router, const struct interface *interface);
/* Zeros if the interface no longer exists. */
struct link_counters interface_counters(const struct router *router,
					const struct interface *interface);
/* Counts the packets of unknown senders as replays, once their challenges have expired. */
void interface_count_replays(struct router *router, struct interface *interface);
void interface_discover(struct router *router, struct interface *interface);
void interface_free(struct interface *interface);

#endif
