/* Freifunk's meshviewer.json, as Yanic writes it. */
#include <string.h>

#include "network/import/values.h"

#define TQ_MAX 255 /* batman-adv's own scale, which some collectors pass on */

static bool node_read(struct graph *graph, const json_t *object, size_t index)
{
	const struct phrase id = loose_id(object, "node_id");

	if (!json_is_object(object) || json_object_get(object, "node_id") == NULL)
		return diagnostics_error(graph->diagnostics, graph->where,
					 "nodes[%zu] has no \"node_id\"; expected meshviewer.json, "
					 "or NetJSON with its \"type\"",
					 index);
	/* Yanic also lists nodes that have not reported an id yet. */
	if (id.text[0] == '\0')
		return true;

	const bool listed = graph_find(graph, id.text) != NETWORK_NOWHERE;
	const bool offline =
		json_object_get(object, "is_online") != NULL && !loose_flag(object, "is_online");
	const json_t *location = json_object_get(object, "location");
	struct graph_node *node = graph_node(graph, id.text);

	if (node == NULL)
		return false;
	/* In a file merged from several domains, a node that moved is listed in each of them. */
	if (listed && offline)
		return true;
	node->offline = offline;
	node->gateway |= loose_flag(object, "is_gateway");
	node->clients = loose_number(object, "clients");
	graph_node_label(node, field_text(object, "hostname"));
	node_place(node, loose_number(location, "latitude"), loose_number(location, "longitude"));
	graph_alias(graph, node, field_text(object, "mac"));
	return true;
}

/* Yanic writes 0 for an end that has reported nothing. */
static double quality_read(const json_t *object, const char *field)
{
	const double tq = loose_number(object, field);

	return tq > 0 ? fmin(1, tq > 1 ? tq / TQ_MAX : tq) : NAN;
}

static bool link_read(struct graph *graph, const json_t *object, size_t index)
{
	const char *near = field_text(object, "source_addr");
	const char *far = field_text(object, "target_addr");
	const bool ordered = strcmp(near, far) < 0;
	struct graph_edge edge =
		graph_edge_between(graph_find(graph, loose_id(object, "source").text),
				   graph_find(graph, loose_id(object, "target").text),
				   medium_of_word(field_text(object, "type"), MEDIUM_CABLE));

	if (json_object_get(object, "source") == NULL || json_object_get(object, "target") == NULL)
		return diagnostics_error(
			graph->diagnostics, graph->where,
			"links[%zu] lacks an end; expected a \"source\" and a \"target\"", index);
	edge.quality[0] = quality_read(object, "source_tq");
	edge.quality[1] = quality_read(object, "target_tq");
	edge.offline = loose_number(object, "source_tq") == 0 && isnan(edge.quality[1]);
	/* Two radios, or a radio and a cable, between two nodes are two links. */
	return graph_add_edge(
		graph, edge, text_format("%s %s", ordered ? near : far, ordered ? far : near).text);
}

/* Many gateways are not flagged as such, but other nodes name them as their gateway. */
static bool gateways_mark(struct graph *graph, const json_t *nodes)
{
	bool found = false;

	for (size_t i = 0; i < json_array_size(nodes); i++) {
		const json_t *object = json_array_get(nodes, i);
		const size_t used = graph_find(graph, field_text(object, "gateway"));

		if (used != NETWORK_NOWHERE && loose_flag(object, "is_online"))
			graph->nodes[used].gateway = true;
	}
	for (size_t i = 0; i < graph->edge_count; i++)
		for (size_t side = 0; side < 2; side++)
			found |= graph->nodes[graph->edges[i].end[side]].gateway;
	return found;
}

/* Where gateways report nothing, tunnels show only as a next hop that is one, or is unlisted. */
static void tunnels_restore(struct graph *graph, const json_t *nodes)
{
	const size_t listed = graph->node_count;

	for (size_t i = 0; i < json_array_size(nodes); i++) {
		const json_t *object = json_array_get(nodes, i);
		const size_t user = graph_find(graph, loose_id(object, "node_id").text);
		const char *next_hop = field_text(object, "gateway_nexthop");
		const char *used = field_text(object, "gateway");
		const size_t hop = graph_find(graph, next_hop);

		if (user >= listed || graph->nodes[user].offline || next_hop[0] == '\0' ||
		    (hop < listed && !graph->nodes[hop].gateway))
			continue;

		struct graph_node *gateway = graph_node(graph, used[0] != '\0' ? used : next_hop);

		if (gateway == NULL)
			return;
		gateway->gateway = true;
		if (!graph_add_edge(graph,
				    graph_edge_between((size_t)(gateway - graph->nodes), user,
						       MEDIUM_TUNNEL),
				    ""))
			return;
	}
}

void meshviewer_read(struct graph *graph, const json_t *root)
{
	const json_t *nodes = json_object_get(root, "nodes");
	const json_t *links = json_object_get(root, "links");

	graph->format = "meshviewer.json";
	for (size_t i = 0; i < json_array_size(nodes); i++)
		if (!node_read(graph, json_array_get(nodes, i), i))
			return;
	for (size_t i = 0; i < json_array_size(links); i++)
		if (!link_read(graph, json_array_get(links, i), i))
			return;
	if (!gateways_mark(graph, nodes))
		tunnels_restore(graph, nodes);
}
