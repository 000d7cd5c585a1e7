/* NetJSON's NetworkGraph, as olsrd, OLSRv2, netdiff and OpenWISP write it. */
#include <string.h>

#include "network/import/values.h"

#define TQ_MAX 255
#define TQ_RAW_MEAN 32 /* above this, costs are TQs and not their inverses */
#define OLSR_ETX_UNIT 1024
#define BABEL_ETX_UNIT 256

/* How to derive a link's quality from its cost. */
enum metric_kind {
	METRIC_OTHER, /* no quality can be derived */
	METRIC_ETX,   /* 1 / (quality there * quality back) */
	METRIC_TQ,
	METRIC_INVERSE_TQ, /* as batadv-vis gives it */
};

struct reader {
	struct graph *graph;
	enum metric_kind metric;
	double unit; /* the cost of a perfect link */
	enum medium medium;
	json_t *prefixes; /* the ids of nodes that stand for a router's attached networks */
};

static double link_cost(const json_t *link)
{
	return loose_number(link, json_object_get(link, "cost") != NULL ? "cost" : "weight");
}

/* The format names a metric but not its scale, so infer the scale from the costs. */
static void metric_find(struct reader *reader, const json_t *object)
{
	const json_t *links = json_object_get(object, "links");
	const char *metric = field_text(object, "metric");
	double least = NAN;
	double most = NAN;
	double mean = 0;

	for (size_t i = 0; i < json_array_size(links); i++) {
		const double cost = link_cost(json_array_get(links, i));

		least = cost > 0 ? fmin(least, cost) : least;
		most = fmax(most, cost);
		mean += fmax(0, cost) / (double)json_array_size(links);
	}
	reader->unit = 1;
	if (strcasestr(metric, "etx") != NULL) {
		reader->metric = METRIC_ETX;
		if (strcasestr(field_text(object, "protocol"), "babel") != NULL &&
		    least > TQ_RAW_MEAN)
			reader->unit = BABEL_ETX_UNIT;
		else if (least >= OLSR_ETX_UNIT)
			reader->unit = OLSR_ETX_UNIT;
	} else if (strcasecmp(metric, "tq") == 0) {
		reader->metric = most <= 1 || mean > TQ_RAW_MEAN ? METRIC_TQ : METRIC_INVERSE_TQ;
		reader->unit = mean > TQ_RAW_MEAN ? TQ_MAX : 1;
	}
}

static bool is_default_route(const char *text)
{
	const char *slash = strrchr(text, '/');

	return slash != NULL && strcmp(slash, "/0") == 0;
}

static bool is_down(const json_t *properties)
{
	const char *status = field_text(properties, "status");

	return strcasecmp(status, "down") == 0 || strcasecmp(status, "offline") == 0 ||
	       json_is_false(json_object_get(properties, "online")) ||
	       json_is_false(json_object_get(properties, "is_online"));
}

static bool node_read(struct reader *reader, const json_t *object, size_t index)
{
	struct graph *graph = reader->graph;
	const struct phrase id = loose_id(object, "id");
	const json_t *properties = json_object_get(object, "properties");
	const json_t *clients = json_object_get(properties, "clients");
	const json_t *location = json_object_get(properties, "location");
	const char *type = field_text(properties, "type");

	if (id.text[0] == '\0')
		return diagnostics_error(
			graph->diagnostics, graph->where,
			"nodes[%zu] has no \"id\"; expected a string that names the node", index);
	if (is_default_route(id.text) || strcmp(type, "attached") == 0 ||
	    (strcmp(type, "lan") == 0 && strchr(field_text(object, "label"), '/') != NULL)) {
		json_object_set_new_nocheck(
			reader->prefixes, id.text,
			json_boolean(is_default_route(field_text(object, "label"))));
		return true;
	}

	struct graph_node *node = graph_node(graph, id.text);

	if (node == NULL)
		return false;
	node->offline = is_down(properties);
	node->gateway |= field_is_true(properties, "gateway") ||
			 loose_flag(properties, "is_gateway") || strcasecmp(type, "gateway") == 0;
	node->clients = json_is_array(clients) ? (double)json_array_size(clients)
					       : loose_number(properties, "clients");
	graph_node_label(node, field_text(object, "label"));
	graph_node_label(node, field_text(properties, "hostname"));
	graph_node_label(node, field_text(properties, "name"));
	if (location == NULL)
		location = json_object_get(object, "location");
	node_place(node, loose_number(location, "lat"), loose_number(location, "lng"));
	return true;
}

/* olsrd names the ends of its own links by their interfaces' addresses. */
static void aliases_read(struct graph *graph, const json_t *object)
{
	const size_t node = graph_find(graph, loose_id(object, "id").text);
	const json_t *addresses = json_object_get(object, "local_addresses");

	for (size_t i = 0; node != NETWORK_NOWHERE && i < json_array_size(addresses); i++)
		graph_alias(graph, &graph->nodes[node],
			    json_string_value(json_array_get(addresses, i)));
}

static void quality_read(const struct reader *reader, const json_t *link, struct graph_edge *edge)
{
	const json_t *properties = json_object_get(link, "properties");
	const double cost = link_cost(link) / reader->unit;
	/* OLSR measures what a node receives, and hears from its neighbour what arrives there. */
	const double measured[2] = {loose_number(properties, "neighbor_link_quality"),
				    loose_number(properties, "link_quality")};

	edge->cost = cost;
	if (reader->metric == METRIC_ETX && cost > 0) {
		edge->quality[0] = edge->quality[1] = 1 / sqrt(fmax(1, cost));
	} else if (reader->metric != METRIC_OTHER && reader->metric != METRIC_ETX && cost >= 0) {
		edge->quality[0] = fmin(1, reader->metric == METRIC_TQ ? cost : 1 / cost);
		edge->cost = NAN;
	}
	for (size_t way = 0; way < 2; way++)
		if (measured[way] >= 0 && measured[way] <= 1)
			edge->quality[way] = measured[way];
}

/* True if the link leads to an attached network. A default route makes its router a gateway. */
static bool attachment_read(struct reader *reader, const char *router, const char *prefix)
{
	const size_t node = graph_find(reader->graph, router);
	const json_t *listed = json_object_get(reader->prefixes, prefix);

	if (node != NETWORK_NOWHERE && (json_is_true(listed) || is_default_route(prefix)))
		reader->graph->nodes[node].gateway = true;
	return listed != NULL || is_default_route(prefix);
}

static bool link_read(struct reader *reader, const json_t *link, size_t index)
{
	struct graph *graph = reader->graph;
	const struct phrase ends[2] = {loose_id(link, "source"), loose_id(link, "target")};
	const json_t *properties = json_object_get(link, "properties");

	if (ends[0].text[0] == '\0' || ends[1].text[0] == '\0')
		return diagnostics_error(
			graph->diagnostics, graph->where,
			"links[%zu] lacks an end; expected a \"source\" and a \"target\"", index);
	if (attachment_read(reader, ends[0].text, ends[1].text) ||
	    attachment_read(reader, ends[1].text, ends[0].text))
		return true;
	/* Older OLSRv2 leaves itself out of the nodes. */
	if (graph_node(graph, ends[0].text) == NULL || graph_node(graph, ends[1].text) == NULL)
		return false;

	struct graph_edge edge =
		graph_edge_between(graph_find(graph, ends[0].text), graph_find(graph, ends[1].text),
				   medium_of_word(field_text(properties, "type"), reader->medium));

	quality_read(reader, link, &edge);
	edge.offline = is_down(properties) ||
		       strncasecmp(field_text(link, "cost"), "inf", 3) == 0 ||
		       strncasecmp(field_text(link, "cost_text"), "inf", 3) == 0;
	edge.bandwidth_bps[0] = fmin(speed_in_text(field_text(link, "cost_text")),
				     speed_in_text(field_text(properties, "bandwidth")));
	return graph_add_edge(graph, edge, "");
}

static void network_graph_read(struct reader *reader, const json_t *object)
{
	const json_t *nodes = json_object_get(object, "nodes");
	const json_t *links = json_object_get(object, "links");
	const json_t *endpoints = json_object_get(object, "endpoints");

	metric_find(reader, object);
	reader->medium = medium_of_word(field_text(object, "protocol"), MEDIUM_RADIO);
	for (size_t i = 0; i < json_array_size(nodes); i++)
		if (!node_read(reader, json_array_get(nodes, i), i))
			return;
	for (size_t i = 0; i < json_array_size(nodes); i++)
		aliases_read(reader->graph, json_array_get(nodes, i));
	for (size_t i = 0; i < json_array_size(links); i++)
		if (!link_read(reader, json_array_get(links, i), i))
			return;
	for (size_t i = 0; i < json_array_size(endpoints); i++)
		attachment_read(reader, field_text(json_array_get(endpoints, i), "source"),
				field_text(json_array_get(endpoints, i), "target"));
}

/* A NetworkCollection has a graph for each family or domain, among other things. */
static const json_t *largest_graph(const json_t *root, size_t *count)
{
	json_t *waiting = json_array();
	const json_t *best = NULL;
	size_t best_size = 0;

	for (size_t i = 0; root != NULL; root = json_array_get(waiting, i++)) {
		const size_t size = json_array_size(json_object_get(root, "links"));

		json_array_extend(waiting, json_object_get(root, "collection"));
		if (strcmp(field_text(root, "type"), "NetworkGraph") != 0)
			continue;
		++*count;
		if (best == NULL || size > best_size) {
			best = root;
			best_size = size;
		}
	}
	json_decref(waiting);
	return best;
}

void netjson_read(struct graph *graph, const json_t *root)
{
	struct reader reader = {.graph = graph, .prefixes = json_object()};
	size_t count = 0;
	const json_t *object = largest_graph(root, &count);

	graph->format = count > 1 ? "NetJSON (its largest graph)" : "NetJSON";
	if (object != NULL)
		network_graph_read(&reader, object);
	else
		diagnostics_error(graph->diagnostics, graph->where,
				  "this \"%.40s\" holds no map; expected a NetJSON NetworkGraph",
				  field_text(root, "type"));
	json_decref(reader.prefixes);
}
