/* Detects a map's format, calls its reader, and runs the import steps. */
#include "network/import/import.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#define WORD_SIZE 16

/* The first word outside comments, or the first sign, in lower case. */
static void first_word(struct text text, char word[WORD_SIZE])
{
	size_t length = 0;
	bool comment = false;

	while (text.at < text.size && length + 1 < WORD_SIZE) {
		const uint32_t character = unicode_plain(text_next_character(&text));
		const bool letter = character < 0x80 && isalpha((int)character);

		if (length > 0 && !letter)
			break;
		comment = character == '#' || (comment && character != '\n' && character != '\r');
		if (comment || character <= ' ' || character == UNICODE_NOTHING)
			continue;
		word[length++] = (char)(character < 0x80 ? tolower((int)character) : '?');
		if (!letter)
			break;
	}
	word[length] = '\0';
}

bool import_recognizes(const struct text *text)
{
	static const char *const starts[] = {"{", "[", "<", "graph", "creator", "version"};
	char word[WORD_SIZE];

	first_word(*text, word);
	return keywords_find(KEYWORDS(starts), word) != KEYWORD_NONE;
}

/* The whole text, not lines, since JSON is often one long line. free() it. */
static char *text_as_utf8(struct text *text)
{
	/* At worst, each byte becomes the three bytes of U+FFFD. */
	char *utf8 = xcalloc(text->size + 1, sizeof("\ufffd") - 1);
	size_t length = 0;

	while (text->at < text->size) {
		const uint32_t character = text_next_character(text);

		if (character != 0xfeff)
			length += utf8_write(character != 0 ? character : UNICODE_REPLACEMENT,
					     utf8 + length);
	}
	return utf8;
}

/* The UTF-16 unit of an escape such as \u00e4; -1 if there is none. */
static long escape_at(const char *text)
{
	char digits[5] = "";

	if (text[0] != '\\' || text[1] != 'u' || strnlen(text, 6) < 6)
		return -1;
	memcpy(digits, text + 2, 4);
	return strspn(digits, "0123456789abcdefABCDEF") == 4 ? strtol(digits, NULL, 16) : -1;
}

/*
 * Overwrites what real writers emit and Jansson refuses: Python's NaN and Infinity, and in a name,
 * a control character or a lone surrogate left by truncation.
 */
static void json_mend(char *text)
{
	bool quoted = false;

	for (char *at = text; *at != '\0'; at++) {
		const long unit = escape_at(at);

		if (!quoted && strncmp(at, "NaN", 3) == 0)
			memcpy(at, "[ ]", 3);
		else if (!quoted && strncmp(at, "Infinity", 8) == 0)
			memcpy(at, "\"inf\"   ", 8);

		if (*at == '"')
			quoted = !quoted;
		else if (quoted && (unsigned char)*at < ' ' && *at != '\n')
			*at = ' ';
		else if (unit >> 10 == 0xd800 >> 10 && escape_at(at + 6) >> 10 == 0xdc00 >> 10)
			at += 11;
		else if (unit == 0 || unit >> 11 == 0xd800 >> 11)
			memcpy(at, "\\ufffd", 6);
		else if (*at == '\\' && at[1] != '\0')
			at++;
	}
}

static void json_read(struct graph *graph, char *text)
{
	json_error_t error;

	json_mend(text);

	json_t *root = json_loads(text, JSON_DECODE_INT_AS_REAL, &error);
	const json_t *nodes = json_object_get(root, "nodes");

	if (root == NULL)
		diagnostics_error(
			graph->diagnostics,
			(struct location){graph->where.file,
					  error.line > 0 ? (unsigned)error.line : 0},
			"this is not valid JSON, at column %d: %s; check that the file is whole",
			error.column, error.text);
	else if (json_is_string(json_object_get(root, "type")))
		netjson_read(graph, root);
	else if (json_is_array(nodes) && json_object_get(root, "links") != NULL)
		meshviewer_read(graph, root);
	else if (nodes != NULL || json_object_get(root, "batadv") != NULL)
		diagnostics_error(graph->diagnostics, graph->where,
				  "this is half a map, such as nodes.json or graph.json; expected "
				  "meshviewer.json, which has both \"nodes\" and \"links\"");
	else
		diagnostics_error(graph->diagnostics, graph->where,
				  "this JSON is not a map; expected a NetJSON NetworkGraph or "
				  "meshviewer.json");
	json_decref(root);
}

static void graph_read(struct graph *graph, struct text *text)
{
	char word[WORD_SIZE];

	first_word(*text, word);

	char *utf8 = text_as_utf8(text);

	if (word[0] == '<')
		diagnostics_error(graph->diagnostics, graph->where,
				  "this is XML or a web page; expected a NetJSON NetworkGraph, "
				  "meshviewer.json or GML (the Topology Zoo has a .gml beside each "
				  ".graphml)");
	else if (isalpha((unsigned char)word[0]))
		gml_read(graph, utf8);
	else
		json_read(graph, utf8);
	free(utf8);
}

void import_note(struct import *import, const char *format, ...)
{
	struct network *network = import->network;
	va_list arguments;

	network->notes = array_extend(network->notes, network->note_count, sizeof(*network->notes));
	va_start(arguments, format);
	if (vasprintf(&network->notes[network->note_count++], format, arguments) < 0)
		abort();
	va_end(arguments);
}

static void import_build(struct import *import, bool demands)
{
	const struct graph *graph = import->graph;

	if (graph->edge_count == 0) {
		diagnostics_error(graph->diagnostics, graph->where,
				  "the map has %zu node%s, and no link between two of them; "
				  "expected the graph of a whole network",
				  graph->node_count, plural(graph->node_count));
		return;
	}
	import_note(import, "Read as %s: %zu nodes and %zu link%s.", graph->format,
		    graph->node_count, graph->edge_count, plural(graph->edge_count));
	if (graph->repeated_edges > 0)
		import_note(import,
			    "Merged %zu further report%s of those links, such as the way back.",
			    graph->repeated_edges, plural(graph->repeated_edges));
	if (graph->loose_edges > 0)
		import_note(
			import,
			"Left out %zu link%s from a node to itself or to one that is not listed.",
			graph->loose_edges, plural(graph->loose_edges));
	import->routers = xcalloc(graph->node_count, sizeof(*import->routers));
	if (import_prune(import)) {
		import_routers(import);
		if (import_links(import) && demands)
			import_demands(import);
	}
	free(import->routers);
}

void import_read(struct network *network, struct text *text, const struct network_options *options)
{
	static const struct assumptions defaults;
	const size_t errors = text->diagnostics->errors;
	struct graph graph = graph_make(text->where.file, text->diagnostics);
	struct import import = {.graph = &graph,
				.assumptions = options->assumptions != NULL ? options->assumptions
									    : &defaults,
				.network = network};

	graph_read(&graph, text);
	if (text->diagnostics->errors == errors)
		import_build(&import, options->demands_path == NULL && !options->own_demands);
	graph_free(&graph);
}
