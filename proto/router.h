/*
 * The router as a state machine. A driver (the daemon, the simulator, a fuzzer) tells it what
 * happened, then calls router_run(), and it answers through struct router_ops.
 *
 * Times are microseconds on any clock that never goes back. An instant is `now_us`, or has at,
 * since, after or until in its name; any other time is a duration. Callbacks must not call the
 * router.
 */
#ifndef PROTO_ROUTER_H
#define PROTO_ROUTER_H

#include "lib/address.h"
#include "proto/params.h"
#include "proto/view.h"

#define PROTOCOL_PORT 6698
#define PROTOCOL_GROUP ((struct address){FAMILY_IPV6, {0xff, 0x12, [14] = 0x6d, 0x64}})
#define PROTOCOL_HOP_LIMIT 255 /* anything less has crossed a router */
#define PACKET_SIZE_MAX 1452
#define IPV6_MTU_MIN 1280 /* IPv6 senders ignore a smaller path MTU */
#define ECHO_SIZE sizeof(uint64_t)

#define INTERFACE_NAME_SIZE 16
#define SEED_SIZE 32

#define NEXTHOPS_MAX 16
#define WEIGHT_TOTAL 1024 /* a group's weights add up to this: one per hash bucket */

/* What a prefix can point at besides a group. Groups are small numbers from 1, and are reused. */
#define GROUP_NONE UINT32_C(0)
#define GROUP_UNREACHABLE UINT32_MAX

struct nexthop {
	uint32_t ifindex;
	struct address gateway;
	uint16_t weight; /* 1 or more */
	uint16_t mtu;	 /* 0, or the link's real MTU if its interface claims more */
};

/* One next hop's hash buckets. */
struct bucket_count {
	uint64_t window_us; /* set by the router */
	uint32_t used;	    /* those that carried a packet, or came to it, within the window */
	uint32_t held;	    /* all that it has */
};

struct datagram {
	uint32_t ifindex;
	struct address source;
	struct address destination;
	uint8_t hop_limit;
	const uint8_t *bytes;
	size_t size;
};

/* Running totals of an interface, except the backlog. They may start again from 0. */
struct link_counters {
	uint64_t sent_bytes;
	uint64_t sent_packets;
	uint64_t dropped_packets; /* by the qdisc */
	uint64_t marked_packets;  /* ECN marks by the qdisc */
	uint64_t backlog_bytes;
	uint64_t received_bytes;
	uint64_t received_packets;
	bool shared; /* other interfaces use the same queue, and count in these figures */
};

/* A neighbour to be reached without multicast, and our address towards it. */
struct unicast_peer {
	struct address remote;
	struct address local;
};

struct interface_info {
	uint32_t ifindex;
	char name[INTERFACE_NAME_SIZE];
	bool up; /* administratively, and with carrier */
	uint32_t mtu;
	struct address link_local; /* FAMILY_NONE: no discovery by multicast here */
	const struct unicast_peer *peers;
	size_t peer_count;
	uint64_t bandwidth_bps; /* as read from the shaper or the link; 0 if neither says */
	enum bandwidth_source bandwidth_source;
	struct interface_params params;
};

enum event_level {
	EVENT_DEBUG,
	EVENT_INFO,
	EVENT_WARNING,
	EVENT_ERROR, /* the daemon cannot start, or cannot go on */
};

/* One line for the log and for `monitor`. The router limits the rate of its warnings itself. */
struct router_event {
	enum event_level level;
	const char *kind; /* a fixed word, such as "neighbor-up" */
	const char *text;
};

struct router_ops {
	void (*send)(void *context, const struct datagram *datagram);
	/*
	 * Sends a packet from and to `source`, with `destination` as its next hop. Give it to
	 * router_receive() if it returns. False if it was not sent. The hook may be NULL.
	 */
	bool (*send_echo)(void *context, const struct datagram *echo);

	/* False if the interface has gone. Calls with one `now_us` may share one kernel dump. */
	bool (*read_counters)(void *context, uint64_t now_us, uint32_t ifindex,
			      struct link_counters *counters);

	/*
	 * Replaces a group's next hops. With none, its prefixes become unreachable; a group with
	 * neither next hops nor prefixes is no longer in use. True promises that no packet will
	 * leave by a next hop outside the new set: loop freedom rests on that. After false the
	 * router tries again later.
	 *
	 * A hash bucket leaves a next hop that stays only once it has been unused for `idle_us`.
	 * So above 0 the weights steer new flows alone, and with 0 they move running ones too.
	 */
	bool (*set_group)(void *context, uint32_t group, const struct nexthop *hops, size_t count,
			  uint64_t idle_us);

	/* Points a prefix at a group. May be queued until commit_routes(). */
	void (*set_route)(void *context, const struct prefix *prefix, uint32_t group);
	void (*commit_routes)(void *context);

	/* Called once after start: routes that an earlier process left should go now. */
	void (*sweep)(void *context);

	/* Adds to the count of each of `hops`. False if the group has no buckets. May be NULL. */
	bool (*count_buckets)(void *context, uint32_t group, const struct nexthop *hops,
			      size_t count, struct bucket_count *counts);

	void (*event)(void *context, const struct router_event *event);
};

/* `seed` must be fresh random bytes at each start: replay protection rests on it. */
struct router *router_new(const struct router_params *params, const struct router_ops *ops,
			  void *context, const uint8_t seed[SEED_SIZE], uint64_t now_us);
void router_free(struct router *router);

/*
 * The prefixes of the routes that an earlier process left, which the kernel follows until they are
 * replaced or swept. Call it before any announcement. The router frees the array.
 */
void router_inherit(struct router *router, struct prefix *prefixes, size_t count);

/* Takes every setting but the router id. */
void router_configure(struct router *router, const struct router_params *params);

/* Adds an interface or updates it. Everything is copied; an unchanged one costs nothing. */
void router_set_interface(struct router *router, const struct interface_info *info);
void router_remove_interface(struct router *router, uint32_t ifindex);
/* A radio's expected throughput to one neighbour, as a ceiling; 0: not known. */
void router_set_radio_rate(struct router *router, uint32_t ifindex, const struct address *address,
			   uint64_t rate_bps);

/* Both can be repeated. False if max_prefixes is reached. */
bool router_announce(struct router *router, const struct prefix *prefix, bool anycast);
void router_withdraw(struct router *router, const struct prefix *prefix);

/*
 * What it costs to go on from here to an anycast prefix or a default route that we announce, with
 * `drained` last resorts on the way. It is 0 when the prefix is first announced.
 */
void router_set_origin_metric(struct router *router, const struct prefix *prefix, double cost_us,
			      unsigned drained);

/* Makes a link, or with ifindex 0 the whole router, a last resort. */
void router_drain(struct router *router, uint32_t ifindex, bool drained);

/* Makes this router a last resort for the destination that has this group now. */
void router_avoid(struct router *router, uint32_t group, bool avoided);
/* Says that the origins of this destination use NAT, so that a connection must keep its origin. */
void router_set_translated(struct router *router, uint32_t group, bool translated);

/*
 * Tells the neighbours that we are alive, and nothing else. It alone may be called while a
 * callback other than `send` has not returned, as when that waits for the kernel.
 */
void router_keep_alive(struct router *router, uint64_t now_us);

void router_receive(struct router *router, uint64_t now_us, const struct datagram *datagram);

/*
 * Does what is due and returns when to call it next. Call it also after any of the functions
 * above, or after a batch of them.
 */
uint64_t router_run(struct router *router, uint64_t now_us);

/*
 * Begins to stop. Keep driving the router until router_stopped(), which takes a bounded time.
 * With graceful_restart_us set, neighbours are asked to hold and the routes stay: save the state
 * and exit. Otherwise traffic is moved away first, and the driver then removes the routes.
 */
void router_stop(struct router *router, uint64_t now_us);
bool router_stopped(const struct router *router);

/*
 * The state to keep across a restart, versioned and checksummed; free() the result. It holds labels
 * only after a graceful stop, and those are good for one start. So at start: read it, give it to
 * router_restore() after the interfaces, then save and store it again before the first
 * router_run(). Store it also after a change of settings and after router_stopped().
 */
uint8_t *router_save(const struct router *router, size_t *size);
/* NULL, or why the state was ignored. */
const char *router_restore(struct router *router, const uint8_t *bytes, size_t size);

#endif
