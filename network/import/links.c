/* Gives each edge that stays a bandwidth, a delay, a loss and a cost. */
#include <stdlib.h>

#include "lib/units.h"
#include "network/import/import.h"

#define MBIT UINT64_C(1000000)
#define EARTH_RADIUS_KM 6371
#define FIBRE_US_PER_KM 5
#define COST_MAX 1e5

static const struct {
	const char *name;
	uint64_t bandwidth_bps;
	uint64_t delay_us;
} media[] = {
	[MEDIUM_RADIO] = {"radio", 20 * MBIT, 2 * MILLISECOND_US},
	[MEDIUM_CABLE] = {"cable", 100 * MBIT, 0},
	[MEDIUM_TUNNEL] = {"tunnel", 50 * MBIT, 10 * MILLISECOND_US},
	[MEDIUM_BACKBONE] = {"backbone", 1000 * MBIT, 2 * MILLISECOND_US},
};

/* The default for a figure that the map lacks, and how many links got it. */
struct stand_in {
	uint64_t value;
	size_t uses;
};

struct builder {
	struct import *import;
	struct stand_in bandwidth_bps[MEDIUM_COUNT];
	struct stand_in delay_us[MEDIUM_COUNT];
	double least_cost; /* NAN if the map has no costs */
	size_t measured;   /* links whose delay comes from their length */
	size_t imperfect;
};

static bool edge_stays(const struct import *import, const struct graph_edge *edge)
{
	return !edge->offline && import->routers[edge->end[0]] != NETWORK_NOWHERE;
}

/* A figure known for one direction only is used for both. A missing cost is the link's ETX. */
static void edge_complete(const struct graph *graph, struct graph_edge *edge)
{
	for (size_t way = 0; way < 2; way++) {
		if (isnan(edge->quality[way]))
			edge->quality[way] = edge->quality[1 - way];
		if (isnan(edge->bandwidth_bps[way]))
			edge->bandwidth_bps[way] = edge->bandwidth_bps[1 - way];
	}
	if (!(edge->cost > 0))
		edge->cost = 1 / (edge->quality[0] * edge->quality[1]);
	if (!graph->is_backbone && edge->medium != MEDIUM_RADIO &&
	    graph->nodes[edge->end[0]].gateway && graph->nodes[edge->end[1]].gateway)
		edge->medium = MEDIUM_BACKBONE;
}

static uint64_t bandwidth_in_range(double bandwidth_bps)
{
	return (uint64_t)round(clamp(bandwidth_bps, (double)LINK_BANDWIDTH_RANGE.least,
				     (double)LINK_BANDWIDTH_RANGE.most));
}

static int ascending(const void *left, const void *right)
{
	const double a = *(const double *)left;
	const double b = *(const double *)right;

	return (a > b) - (a < b);
}

/* A link of unknown speed gets the median speed of its kind, if any is known. */
static uint64_t bandwidth_usual(const struct import *import, enum medium medium)
{
	const struct graph *graph = import->graph;
	double *known = xcalloc(graph->edge_count, sizeof(*known));
	size_t count = 0;
	uint64_t usual_bps = media[graph->is_backbone ? MEDIUM_BACKBONE : medium].bandwidth_bps;

	for (size_t i = 0; i < graph->edge_count; i++)
		if (edge_stays(import, &graph->edges[i]) && graph->edges[i].medium == medium &&
		    graph->edges[i].bandwidth_bps[0] > 0)
			known[count++] = graph->edges[i].bandwidth_bps[0];
	qsort(known, count, sizeof(*known), ascending);
	if (count > 0)
		usual_bps = bandwidth_in_range(known[count / 2]);
	free(known);
	return usual_bps;
}

static double haversine(double degrees)
{
	return (1 - cos(degrees * M_PI / 180)) / 2;
}

/* NAN unless both nodes have coordinates. */
static double distance_km(const struct graph_node *a, const struct graph_node *b)
{
	const double spread = haversine(a->latitude - b->latitude) +
			      cos(a->latitude * M_PI / 180) * cos(b->latitude * M_PI / 180) *
				      haversine(a->longitude - b->longitude);

	return isnan(spread) ? NAN : 2 * EARTH_RADIUS_KM * asin(sqrt(clamp(spread, 0, 1)));
}

static uint64_t stand_in_use(struct stand_in *stand_in)
{
	stand_in->uses++;
	return stand_in->value;
}

static uint64_t edge_delay_us(struct builder *builder, const struct graph_edge *edge)
{
	const struct graph_node *nodes = builder->import->graph->nodes;
	const double length_km = distance_km(&nodes[edge->end[0]], &nodes[edge->end[1]]);

	if (edge->medium != MEDIUM_CABLE || isnan(length_km) ||
	    builder->import->assumptions->delay_us[MEDIUM_CABLE].given)
		return stand_in_use(&builder->delay_us[edge->medium]);
	builder->measured++;
	return (uint64_t)round(length_km * FIBRE_US_PER_KM);
}

static void link_add(struct builder *builder, const struct graph_edge *edge)
{
	const struct import *import = builder->import;
	const uint64_t effect = import->assumptions->quality.value;
	const bool stated = edge->bandwidth_bps[0] > 0;
	const uint64_t assumed_bps =
		stated ? 0 : stand_in_use(&builder->bandwidth_bps[edge->medium]);
	struct network_link link =
		network_link_default(import->routers[edge->end[0]], import->routers[edge->end[1]]);

	link.delay_us[0] = link.delay_us[1] = edge_delay_us(builder, edge);
	for (size_t way = 0; way < 2; way++) {
		const double quality = fmin(1, edge->quality[way]);

		link.bandwidth_bps[way] = bandwidth_in_range(
			(stated ? edge->bandwidth_bps[way] : (double)assumed_bps) *
			(effect == QUALITY_BANDWIDTH ? quality : 1));
		/* Rounded to 0.1%, so that a printed network file gives the same value. */
		if (effect == QUALITY_LOSS)
			link.defects[way].loss = round(1000 * (1 - quality)) / 10 / 100;
	}
	builder->imperfect += fmin(edge->quality[0], edge->quality[1]) < 1;
	/* The best link costs one hop, and so does a link of unknown cost. */
	if (!isnan(builder->least_cost))
		link.cost_us =
			(uint64_t)round((double)MILLISECOND_US *
					clamp(edge->cost / builder->least_cost, 1, COST_MAX));
	network_add_link(import->network, &link);
}

static void links_describe(const struct builder *builder)
{
	static const char *const effects[] = {
		[QUALITY_LOSS] = "as random loss [quality=loss]",
		[QUALITY_BANDWIDTH] = "as less bandwidth [quality=bandwidth]",
		[QUALITY_NONE] = "as perfect [quality=none]",
	};
	struct import *import = builder->import;

	for (size_t i = 0; i < MEDIUM_COUNT; i++) {
		const struct stand_in bandwidth = builder->bandwidth_bps[i];
		const struct stand_in delay = builder->delay_us[i];

		if (bandwidth.uses > 0)
			import_note(import, "Assumed the bandwidth of %zu %s link%s [%s=%s].",
				    bandwidth.uses, media[i].name, plural(bandwidth.uses),
				    media[i].name, rate_text(bandwidth.value).text);
		if (delay.uses > 0)
			import_note(import, "Assumed the delay of %zu %s link%s [%s-delay=%s].",
				    delay.uses, media[i].name, plural(delay.uses), media[i].name,
				    duration_text(delay.value).text);
	}
	if (builder->measured > 0)
		import_note(
			import,
			"Took the delay of %zu cable link%s from the distance [cable-delay=TIME].",
			builder->measured, plural(builder->measured));
	if (builder->imperfect > 0)
		import_note(import, "Took the quality of %zu imperfect link%s %s.",
			    builder->imperfect, plural(builder->imperfect),
			    effects[import->assumptions->quality.value]);
	import_note(import, "Shortest paths go by %s.",
		    isnan(builder->least_cost) ? "delay"
					       : "the map's costs, or by ETX where it has none");
}

bool import_links(struct import *import)
{
	const struct graph *graph = import->graph;
	const struct assumptions *assumptions = import->assumptions;
	struct builder builder = {.import = import, .least_cost = NAN};
	size_t count = 0;

	for (size_t i = 0; i < graph->edge_count; i++) {
		if (edge_stays(import, &graph->edges[i])) {
			edge_complete(graph, &graph->edges[i]);
			builder.least_cost = fmin(builder.least_cost, graph->edges[i].cost);
			count++;
		}
	}
	if (count > NETWORK_LINKS_MAX)
		return diagnostics_error(graph->diagnostics, graph->where,
					 "there are %zu links in service; the limit is %d", count,
					 NETWORK_LINKS_MAX);
	for (enum medium medium = 0; medium < MEDIUM_COUNT; medium++) {
		builder.bandwidth_bps[medium].value = assumed_value(
			assumptions->bandwidth_bps[medium], bandwidth_usual(import, medium));
		builder.delay_us[medium].value = assumed_value(
			assumptions->delay_us[medium],
			media[graph->is_backbone ? MEDIUM_BACKBONE : medium].delay_us);
	}
	for (size_t i = 0; i < graph->edge_count; i++)
		if (edge_stays(import, &graph->edges[i]))
			link_add(&builder, &graph->edges[i]);
	links_describe(&builder);
	return true;
}
