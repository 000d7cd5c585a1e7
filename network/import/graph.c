/* Collects a map's nodes by their ids, and merges duplicate nodes and edges. */
#include "network/import/graph.h"

#include <stdlib.h>

#include "lib/phrase.h"

struct graph graph_make(const char *file, struct diagnostics *diagnostics)
{
	return (struct graph){
		.where = {file, 0},
		.diagnostics = diagnostics,
		.node_index = json_object(),
		.edge_index = json_object(),
	};
}

void graph_free(struct graph *graph)
{
	for (size_t i = 0; i < graph->node_count; i++) {
		free(graph->nodes[i].id);
		free(graph->nodes[i].label);
	}
	free(graph->nodes);
	free(graph->edges);
	json_decref(graph->node_index);
	json_decref(graph->edge_index);
}

static size_t index_get(const json_t *index, const char *key)
{
	const json_t *found = json_object_get(index, key);

	return found != NULL ? (size_t)json_integer_value(found) : NETWORK_NOWHERE;
}

static void index_set(json_t *index, const char *key, size_t value)
{
	json_object_set_new_nocheck(index, key, json_integer((json_int_t)value));
}

size_t graph_find(const struct graph *graph, const char *id)
{
	return index_get(graph->node_index, id);
}

struct graph_node *graph_node(struct graph *graph, const char *id)
{
	const size_t known = graph_find(graph, id);

	if (known != NETWORK_NOWHERE)
		return &graph->nodes[known];
	if (graph->node_count == GRAPH_NODES_MAX) {
		diagnostics_error(graph->diagnostics, graph->where,
				  "there are too many nodes; the limit is %d", GRAPH_NODES_MAX);
		return NULL;
	}
	index_set(graph->node_index, id, graph->node_count);
	graph->nodes = array_extend(graph->nodes, graph->node_count, sizeof(*graph->nodes));
	graph->nodes[graph->node_count] = (struct graph_node){
		.id = xstrdup(id), .clients = NAN, .latitude = NAN, .longitude = NAN};
	return &graph->nodes[graph->node_count++];
}

void graph_alias(struct graph *graph, const struct graph_node *node, const char *address)
{
	if (address != NULL && address[0] != '\0' && graph_find(graph, address) == NETWORK_NOWHERE)
		index_set(graph->node_index, address, (size_t)(node - graph->nodes));
}

void graph_node_label(struct graph_node *node, const char *label)
{
	if (node->label == NULL && label[0] != '\0')
		node->label = xstrdup(label);
}

struct graph_edge graph_edge_between(size_t from, size_t to, enum medium medium)
{
	return (struct graph_edge){
		.end = {from, to},
		.medium = medium,
		.quality = {NAN, NAN},
		.bandwidth_bps = {NAN, NAN},
		.cost = NAN,
	};
}

/* Keeps the better of two figures. fmax() and fmin() ignore a missing one (NAN). */
static void edge_merge(struct graph_edge *edge, const struct graph_edge *again)
{
	const size_t turned = edge->end[0] != again->end[0];

	if (edge->offline && !again->offline)
		*edge = graph_edge_between(edge->end[0], edge->end[1], edge->medium);
	else if (again->offline)
		return;
	for (size_t way = 0; way < 2; way++) {
		edge->quality[way] = fmax(edge->quality[way], again->quality[way ^ turned]);
		edge->bandwidth_bps[way] =
			fmax(edge->bandwidth_bps[way], again->bandwidth_bps[way ^ turned]);
	}
	edge->cost = fmin(edge->cost, again->cost);
}

bool graph_add_edge(struct graph *graph, struct graph_edge edge, const char *channel)
{
	const size_t low = edge.end[0] < edge.end[1] ? edge.end[0] : edge.end[1];
	const size_t high = edge.end[0] < edge.end[1] ? edge.end[1] : edge.end[0];

	if (low == high || high == NETWORK_NOWHERE) {
		graph->loose_edges++;
		return true;
	}
	if (channel != NULL) {
		const struct phrase key =
			text_format("%zu %zu %d %s", low, high, edge.medium, channel);
		const size_t known = index_get(graph->edge_index, key.text);

		if (known != NETWORK_NOWHERE) {
			edge_merge(&graph->edges[known], &edge);
			graph->repeated_edges++;
			return true;
		}
		index_set(graph->edge_index, key.text, graph->edge_count);
	}
	if (graph->edge_count == GRAPH_EDGES_MAX)
		return diagnostics_error(graph->diagnostics, graph->where,
					 "there are too many links; the limit is %d",
					 GRAPH_EDGES_MAX);
	graph->edges = array_extend(graph->edges, graph->edge_count, sizeof(*graph->edges));
	graph->edges[graph->edge_count++] = edge;
	return true;
}
