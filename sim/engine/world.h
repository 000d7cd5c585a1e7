/*
 * A network in simulated time: a node for each router, a wire for each direction of each link, and
 * the agenda that drives them. Traffic is added by a model, from sim/traffic/traffic.h.
 */
#ifndef SIM_ENGINE_WORLD_H
#define SIM_ENGINE_WORLD_H

#include "network/network.h"
#include "sim/engine/node.h"
#include "sim/engine/wire.h"

struct world_options {
	uint64_t seed;
	char *const *overrides; /* directives for every router, after the network's */
	size_t override_count;
	bool unsigned_packets; /* as with `authentication none`; otherwise all share a key */
	double noise;	       /* standard deviation of a round's measured load, as a fraction */
	double drift;	       /* each clock runs fast or slow by up to this fraction */
	bool echoes;	       /* routers test with echoes whether their neighbours forward */
	bool fixed_split;      /* no daemon runs, and the routes are those of network_split() */
	double lean;	       /* the `lean` argument of network_split() */
	FILE *log;	       /* if set, takes a line for each event and each FIB write */
};

/* Random faults. They may be changed at any time. */
struct world_faults {
	double control_loss;
	double control_duplication;
	double control_reordering; /* the chance that a packet is delayed */
	uint64_t reordering_ns;	   /* the longest such delay */
	double group_refusal;
};

struct world {
	const struct network *network;
	struct world_options options;
	struct world_faults faults;
	uint64_t burst_us; /* from network_burst_us() */
	uint64_t now_ns;
	uint64_t random;
	struct agenda agenda;
	struct catalog catalog;

	struct node *nodes;
	uint32_t node_count;
	struct wire *wires; /* at 2 * link + direction, so the way back is at index ^ 1 */
	uint32_t wire_count;
	uint64_t *rates_bps; /* of the demands, now */
	uint64_t rate_changes;
	bool has_uplinks;
	uint64_t exit_changes; /* times that a server heard a connection from a new address */
	bool counts_flows;     /* whether routers can ask which hash buckets are busy */

	uint64_t changes; /* counts whatever may move traffic: FIB writes, failures, new rates */
	uint64_t loops;	  /* FIB writes that closed a loop, once for each prefix */
	uint64_t searches;
	/* If set, called for each loop, with a node that is on it. */
	void (*on_loop)(void *context, uint32_t prefix, uint32_t node);
	void *context;
};

/* Every router starts within its first round. NULL if a directive is wrong. */
struct world *world_new(const struct network *network, const struct world_options *options,
			struct diagnostics *diagnostics);
void world_free(struct world *world);

/* The other direction of the same link. */
static inline struct wire *world_wire_back(const struct world *world, const struct wire *wire)
{
	return &world->wires[(wire - world->wires) ^ 1];
}

/* The shortest update-interval of any router. */
uint64_t world_round_ns(const struct world *world);
/* The longest dead-interval or update-interval of any. */
uint64_t world_patience_ns(const struct world *world);
void world_run_until(struct world *world, uint64_t until_ns);

/* Makes the event happen now, whatever its time. */
void world_apply(struct world *world, const struct network_event *event);
/* Updates a link's carrier, after a change of power or of `unplugged`. */
void world_update_carrier(struct world *world, uint32_t link);

/* The catalog's number of a router's own prefix, or for NETWORK_NOWHERE of the default route. */
uint32_t world_site_prefix(struct world *world, size_t router);
/* The catalog's number of the prefix to which a demand's data is sent. */
uint32_t world_demand_prefix(struct world *world, const struct network_demand *demand);

PRINTF_LIKE(3, 4)
void world_log(const struct world *world, const struct node *node, const char *format, ...);

#endif
