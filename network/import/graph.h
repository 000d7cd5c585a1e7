/* What a map says, in any of its formats, before anything is assumed. */
#ifndef NETWORK_IMPORT_GRAPH_H
#define NETWORK_IMPORT_GRAPH_H

#include "lib/json.h"
#include "network/import/assume.h"
#include "network/read.h"

/* Limits for a map file. The limits of a network apply after pruning. */
#define GRAPH_NODES_MAX 100000
#define GRAPH_EDGES_MAX 1000000

/* In nodes and edges, a number that the map does not give is NAN. */
struct graph_node {
	char *id;
	char *label; /* may be NULL */
	bool offline;
	bool gateway;
	bool transit_only; /* it has no traffic of its own */
	double clients;
	double latitude;
	double longitude;
};

/* Index 0 of each pair is the direction from end[0] to end[1]. */
struct graph_edge {
	size_t end[2];
	enum medium medium;
	bool offline;
	double quality[2]; /* the fraction of packets that arrive */
	double bandwidth_bps[2];
	double cost; /* in the metric of the network's own protocol; lower is better */
};

struct graph {
	struct location where;
	struct diagnostics *diagnostics;
	const char *format;
	bool is_backbone; /* of a carrier, with long cables and no clients */

	struct graph_node *nodes;
	size_t node_count;
	struct graph_edge *edges;
	size_t edge_count;
	size_t repeated_edges;
	size_t loose_edges; /* from a node to itself, or to one that is not listed */

	json_t *node_index; /* by id, and by any other address of a node */
	json_t *edge_index; /* by ends and channel */
};

struct graph graph_make(const char *file, struct diagnostics *diagnostics);
void graph_free(struct graph *graph);

/* NETWORK_NOWHERE if there is none. */
size_t graph_find(const struct graph *graph, const char *id);
/*
 * Finds or adds the node. The pointer is valid until the next call. NULL, after an error, if full.
 */
struct graph_node *graph_node(struct graph *graph, const char *id);
void graph_alias(struct graph *graph, const struct graph_node *node, const char *address);
/* The first label that is not empty stays. */
void graph_node_label(struct graph_node *node, const char *label);

struct graph_edge graph_edge_between(size_t from, size_t to, enum medium medium);
/*
 * Edges with the same ends, medium and `channel` are reports of one link, and are merged. With a
 * NULL channel it is always a link of its own. False, after an error, if the graph is full.
 */
bool graph_add_edge(struct graph *graph, struct graph_edge edge, const char *channel);

/* The readers. They report errors to graph->diagnostics. */
void netjson_read(struct graph *graph, const json_t *root);
void meshviewer_read(struct graph *graph, const json_t *root);
void gml_read(struct graph *graph, const char *text);

#endif
