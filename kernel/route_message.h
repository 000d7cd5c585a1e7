/* Reads and builds the kernel's messages about routes. */
#ifndef KERNEL_ROUTE_MESSAGE_H
#define KERNEL_ROUTE_MESSAGE_H

#include "kernel/netlink.h"
#include "proto/router.h"

/* The largest weight that every kernel takes, in a route or in a group. */
#define NARROW_WEIGHT_MAX 255

/* The key by which the kernel finds the route to replace. */
struct route_slot {
	struct prefix prefix;
	uint32_t table;
	uint32_t metric;
};

/* Unreachable if it has neither a group nor hops. */
struct route_target {
	uint32_t group_id;
	size_t hop_count;
	struct nexthop hops[NEXTHOPS_MAX];
	struct address source;
	uint32_t mtu; /* 0: that of the interfaces */
};

struct route_hop {
	uint32_t ifindex;
	struct address gateway;
	uint8_t flags; /* RTNH_F_* */
};

struct route_message {
	struct route_slot slot;
	struct prefix from; /* of length 0 unless it is only for some sources */
	uint8_t protocol;
	uint8_t type;
	uint32_t group_id;
	uint32_t ifindex; /* 0 with several hops */
	struct address source;
	uint32_t mtu;
	bool has_gateway;
	bool multipath;
	struct route_hop hop; /* the first hop with carrier, if there is one */
	bool dead;	      /* no hop has carrier */
	bool ignored;	      /* and the kernel therefore skips the route */
};

typedef void route_handler(const struct route_message *route, void *context);

/* False for anything but an IPv4 or IPv6 route that does not depend on the type of service. */
bool route_message_read(struct route_message *route, const struct nlmsghdr *message);
/* False also for one that depends on the source. */
bool route_message_parse(struct route_message *route, const struct nlmsghdr *message);

/* Both families, all tables. Protocol 0 stands for any. Returns 0 or an errno value. */
int route_dump(struct netlink *netlink, uint8_t protocol, route_handler *handler, void *context);
/* Iterates over the hops of a route that route_message_read() accepts. `*cursor` begins at 0. */
bool route_message_next_hop(const struct nlmsghdr *message, size_t *cursor, struct route_hop *hop);

/* Without `replace`, the kernel refuses with EEXIST if the slot is taken. */
void route_message_write(struct nlmsghdr *message, const struct route_slot *slot,
			 const struct route_target *target, bool replace);
/* The same, for a route of our protocol with the type and the single hop of `route`. */
void route_message_copy(struct nlmsghdr *message, const struct route_message *route, bool replace);
/* Matches only a route of ours; with `target`, only these hops of it. */
void route_message_delete(struct nlmsghdr *message, const struct route_slot *slot,
			  const struct route_target *target);

/* Scales weights down, if need be, to NARROW_WEIGHT_MAX. */
void weights_narrow(struct nexthop *hops, size_t count);

#endif
