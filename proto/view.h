/* Part of router.h: read-only snapshots of a router, for `show`, metrics and the simulator. */
#ifndef PROTO_VIEW_H
#define PROTO_VIEW_H

#include "proto/params.h"

struct router;

/* Why a received packet was thrown away. */
enum reject {
	REJECT_MALFORMED,
	REJECT_VERSION,
	REJECT_AUTHENTICATION,
	REJECT_REPLAY, /* also packets from a sender that has not answered our challenge */
	REJECT_OFF_LINK,
	REJECT_SAME_ID,
	REJECT_LIMIT,
	REJECT_COUNT
};

struct rejection {
	enum reject reason; /* REJECT_REPLAY only if the sender leaves our challenges unanswered */
	struct address sender; /* FAMILY_NONE if no packet has been rejected */
};

struct traffic_counters {
	uint64_t sent_packets;
	uint64_t sent_bytes; /* UDP payload */
	uint64_t received_packets;
	uint64_t received_bytes;
};

struct router_counters {
	struct traffic_counters control;
	uint64_t rejected[REJECT_COUNT];
	uint64_t rounds;
	uint64_t adverts_sent;
	uint64_t adverts_repeated;
	uint64_t potentials_sent; /* packets sent early because a potential changed */
	uint64_t epochs_requested;
	uint64_t group_writes;
	uint64_t neighbors_lost;
	uint64_t limit_hits;
};

struct router_view {
	const struct router_params *params;
	const char *state; /* starting, running or stopping */
	bool drained;
	uint64_t uptime_us;
	double potential_us;
	size_t interface_count;
	size_t neighbor_count;
	size_t neighbors_up; /* of those, the ones that are not restarting */
	size_t destination_count;
	size_t prefix_count;
	struct router_counters counters;
};

struct interface_view {
	uint32_t ifindex;
	const char *name;
	bool up;
	bool drained;
	size_t neighbor_count;
	double bandwidth_bps;
	double measured_bps; /* bandwidth_bps without the growth of a learnt estimate with age */
	enum bandwidth_source bandwidth_source;
	double load_bps;
	double utilization;
	double queue_us; /* in our qdisc */
	double loss;	 /* fraction dropped by our qdisc */
	double flows;	 /* NAN when not known */
	struct traffic_counters control;
	struct rejection rejection; /* the last */
	uint64_t rejection_age_us;
};

/* The parts of a link's cost. */
struct cost_view {
	double distance_us; /* its cost when idle */
	double queue_us;    /* what its load adds */
	double loss_us;
	double penalty_us;
	bool full; /* queue_us is then a marginal cost, and not a waiting time */

	/* What was measured. */
	double waiting_us; /* in queues, wherever they are */
	double loss;	   /* random loss, which load does not cause */
};

struct neighbor_view {
	uint32_t router_id;
	uint32_t ifindex;
	const char *interface;
	struct address address;
	const char *state; /* one-way, up or restarting */
	enum algorithm_id algorithm;
	bool drained;
	uint64_t uptime_us;
	bool bypassed;	 /* it has stopped forwarding our echoes */
	double delay_us; /* one way, without queues */
	bool delay_configured;
	double loss;	/* of our control packets */
	double cost_us; /* of the link, under our algorithm */
	double potential_us;

	struct cost_view parts;

	double bandwidth_bps;
	double radio_bps; /* 0: not known */
	double jitter_us;
	bool backup;
	bool flapping;
	uint32_t mtu;	   /* the largest packet that crosses the link */
	bool mtu_is_short; /* `mtu` is below the interface's MTU */
};

struct label {
	uint32_t epoch;
	uint32_t height_us;
};

/* Whether a neighbour carries a destination's traffic, and if not, why. */
enum hop_status {
	HOP_IN_USE,
	HOP_DEARER,
	HOP_NOT_BELOW, /* the label guard forbids it */
	HOP_NO_ROUTE,
	HOP_PREFIXES_BEHIND,
	HOP_DRAINED,
	HOP_NEIGHBOR_DOWN,
	HOP_FILTERED,
	HOP_SHORT_MTU,
	HOP_BACKUP,
	HOP_FLAPPING,
};

struct hop_view {
	uint32_t router_id;
	uint32_t ifindex;
	const char *interface;
	struct address gateway;
	enum hop_status status;
	const char *status_name; /* stable, for JSON */
	const char *reason;	 /* the status as a phrase for people */
	double share;		 /* of the traffic */
	double new_share;	 /* of the flows that start now: the weight in the kernel */
	double flows;		 /* running; NAN when not known */
	double finish_us;	 /* a new flow's expected completion time; NAN in weighted mode */
	double cost_us;		 /* through this neighbour; INFINITY if it has no route */
	struct cost_view parts;	 /* of the link to it */
	double beyond_us;	 /* the neighbour's own cost, without administrative rank */
	bool full_beyond;
	bool last_resort;
	struct label label;
};

struct destination_view {
	uint32_t group;
	uint32_t router_id;   /* 0 for a prefix that is a destination of its own */
	struct prefix prefix; /* set only if router_id is 0 */
	bool local;
	double cost_us; /* INFINITY while unreachable */
	bool has_label;
	struct label label;
	size_t prefix_count;
};

#define ORIGINS_SHOWN 16

struct route_view {
	struct prefix prefix;
	uint32_t group; /* GROUP_NONE if it is ours, or not installed */
	bool local;
	bool anycast;
	size_t origin_count;
	size_t origins_omitted; /* those that did not fit in `origins` */
	uint32_t origins[ORIGINS_SHOWN];
};

/* Pointers in a view are valid until the next call that changes the router. */
struct router_view view_router(const struct router *router);

/* Each is false past the last index. */
bool view_interface(const struct router *router, size_t index, struct interface_view *view);
bool view_neighbor(const struct router *router, size_t index, struct neighbor_view *view);
bool view_destination(const struct router *router, size_t index, struct destination_view *view);
/* One hop for each neighbour, in the order of view_neighbor(). */
bool view_hop(const struct router *router, uint32_t group, size_t index, struct hop_view *view);

bool view_group(const struct router *router, uint32_t group, struct destination_view *view);
/* Iterates over all prefixes, unordered, from *cursor = 0. The router may run between calls. */
bool view_next_route(const struct router *router, size_t *cursor, struct route_view *view);
/* The longest prefix that holds `address`. */
bool view_lookup(const struct router *router, const struct address *address,
		 struct route_view *view);

/* Stable names for JSON and metrics. */
const char *reject_name(enum reject reject);
const char *bandwidth_source_name(enum bandwidth_source source);

#endif
