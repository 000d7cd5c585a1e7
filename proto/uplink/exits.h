/*
 * The exits as a state machine. An exit is an uplink of this router, or another router that has
 * uplinks (a gateway). A driver (the daemon or the simulator) reports what happened, then calls
 * exits_prepare() and exits_run(), which answer through struct exits_ops. The driver may read
 * everything here, but writes only the fields that are marked as inputs.
 */
#ifndef PROTO_UPLINK_EXITS_H
#define PROTO_UPLINK_EXITS_H

#include "lib/phrase.h"
#include "proto/uplink/placing.h"

#define GATEWAYS_MAX (EXITS_MAX - UPLINKS_MAX)
/* Each costs a firewall rule that the first packet of every connection is compared with. */
#define HOST_PREFIXES_MAX 256
/* A format and its argument, for the log and the doctor. */
#define GATEWAYS_LEFT_OUT \
	"there are more than %d gateways, and only that many are used", GATEWAYS_MAX
#define HOSTS_LEFT_OUT                                                                         \
	"this router announces more than %d prefixes; connections from the others follow the " \
	"default route, and may change gateway",                                               \
		HOST_PREFIXES_MAX

/* Every router's tunnel addresses lie in this unique local prefix, and end in its id. */
#define TUNNEL_PREFIX ((struct prefix){{FAMILY_IPV6, {0xfd, 0x6d, 0x69, 0x6e, 0x64, 0x65}}, 64})
#define TUNNEL_PORT 6699
#define TUNNEL_OVERHEAD 70 /* IPv6, UDP, vxlan and Ethernet */

/* Which connections are placed, and on which exits. */
enum scope {
	SCOPE_LOCAL, /* all connections, on this router's uplinks */
	SCOPE_ANY,   /* those from the prefixes that we announce, on gateways too */
	SCOPES
};

/* For arrays with an entry for each address family. */
enum {
	IPV4,
	IPV6,
	FAMILIES
};

/* An ICMP echo request or reply. */
struct icmp_echo {
	struct address remote;
	struct address local; /* FAMILY_NONE in a request: the kernel's choice */
	uint32_t ifindex;
	uint16_t id;
	uint16_t sequence;
};

/* An exit's interface and default routes, as the kernel has them. */
struct exit_link {
	uint32_t ifindex; /* 0: there is no such interface */
	bool up;
	uint64_t shaper_bps; /* 0: it has no shaper */
	bool routed[FAMILIES];
	uint32_t route_metric[FAMILIES];
	struct address next_hop[FAMILIES]; /* the gateway or point-to-point peer, if any */
};

/* New connections take the exits of the best status, and among those of the least admin rank. */
enum path_status {
	PATH_WORKING,
	PATH_HELD_DOWN,
	PATH_DOWN, /* an uplink that does not answer is still better than none */
	PATH_UNUSABLE,
};

/* One address family on one exit. */
struct exit_path {
	struct address hosts[UPLINK_PROBES_MAX];
	struct health health;
	bool shares_probes; /* it sends no echoes, and has the health of the other family */

	bool offered; /* by a gateway; an uplink always is */
	uint64_t offered_at_us;
	double advertised_us; /* the gateway's origin metric, plus the cost of the path to it */

	enum path_status status;
	unsigned admin_rank;
	struct metric metric;
	bool open[SCOPES]; /* to new connections */
	bool releasing;	   /* a backup that is no longer needed, and still has its UDP flows */
	bool cleared;	   /* its connections were ended after it failed */
	enum liveness_state logged;
};

struct exit {
	unsigned number; /* 1 to EXITS_MAX. Connections keep it in their conntrack mark */
	char name[INTERFACE_NAME_SIZE];		/* the interface, or the gateway's router id */
	const struct uplink_settings *settings; /* NULL for a gateway */
	uint32_t router_id;			/* 0 for an uplink */
	bool drained;				/* input */
	bool translated;			/* input: the firewall has a rule for IPv4 NAT */
	struct exit_link link;
	struct exit_path paths[FAMILIES];
	struct rates rates;
	double capacity_bps[DIRECTIONS]; /* what the choice assumes */

	uint64_t connections;
	uint64_t counted_connections; /* the kernel's counter, as it was last read */
	uint64_t used_at_us;	      /* when it was last seen to get a connection */
};

/* A prefix on an interface that is no uplink, and our address in it. */
struct source_prefix {
	struct prefix prefix;
	struct address address;
	/* By exit number: above 0 while that uplink is known to carry the prefix. */
	uint8_t rounds_left[EXITS_MAX + 1];
};

struct prefix_array {
	struct prefix *list;
	size_t count;
};

/* What this router announces for one family, as a gateway. */
struct default_offer {
	bool wanted;	/* by `announce` or `redistribute` */
	bool announced; /* the default route */
	bool tunneled;	/* the gateway address is announced too */
	unsigned rank;	/* of both, as a number of drained links */
	double steady_us;
	double live_us;
	uint64_t live_at_us;
};

/* Only install() may call back, and only exits_set_tunnel(). */
struct exits_ops {
	/* An uplink's byte counters, which may start again from 0. False on failure. */
	bool (*read_bytes)(void *context, const struct exit *exit, uint64_t bytes[DIRECTIONS]);
	/* The flows that have sent large packets over an uplink in the last `window_us`. */
	unsigned (*count_flows)(void *context, const struct exit *exit, size_t direction,
				uint64_t window_us);
	/* A running total, which may start again from 0. */
	uint64_t (*count_connections)(void *context, const struct exit *exit);
	void (*send_echo)(void *context, const struct exit *exit, const struct icmp_echo *echo);
	/* Applies `orders` and `own`; with `changed`, also the list, `open` and the tunnel. */
	void (*install)(void *context, bool changed);
	/* Deletes an exit's conntrack entries, or only those of UDP. False on failure. */
	bool (*end_connections)(void *context, const struct exit *exit, size_t family,
				bool only_datagrams);
	/* Keeps a text for exits_restore() in the next process. It is empty with no exits. */
	void (*store)(void *context, const char *text);
	/* The router has been given new announcements, and should run soon. */
	void (*wake_router)(void *context);
	void (*event)(void *context, const struct router_event *event);
};

/* Starts zeroed, but for the inputs. */
struct exits {
	/* Inputs. */
	const struct exits_ops *ops;
	void *context;
	struct router *router;
	uint32_t router_id;
	uint64_t random;
	bool has_interfaces;		      /* the config names interfaces for routing */
	bool firewall_known;		      /* each exit's `translated` is up to date */
	bool foreign_default[FAMILIES];	      /* the kernel prefers another default route to ours */
	struct address own_sources[FAMILIES]; /* our address within `hosts`, if we have one */

	struct exit *list[EXITS_MAX];
	size_t count;
	size_t uplink_count;
	unsigned last_number;
	bool gateways_left_out; /* there are more than GATEWAYS_MAX */
	bool changed;		/* since the last install() */
	uint32_t tunnel_ifindex;
	uint16_t echo_id; /* an exit's number is added to this */

	/* Exit numbers, or 0: for each of the next connections, and for the router's own. */
	unsigned orders[SCOPES][FAMILIES][PLACING_RANKS];
	unsigned own[FAMILIES];
	struct connection_size size;
	uint64_t counted_at_us;

	struct default_offer offers[FAMILIES];
	bool was_gateway;
	struct prefix_array hosts; /* what we announce, and so will see the replies to */
	bool hosts_left_out;	   /* there are more than HOST_PREFIXES_MAX */
	bool hosts_stale;
	uint64_t hosts_at_us; /* they are not listed again before this */

	struct source_prefix *sources;
	size_t source_count;
	size_t sources_pending;	 /* those that this round has yet to try */
	unsigned source_rounds;	 /* since the last change */
	uint16_t source_echo_id; /* like echo_id, but new in each round */
	uint64_t source_round_at_us;
	bool source_round_counts; /* as a miss for the sources that get no reply */
};

/* Takes what ops->store() was last given, before the first exits_configure(). Modifies `text`. */
void exits_restore(struct exits *exits, char *text, uint64_t now_us);
/* `settings` must last until the next call. Follow it with exit_set_link() for each uplink. */
void exits_configure(struct exits *exits, const struct uplink_settings *settings, size_t count,
		     uint64_t now_us);
void exits_store(const struct exits *exits);
void exits_free(struct exits *exits);

void exit_set_link(struct exits *exits, struct exit *exit, const struct exit_link *link);
/* The tunnel device has been made, or with 0 removed. */
void exits_set_tunnel(struct exits *exits, uint32_t ifindex);
/* Takes over `sources`, in which only the prefixes and addresses are set. */
void exits_set_sources(struct exits *exits, struct source_prefix *sources, size_t count);
void exits_notice_firewall(struct exits *exits);
/* For each set_route() of the router's. True if the exits should run soon. */
bool exits_notice_route(struct exits *exits, const struct prefix *prefix, uint32_t group,
			uint64_t now_us);
/*
 * Before the driver announces or withdraws a prefix. True if it must leave that to the exits.
 * `has_uplinks` is of the config in force, which exits_configure() may not have seen yet.
 */
bool exits_notice_offer(struct exits *exits, const struct prefix *prefix, bool offered,
			bool has_uplinks);
/* `now_us` is when it arrived, so that a wait in the socket does not count as a queue. */
void exits_receive(struct exits *exits, const struct icmp_echo *reply, uint64_t now_us);

/* Installs what the next echoes need. That can be slow, so read the clock again afterwards. */
void exits_prepare(struct exits *exits, uint64_t now_us);
/* Measures and chooses. Returns when to call both again: NEVER_US while there are no exits. */
uint64_t exits_run(struct exits *exits, uint64_t now_us);

bool exits_need_tunnel(const struct exits *exits);
/* The uplink that all packets from a source must take. NULL if any will do, or none is known. */
const struct exit *source_owner(const struct exits *exits, const struct source_prefix *source);
/* Why a path does not work. Empty if it does. */
struct phrase path_problem(const struct exit *exit, size_t family);
bool prefixes_cover(const struct prefix_array *prefixes, const struct prefix *prefix);
/*
 * With FAMILY_NONE, a router's end of the tunnel. With a family, its gateway address: no interface
 * has it, and it is announced with the present cost of the gateway's uplinks for that family.
 */
struct address tunnel_address(uint32_t router_id, uint8_t family);

static inline uint8_t family_at(size_t index)
{
	return index == IPV4 ? FAMILY_IPV4 : FAMILY_IPV6;
}

static inline size_t family_index(uint8_t family)
{
	return family == FAMILY_IPV4 ? IPV4 : IPV6;
}

static inline bool scope_is_used(const struct exits *exits, enum scope scope)
{
	return scope == SCOPE_LOCAL ? exits->uplink_count > 0 : exits->count > exits->uplink_count;
}

static inline bool path_exists(const struct exit *exit, size_t family)
{
	return exit->link.routed[family] && exit->paths[family].offered;
}

/* The path whose echoes tell the health of this one. */
static inline const struct exit_path *path_probed(const struct exit *exit, size_t family)
{
	const bool shared = exit->paths[family].shares_probes && exit->link.routed[family];

	return &exit->paths[shared ? !family : family];
}

static inline const struct health *path_health(const struct exit *exit, size_t family)
{
	return &path_probed(exit, family)->health;
}

static inline enum liveness_state path_liveness(const struct exit *exit, size_t family)
{
	return path_health(exit, family)->liveness.state;
}

/* Whether new connections would take `a` and not `b`, whatever their costs. */
static inline bool path_outranks(const struct exit_path *a, const struct exit_path *b)
{
	return a->status != b->status ? a->status < b->status : a->admin_rank < b->admin_rank;
}

#endif
