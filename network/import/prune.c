/* Finds the part of a map that is in service, and its gateways. */
#include <stdlib.h>
#include <string.h>

#include "lib/units.h"
#include "network/import/import.h"

#define MIN_QUALITY 0.1

/* A connected component, represented by one of its nodes, the head. */
struct part {
	size_t toward_head;
	size_t size;
	bool has_gateway;
};

static void offline_drop(struct import *import)
{
	struct graph *graph = import->graph;
	size_t count = 0;

	for (size_t i = 0; i < graph->node_count; i++) {
		count += graph->nodes[i].offline;
		graph->nodes[i].offline &= !import->assumptions->keep_offline.value;
	}
	if (count > 0 && import->assumptions->keep_offline.value)
		import_note(import, "Kept %zu offline node%s [offline=keep].", count,
			    plural(count));
	else if (count > 0)
		import_note(import, "Left out %zu offline node%s [offline=drop].", count,
			    plural(count));
}

static void dead_edges_drop(struct import *import)
{
	const struct graph *graph = import->graph;
	const double least = assumed_fraction(import->assumptions->min_quality, MIN_QUALITY);
	size_t count = 0;

	for (size_t i = 0; i < graph->edge_count; i++) {
		struct graph_edge *edge = &graph->edges[i];
		const bool dead = edge->offline || fmin(edge->quality[0], edge->quality[1]) < least;
		const bool stranded =
			graph->nodes[edge->end[0]].offline || graph->nodes[edge->end[1]].offline;

		count += dead && !stranded;
		edge->offline = dead || stranded;
	}
	if (count > 0)
		import_note(import,
			    "Left out %zu link%s for being down or too poor [min-quality=%s].",
			    count, plural(count), percentage_text(least).text);
}

static size_t head_of(struct part *parts, size_t node)
{
	while (parts[node].toward_head != node) {
		parts[node].toward_head = parts[parts[node].toward_head].toward_head;
		node = parts[node].toward_head;
	}
	return node;
}

static struct part *parts_find(const struct graph *graph)
{
	struct part *parts = xcalloc(graph->node_count, sizeof(*parts));

	for (size_t i = 0; i < graph->node_count; i++)
		parts[i].toward_head = i;
	for (size_t i = 0; i < graph->edge_count; i++) {
		const size_t head = head_of(parts, graph->edges[i].end[0]);
		const size_t other = head_of(parts, graph->edges[i].end[1]);

		if (!graph->edges[i].offline)
			parts[other].toward_head = head;
	}
	for (size_t i = 0; i < graph->node_count; i++)
		parts[head_of(parts, i)].size++;
	return parts;
}

static size_t largest_part(const struct graph *graph, const struct part *parts)
{
	size_t largest = 0;

	for (size_t i = 0; i < graph->node_count; i++)
		if (parts[i].size > parts[largest].size)
			largest = i;
	return largest;
}

/* By its id or an address, or by its label as the map or the network spells it. */
static bool gateway_mark(struct graph *graph, struct part *parts, const char *name)
{
	const size_t by_id = graph_find(graph, name);
	const struct phrase wanted = name_of_label(name);
	bool found = false;
	bool linked = false;

	for (size_t i = 0; i < graph->node_count; i++) {
		struct graph_node *node = &graph->nodes[i];

		if (by_id != NETWORK_NOWHERE
			    ? i != by_id
			    : node->label == NULL ||
				      strcasecmp(name_of_label(node->label).text, wanted.text) != 0)
			continue;
		node->gateway = found = true;
		linked |= parts[head_of(parts, i)].size > 1;
	}
	return linked || diagnostics_error(graph->diagnostics, graph->where,
					   found ? "gateway=%.200s: that node is offline, or has "
						   "no link that works; name another"
						 : "gateway=%.200s: no node has that name; give "
						   "its label, id or address",
					   name);
}

static bool gateways_replace(struct import *import, struct part *parts)
{
	struct graph *graph = import->graph;
	bool good = true;

	for (size_t i = 0; i < graph->node_count; i++)
		graph->nodes[i].gateway = false;
	for (size_t i = 0; i < import->assumptions->gateway_count; i++)
		good &= gateway_mark(graph, parts, import->assumptions->gateways[i]);
	return good;
}

/* Counts the gateways that have a link. */
static size_t gateways_count(const struct graph *graph, struct part *parts)
{
	size_t count = 0;

	for (size_t i = 0; i < graph->node_count; i++) {
		struct part *part = &parts[head_of(parts, i)];

		graph->nodes[i].gateway &= part->size > 1;
		part->has_gateway |= graph->nodes[i].gateway;
		count += graph->nodes[i].gateway;
	}
	return count;
}

static void gateway_guess(struct import *import, struct part *parts, size_t head)
{
	const struct graph *graph = import->graph;
	size_t *links = xcalloc(graph->node_count, sizeof(*links));
	size_t best = head;

	for (size_t i = 0; i < graph->edge_count; i++)
		for (size_t side = 0; side < 2; side++)
			links[graph->edges[i].end[side]] += !graph->edges[i].offline;
	for (size_t i = graph->node_count; i-- > 0;)
		if (head_of(parts, i) == head && links[i] >= links[best])
			best = i;
	free(links);

	struct graph_node *node = &graph->nodes[best];

	node->gateway = parts[head].has_gateway = true;
	import_note(import,
		    "The map shows no gateway in service, so the node with the most links is one. "
		    "Name the real ones [gateway=%s].",
		    name_of_label(node->label != NULL ? node->label : node->id).text);
}

/* Only marks the nodes that stay, with 0. */
static bool islands_drop(struct import *import, struct part *parts, size_t largest)
{
	const struct graph *graph = import->graph;
	const bool keep = import->assumptions->keep_islands.value;
	const bool pairs = import->traffic == ASSUME_PAIRS;
	size_t islanders = 0;
	size_t kept = 0;

	for (size_t i = 0; i < graph->node_count; i++) {
		const size_t head = head_of(parts, i);
		const bool island = pairs ? head != largest : !parts[head].has_gateway;
		const bool stays = !graph->nodes[i].offline && (keep || !island);

		islanders += island && !graph->nodes[i].offline;
		kept += stays;
		import->routers[i] = stays ? 0 : NETWORK_NOWHERE;
		graph->nodes[i].transit_only |= island;
	}
	if (islanders > 0)
		import_note(import, "%s %zu node%s with no path to %s [islands=%s].",
			    keep ? "Gave no traffic to" : "Left out", islanders, plural(islanders),
			    pairs ? "the largest part" : "a gateway", keep ? "keep" : "drop");
	return kept <= NETWORK_ROUTERS_MAX ||
	       diagnostics_error(graph->diagnostics, graph->where,
				 "there are %zu routers in service; the limit is %d", kept,
				 NETWORK_ROUTERS_MAX);
}

static bool parts_choose(struct import *import, struct part *parts)
{
	const struct graph *graph = import->graph;
	const size_t largest = largest_part(graph, parts);
	const size_t named = import->assumptions->gateway_count;

	if (parts[largest].size < 2)
		return diagnostics_error(graph->diagnostics, graph->where,
					 "no link is in service: each is down, too poor, or at an "
					 "offline node; see --assume offline=keep and min-quality");
	if (named > 0 && !gateways_replace(import, parts))
		return false;

	const size_t gateways = gateways_count(graph, parts);

	import->traffic = (enum assumed_traffic)assumed_value(
		import->assumptions->traffic,
		gateways == 0 && graph->is_backbone ? ASSUME_PAIRS : ASSUME_DOWNLOADS);
	if (gateways > 0)
		import_note(import, "Took %zu gateway%s from %s [gateway=NAME].", gateways,
			    plural(gateways),
			    named > 0		 ? "the options"
			    : graph->is_backbone ? "the map's external nodes"
						 : "the map");
	else if (import->traffic == ASSUME_DOWNLOADS)
		gateway_guess(import, parts, largest);
	return islands_drop(import, parts, largest);
}

bool import_prune(struct import *import)
{
	offline_drop(import);
	dead_edges_drop(import);

	struct part *parts = parts_find(import->graph);
	const bool good = parts_choose(import, parts);

	free(parts);
	return good;
}
