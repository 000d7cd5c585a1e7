/* Generates demands for a map: downloads from the gateways, or traffic between all routers. */
#include <stdlib.h>

#include "lib/units.h"
#include "network/import/import.h"
#include "network/solve/paths.h"

#define LOAD 0.9
#define PAIRED_ROUTERS_MAX 1000
#define CLIENTS_MAX 1e4 /* at one router */
#define TRIAL_BPS 1000000
#define FLOWS_PER_CLIENT 8
#define FLOWS_MAX 512

/* The clients of each router. If the map counts none at all, a missing count is taken as 1. */
static double *clients_count(struct import *import, bool *counted)
{
	const struct graph *graph = import->graph;
	double *clients = xcalloc(import->network->router_count, sizeof(*clients));

	*counted = false;
	for (size_t i = 0; i < graph->node_count; i++)
		*counted |= import->traffic == ASSUME_DOWNLOADS && !graph->nodes[i].gateway &&
			    import->routers[i] != NETWORK_NOWHERE &&
			    !graph->nodes[i].transit_only && graph->nodes[i].clients >= 1;
	for (size_t i = 0; i < graph->node_count; i++)
		if (import->routers[i] != NETWORK_NOWHERE && !graph->nodes[i].transit_only)
			clients[import->routers[i]] =
				*counted ? floor(clamp(graph->nodes[i].clients, 0, CLIENTS_MAX))
					 : 1;
	return clients;
}

static void demand_add(struct network *network, size_t from, size_t to, double clients,
		       double rate_bps)
{
	struct network_demand demand = network_demand_default(from, to, TRAFFIC_POISSON);

	demand.rate_bps =
		(uint64_t)round(clamp(clients * rate_bps, 1, (double)DEMAND_RATE_RANGE.most));
	demand.flows = (uint32_t)fmin(FLOWS_MAX, FLOWS_PER_CLIENT * clients);
	network_add_demand(network, &demand);
}

/* Replies come back through the gateway that shortest paths lead the requests to. */
static void downloads_add(struct network *network, const double *clients, double rate_bps,
			  double upload)
{
	struct problem problem = problem_make(network, &(struct solve_options){0});
	struct tree tree = tree_make(&problem);
	double *costs = xcalloc(problem.arc_count, sizeof(*costs));

	for (size_t a = 0; a < problem.arc_count; a++)
		costs[a] = problem.arcs[a].cost_us;
	tree_grow(&tree, &(struct commodity){.destination = NETWORK_NOWHERE}, costs);
	for (size_t i = 0; i < network->router_count; i++) {
		size_t gateway = i;

		while (tree.next[gateway] != NO_ARC)
			gateway = problem.arcs[tree.next[gateway]].head;
		if (gateway == i || clients[i] == 0)
			continue;
		demand_add(network, gateway, i, clients[i], rate_bps);
		if (upload > 0)
			demand_add(network, i, NETWORK_NOWHERE, clients[i], upload * rate_bps);
	}
	free(costs);
	tree_free(&tree);
	problem_free(&problem);
}

static void pairs_add(struct network *network, const double *clients, double rate_bps)
{
	for (size_t from = 0; from < network->router_count; from++)
		for (size_t to = 0; to < network->router_count; to++)
			if (from != to && clients[from] > 0 && clients[to] > 0)
				demand_add(network, from, to, 1, rate_bps);
}

static void demands_set(struct import *import, const double *clients, double rate_bps)
{
	import->network->demand_count = 0;
	if (import->traffic == ASSUME_PAIRS)
		pairs_add(import->network, clients, rate_bps);
	else
		downloads_add(import->network, clients, rate_bps,
			      import->assumptions->upload.fraction);
}

/* Rounded down to three digits, so that the note can give it exactly. */
static double rate_for_load(struct import *import, const double *clients, double load)
{
	demands_set(import, clients, TRIAL_BPS);

	const double multiple =
		solve_multiple(import->network, SOLVE_SHORTEST, &(struct solve_options){0}).low;
	const double rate_bps =
		clamp(load * multiple * TRIAL_BPS, 1, (double)DEMAND_RATE_RANGE.most);
	const double unit = pow(10, fmax(0, floor(log10(rate_bps)) - 2));

	return floor(rate_bps / unit * (1 + 1e-9)) * unit;
}

static void demands_describe(struct import *import, const double *clients, bool counted,
			     uint64_t rate_bps)
{
	const struct network *network = import->network;
	size_t total = 0;

	for (size_t i = 0; i < network->router_count; i++)
		total += network->routers[i].gateway ? 0 : (size_t)clients[i];
	if (import->traffic == ASSUME_PAIRS) {
		import_note(import, "Every router sends to every other [traffic=pairs].");
	} else {
		import_note(import,
			    "%zu client%s, %s, download%s from the nearest gateway "
			    "[traffic=downloads].",
			    total, plural(total),
			    counted ? "as the map counts them" : "one at each router",
			    total == 1 ? "s" : "");
		import_note(import, "Uploads are a share of the downloads [upload=%s].",
			    percentage_text(import->assumptions->upload.fraction).text);
	}
	import_note(import, "Each %s takes the same rate [client=%s].",
		    import->traffic == ASSUME_PAIRS ? "pair" : "client", rate_text(rate_bps).text);
}

bool import_demands(struct import *import)
{
	const struct graph *graph = import->graph;
	const struct assumptions *assumptions = import->assumptions;
	const double load = assumed_fraction(assumptions->load, LOAD);
	bool counted;

	if (import->traffic == ASSUME_PAIRS && import->network->router_count > PAIRED_ROUTERS_MAX)
		return diagnostics_error(
			graph->diagnostics, graph->where,
			"%zu routers are too many for traffic between all pairs; the limit is %d, "
			"so use --assume gateway=NAME or --demands",
			import->network->router_count, PAIRED_ROUTERS_MAX);

	double *clients = clients_count(import, &counted);
	const double rate_bps = assumptions->client_bps.given
					? (double)assumptions->client_bps.value
					: rate_for_load(import, clients, load);

	demands_set(import, clients, rate_bps);
	if (import->network->demand_count == 0) {
		import_note(import,
			    "There is no traffic, as no client needs a link [traffic=pairs].");
	} else {
		demands_describe(import, clients, counted, (uint64_t)rate_bps);
		if (!assumptions->client_bps.given)
			import_note(import,
				    "That rate sets the load of the busiest link under shortest "
				    "paths [load=%s].",
				    percentage_text(load).text);
	}
	free(clients);
	return true;
}
