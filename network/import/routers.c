/* Gives each remaining node a unique name that is valid in a network file. */
#include <ctype.h>
#include <string.h>

#include "network/import/import.h"

#define LABEL_BYTES_MAX (NETWORK_NAME_MAX - 20) /* leaves room for a number */

/* Bidirectional control characters, and the two non-characters that XML forbids. */
static bool is_unfit(uint32_t character)
{
	return character == UNICODE_NOTHING || (character >= 0x2066 && character <= 0x2069) ||
	       character == 0xfffe || character == 0xffff;
}

struct phrase name_of_label(const char *label)
{
	const uint8_t *bytes = (const uint8_t *)label;
	const size_t size = strlen(label);
	struct phrase name = {""};
	size_t length = 0;
	bool gap = false;

	for (size_t at = 0; at < size && length < LABEL_BYTES_MAX;) {
		uint32_t character;

		at += utf8_read(bytes + at, size - at, &character);
		character = unicode_plain(character);
		if (character == ' ' || unicode_is_control(character)) {
			gap = length > 0 && name.text[length - 1] != '-';
		} else if (!is_unfit(character)) {
			if (gap && character != '-')
				name.text[length++] = '-';
			length += utf8_write(character, name.text + length);
			gap = false;
		}
	}
	return name;
}

static struct phrase lower_case(struct phrase phrase)
{
	for (char *letter = phrase.text; *letter != '\0'; letter++)
		*letter = (char)tolower((unsigned char)*letter);
	return phrase;
}

/* `taken` holds, for each name so far, the last number that was added to it. */
static struct phrase name_unique(json_t *taken, struct phrase wanted)
{
	json_t *number = json_object_get(taken, lower_case(wanted).text);
	struct phrase name = wanted;

	while (json_object_get(taken, lower_case(name).text) != NULL) {
		json_integer_set(number, json_integer_value(number) + 1);
		name = text_format("%s-%" JSON_INTEGER_FORMAT, wanted.text,
				   json_integer_value(number));
	}
	put_count(taken, lower_case(name).text, 1);
	return name;
}

void import_routers(struct import *import)
{
	const struct graph *graph = import->graph;
	json_t *taken = json_object();
	size_t renamed = 0;

	put_count(taken, NETWORK_INTERNET, 1);
	for (size_t i = 0; i < graph->node_count; i++) {
		const struct graph_node *node = &graph->nodes[i];
		struct phrase wanted = name_of_label(node->label != NULL ? node->label : "");

		if (import->routers[i] == NETWORK_NOWHERE)
			continue;
		if (wanted.text[0] == '\0')
			wanted = name_of_label(node->id);
		if (wanted.text[0] == '\0')
			wanted = text_format("node");

		const struct phrase name = name_unique(taken, wanted);

		renamed += strcmp(name.text, wanted.text) != 0;
		import->routers[i] = network_add_router(import->network, name.text);
		import->network->routers[import->routers[i]].gateway = node->gateway;
	}
	if (renamed > 0)
		import_note(import, "Added a number to %zu name%s already in use.", renamed,
			    plural(renamed));
	json_decref(taken);
}
