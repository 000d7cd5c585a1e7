/* GML, as in the Internet Topology Zoo: keys, each followed by a number, a string or a [ list ]. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "network/import/values.h"

#define BLANKS " \t\r\n\f\v"
#define VALUE_BYTES_MAX 256 /* the rest of a value is not kept */

enum token_kind {
	TOKEN_END,
	TOKEN_OPEN,
	TOKEN_CLOSE,
	TOKEN_WORD,
	TOKEN_STRING,
	TOKEN_BROKEN, /* a string that never ends */
};

struct token {
	enum token_kind kind;
	char text[VALUE_BYTES_MAX + UTF8_SIZE_MAX + 1];
};

struct reader {
	struct graph *graph;
	const char *at;
	struct location where;
	bool directed;
	json_t *edges; /* kept until all nodes are known */
};

/* The names that GML takes from HTML for U+00C0 to U+00FF. */
static const char latin_entities[][7] = {
	"Agrave", "Aacute", "Acirc",  "Atilde", "Auml",	  "Aring",  "AElig", "Ccedil",
	"Egrave", "Eacute", "Ecirc",  "Euml",	"Igrave", "Iacute", "Icirc", "Iuml",
	"ETH",	  "Ntilde", "Ograve", "Oacute", "Ocirc",  "Otilde", "Ouml",  "times",
	"Oslash", "Ugrave", "Uacute", "Ucirc",	"Uuml",	  "Yacute", "THORN", "szlig",
	"agrave", "aacute", "acirc",  "atilde", "auml",	  "aring",  "aelig", "ccedil",
	"egrave", "eacute", "ecirc",  "euml",	"igrave", "iacute", "icirc", "iuml",
	"eth",	  "ntilde", "ograve", "oacute", "ocirc",  "otilde", "ouml",  "divide",
	"oslash", "ugrave", "uacute", "ucirc",	"uuml",	  "yacute", "thorn", "yuml",
};

/* What "amp", "ouml" or "#246" stands for; 0 if nothing. */
static uint32_t entity_character(const char *name)
{
	static const char *const markup[] = {"&amp", "\"quot", "'apos", "<lt", ">gt", " nbsp"};

	if (name[0] == '#') {
		const bool hex = tolower((unsigned char)name[1]) == 'x';

		return (uint32_t)strtoul(name + 1 + hex, NULL, hex ? 16 : 10);
	}
	for (size_t i = 0; i < COUNT_OF(markup); i++)
		if (strcmp(name, markup[i] + 1) == 0)
			return (uint32_t)markup[i][0];
	for (uint32_t i = 0; i < COUNT_OF(latin_entities); i++)
		if (strcmp(name, latin_entities[i]) == 0)
			return 0xc0 + i;
	return 0;
}

static uint32_t character_take(struct reader *reader)
{
	char name[10];
	size_t length = 0;
	uint32_t character;

	reader->where.line += *reader->at == '\n';
	reader->at += utf8_read((const uint8_t *)reader->at, strnlen(reader->at, UTF8_SIZE_MAX),
				&character);
	if (character != '&')
		return character;
	for (; length + 1 < sizeof(name); length++) {
		if (!isalnum((unsigned char)reader->at[length]) && reader->at[length] != '#')
			break;
		name[length] = reader->at[length];
	}
	name[length] = '\0';
	if (reader->at[length] != ';' || entity_character(name) == 0)
		return character;
	reader->at += length + 1;
	return entity_character(name);
}

static void text_take(struct reader *reader, const char *stops, struct token *token)
{
	size_t length = 0;

	while (*reader->at != '\0' && strchr(stops, *reader->at) == NULL) {
		const uint32_t character = character_take(reader);

		if (length < VALUE_BYTES_MAX)
			length += utf8_write(character, token->text + length);
	}
	token->text[length] = '\0';
}

static struct token token_take(struct reader *reader)
{
	struct token token = {TOKEN_END, ""};

	while (*reader->at != '\0' && strchr(BLANKS "#", *reader->at) != NULL) {
		reader->where.line += *reader->at == '\n';
		reader->at += *reader->at == '#' ? strcspn(reader->at, "\n") : 1;
	}
	if (*reader->at == '[' || *reader->at == ']') {
		token.text[0] = *reader->at;
		token.kind = *reader->at++ == '[' ? TOKEN_OPEN : TOKEN_CLOSE;
	} else if (*reader->at == '"') {
		const struct location start = reader->where;

		reader->at++;
		text_take(reader, "\"", &token);
		token.kind = *reader->at == '"' ? TOKEN_STRING : TOKEN_BROKEN;
		reader->at += token.kind == TOKEN_STRING;
		reader->where = token.kind == TOKEN_STRING ? reader->where : start;
	} else if (*reader->at != '\0') {
		token.kind = TOKEN_WORD;
		text_take(reader, BLANKS "[]\"", &token);
	}
	return token;
}

static bool node_read(struct reader *reader, const json_t *object)
{
	struct graph *graph = reader->graph;
	const char *id = field_text(object, "id");

	if (id[0] == '\0')
		return diagnostics_error(graph->diagnostics, reader->where,
					 "the node has no id; expected one such as 'id 7'");
	if (graph_find(graph, id) != NETWORK_NOWHERE)
		return diagnostics_error(graph->diagnostics, reader->where,
					 "there is already a node with id %s; give each its own",
					 id);

	struct graph_node *node = graph_node(graph, id);
	/* The Topology Zoo marks a junction of several lines as a node labelled "None". */
	const bool junction = loose_flag(object, "hyperedge");

	if (node == NULL)
		return false;
	node->gateway = loose_number(object, "internal") == 0;
	node->transit_only = junction;
	graph_node_label(node, junction ? "junction" : field_text(object, "label"));
	node_place(node, loose_number(object, "latitude"), loose_number(object, "longitude"));
	return true;
}

static double edge_speed(const json_t *object)
{
	const double candidates[] = {
		loose_number(object, "linkspeedraw"),
		speed_in_text(text_format("%s %s", field_text(object, "linkspeed"),
					  field_text(object, "linkspeedunits"))
				      .text),
		speed_in_text(field_text(object, "linklabel")),
		speed_in_text(field_text(object, "linktype")),
	};

	for (size_t i = 0; i < COUNT_OF(candidates); i++)
		if (candidates[i] > 0)
			return candidates[i];
	return NAN;
}

/* An edge that is repeated is a second circuit, whether or not the file says "multigraph 1". */
static bool edge_read(struct reader *reader, const json_t *object)
{
	static const char *const keys[] = {"source", "target"};
	struct graph *graph = reader->graph;
	struct graph_edge edge = graph_edge_between(0, 0, MEDIUM_CABLE);

	reader->where.line = (unsigned)field_number(object, "[line]");
	for (size_t side = 0; side < 2; side++) {
		const char *id = field_text(object, keys[side]);

		edge.end[side] = graph_find(graph, id);
		if (edge.end[side] == NETWORK_NOWHERE)
			return diagnostics_error(
				graph->diagnostics, reader->where,
				"the edge's %s, '%s', is unknown; expected the id of a node",
				keys[side], id);
	}
	edge.bandwidth_bps[0] = edge_speed(object);
	return graph_add_edge(graph, edge, reader->directed ? "" : NULL);
}

/* False at the end of a list, and after an error. A key comes out in lower case. */
static bool pair_take(struct reader *reader, struct token *key, struct token *value)
{
	*key = token_take(reader);
	if (key->kind == TOKEN_END || key->kind == TOKEN_CLOSE)
		return false;
	if (key->kind != TOKEN_WORD ||
	    !(isalpha((unsigned char)key->text[0]) || key->text[0] == '_'))
		return diagnostics_error(
			reader->graph->diagnostics, reader->where,
			"'%.40s' is not a key; expected a word such as node or label", key->text);
	for (char *letter = key->text; *letter != '\0'; letter++)
		*letter = (char)tolower((unsigned char)*letter);
	*value = token_take(reader);
	if (value->kind == TOKEN_BROKEN)
		return diagnostics_error(reader->graph->diagnostics, reader->where,
					 "the string has no closing quote; add one");
	if (value->kind == TOKEN_END || value->kind == TOKEN_CLOSE)
		return diagnostics_error(
			reader->graph->diagnostics, reader->where,
			"'%.40s' has no value; expected a number, a string or a list", key->text);
	return true;
}

/* Whether a list that pair_take() has left ended as it should. */
static bool list_ended(const struct reader *reader, const struct token *last)
{
	return last->kind == TOKEN_CLOSE ||
	       (last->kind == TOKEN_END &&
		diagnostics_error(reader->graph->diagnostics, reader->where,
				  "a ] is missing; the file may have been cut short"));
}

/* Reads to the end of a list. Its values go into `object`, and the lists in it are passed over. */
static bool list_take(struct reader *reader, json_t *object)
{
	struct token key;
	struct token value = {0};

	for (size_t depth = 1; depth > 0;) {
		if (!pair_take(reader, &key, &value)) {
			if (!list_ended(reader, &key))
				return false;
			depth--;
		} else if (value.kind == TOKEN_OPEN) {
			depth++;
		} else if (depth == 1) {
			put_text(object, key.text, value.text);
		}
	}
	return true;
}

static bool member_read(struct reader *reader, const char *key)
{
	json_t *object = json_object();
	const struct location start = reader->where;
	bool good = list_take(reader, object);

	put_count(object, "[line]", start.line);
	if (good && strcmp(key, "edge") == 0)
		json_array_append(reader->edges, object);
	if (good && strcmp(key, "node") == 0) {
		struct reader at_start = {.graph = reader->graph, .where = start};

		good = node_read(&at_start, object);
	}
	json_decref(object);
	return good;
}

static bool graph_read(struct reader *reader)
{
	struct token key;
	struct token value = {0};

	while (pair_take(reader, &key, &value)) {
		if (value.kind == TOKEN_OPEN && !member_read(reader, key.text))
			return false;
		if (strcmp(key.text, "directed") == 0)
			reader->directed = strcmp(value.text, "1") == 0;
	}
	if (!list_ended(reader, &key))
		return false;
	for (size_t i = 0; i < json_array_size(reader->edges); i++)
		if (!edge_read(reader, json_array_get(reader->edges, i)))
			return false;
	return true;
}

void gml_read(struct graph *graph, const char *text)
{
	struct reader reader = {graph, text, {graph->where.file, 1}, .edges = json_array()};
	struct token key;
	struct token value = {0};

	graph->format = "GML";
	graph->is_backbone = true;
	while (pair_take(&reader, &key, &value)) {
		if (value.kind != TOKEN_OPEN)
			continue;
		if (strcmp(key.text, "graph") == 0) {
			graph_read(&reader);
			break;
		}
		if (!list_take(&reader, NULL))
			break;
	}
	json_decref(reader.edges);
}
