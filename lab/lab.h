/*
 * A network as namespaces. Each router has one, and so has a host behind it. The links run through
 * the sandbox's own namespace, where the lab can cut, delay and watch them unseen by the routers:
 *
 *	router [tbf] -- port == bridge or relay == port -- [tbf] router
 *
 * A hidden link has at each end a modem, which is a bridge that holds the queue:
 *
 *	router -- port == modem == uplink [tbf] -- line == bridge or relay == ...
 *
 * Where a direction follows a trace, the relay holds the queue in place of the modem.
 */
#ifndef LAB_LAB_H
#define LAB_LAB_H

#include <net/if.h>

#include "lab/hosts/system.h"
#include "network/network.h"

#define LAB_ROUTERS_MAX 2000
#define LAB_LINKS_MAX 16000
#define DAEMON_PROCESSES_MAX 4

/* The interfaces at one end of a link. */
enum part {
	PART_ROUTER,
	PART_PORT,
	PART_UPLINK,
	PART_LINE,
	PART_MODEM,
	PART_BRIDGE, /* at end 0 only */
	PART_STRIDE = 8
};

#define IFINDEX_FIRST 4096

/* An end of a link is numbered 2 * link + side, and so is the direction that leaves from it. */
static inline unsigned end_ifindex(size_t end, enum part part)
{
	return IFINDEX_FIRST + (unsigned)end * PART_STRIDE + part;
}

static inline size_t ifindex_end(unsigned ifindex)
{
	return (ifindex - IFINDEX_FIRST) / PART_STRIDE;
}

struct lab_end {
	size_t router;
	char interface[IFNAMSIZ];
	bool ignored; /* by the router's daemon */
	uint64_t bandwidth_bps;
	uint64_t delay_us;
	struct defects defects;
	uint64_t flap_from_us; /* by clock_us(); 0: since the demands started */
	unsigned shapings;     /* how often its shaper has been set */
};

struct lab_link {
	bool down;
	bool silent;
	bool has_carrier; /* these two are what the kernel was last told */
	bool bridged;
};

enum daemon_state {
	DAEMON_STOPPED,
	DAEMON_RUNNING,
	DAEMON_STOPPING,
	DAEMON_RESTARTING,
	DAEMON_FAILED, /* exited unexpectedly */
};

struct lab_router {
	int netns;
	int host_netns;
	bool off;
	struct config config;
	enum daemon_state state;
	pid_t pids[DAEMON_PROCESSES_MAX]; /* 0: none */
	uint64_t ended_cpu_us;		  /* CPU time of earlier processes */
};

/* The weight of one link end in its router's static route to a target. */
struct chosen_weight {
	size_t end;
	size_t target;
	double weight;
};

struct lab {
	const struct network *network;
	const struct daemon *daemon;
	uint64_t seed;
	double lean; /* these three are for the static daemon */
	struct chosen_weight *weights;
	size_t weight_count;
	uint64_t burst_us; /* for the optimum in a report */
	struct lab_router *routers;
	struct lab_link *links;
	struct lab_end *ends;
	size_t end_count;
	int internet_netns; /* only with gateways */
	double advert_loss;
	struct relay *relay;
	uint64_t convergence_us; /* from the first daemon's start to the last route */
};

/* --- hosts/topology.c */

/* Names the interfaces. Touches nothing in the kernel. */
void topology_plan(struct lab *lab);
void topology_build(struct lab *lab);
/* Reconnects a gateway to the internet, or cuts it off. */
void topology_set_uplink(const struct lab *lab, size_t router, bool up);

/* An address behind a router: 0 is the prefix, 1 the router, 2 its host. */
struct address site_address(size_t router, uint8_t family, uint8_t host);
struct prefix site_prefix(size_t router, uint8_t family);
/* These two also take NETWORK_NOWHERE, for the internet. */
struct address host_address(size_t router, uint8_t family);
int host_netns(const struct lab *lab, size_t router);
struct phrase end_link_local(size_t end);
struct phrase router_path(size_t router, const char *file);

/* --- hosts/uplinks.c */

/* Once every router has its config: takes the uplinks out of the routed network. */
void uplinks_plan(struct lab *lab);
/* Gives a router's uplinks, and its customers' lines, their addresses, routes and NAT. */
void uplinks_dial(const struct lab *lab, size_t router);

/* --- hosts/event.c */

/* Adds the `tc` commands that set an end's shaper, for the namespace that holds it. */
void end_shape(struct lab *lab, size_t index, FILE *commands);
/* Brings every link's carrier, delay and defects into line with `lab`. */
void links_update(struct lab *lab);
/* Any event but a demand's, which its source follows by itself. */
void event_apply(struct lab *lab, const struct network_event *event);

#endif
