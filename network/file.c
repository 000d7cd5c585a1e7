/* Reads and prints mindelay's own network files. */
#include <stdlib.h>
#include <string.h>

#include "lib/units.h"
#include "network/read.h"

/* The line of each directive in a list of `config` lines. */
struct line_numbers {
	unsigned *numbers;
};

struct reader {
	struct network *network;
	struct line_numbers shared;
	struct line_numbers overrides;
	struct line_numbers *own; /* one for each router */
};

static bool has_room(const struct line *line, size_t count, size_t limit, const char *what)
{
	return count < limit ||
	       line_fail(line, "there are too many %s; the limit is %zu", what, limit);
}

static void router_warn_of_twin(const struct line *line, const struct network *network,
				const char *name)
{
	for (size_t i = 0; i < network->router_count; i++)
		if (strcasecmp(network->routers[i].name, name) == 0)
			diagnostics_warn(line->diagnostics, line->where,
					 "'%s' and '%s' are two routers; spell them alike if they "
					 "are one",
					 name, network->routers[i].name);
}

/* A router exists from the first `router` or `link` line that names it. */
static bool router_take(struct reader *reader, struct line *line, size_t *router)
{
	struct network *network = reader->network;
	const char *name;

	*router = NETWORK_NOWHERE;
	if (!line_word(line, "a router's name", &name))
		return false;
	*router = network_find_router(network, name);
	if (*router != NETWORK_NOWHERE)
		return true;
	if (name[0] == '\0' || strchr(name, ' ') != NULL)
		return line_reject(line, "is not a router's name; use one word, such as new-york");
	if (!router_name_is_plain(name) && !line->quoted[line->next - 1])
		return line_reject(line,
				   "is not a router's name; use letters, digits and _ . -, or "
				   "put another word in quotes");
	if (strlen(name) > NETWORK_NAME_MAX)
		return line_reject(line, "is too long; the limit is %d bytes", NETWORK_NAME_MAX);
	if (keyword_matches(NETWORK_INTERNET, name))
		return line_reject(line, "stands for what is behind the gateways; choose another "
					 "name, and write 'router NAME gateway'");
	if (!has_room(line, network->router_count, NETWORK_ROUTERS_MAX, "routers"))
		return false;
	router_warn_of_twin(line, network, name);
	reader->own = array_extend(reader->own, network->router_count, sizeof(*reader->own));
	*router = network_add_router(network, name);
	return true;
}

static bool config_take(struct line *line, char ***lines, size_t *count, struct line_numbers *list)
{
	if (line_peek(line) == NULL)
		return line_fail(
			line,
			"something is missing after '%s'; expected a directive, such as eta 0.5",
			line->subject);
	list->numbers = array_extend(list->numbers, *count, sizeof(*list->numbers));
	list->numbers[*count] = line->where.line;
	*lines = array_extend(*lines, *count, sizeof(**lines));
	(*lines)[(*count)++] = line_rest(line);
	return true;
}

static bool config_line_read(struct reader *reader, struct line *line)
{
	struct network *network = reader->network;

	return config_take(line, &network->config, &network->config_count, &reader->shared);
}

static bool override_line_read(struct reader *reader, struct line *line)
{
	struct network *network = reader->network;

	return has_room(line, network->override_count, NETWORK_OVERRIDES_MAX, "overrides") &&
	       config_take(line, &network->overrides, &network->override_count, &reader->overrides);
}

static bool router_line_read(struct reader *reader, struct line *line)
{
	enum {
		OPTION_GATEWAY,
		OPTION_CONFIG
	};
	static const char *const options[] = {"gateway", "config"};
	unsigned seen = 0;
	size_t index;
	size_t option;

	if (!router_take(reader, line, &index))
		return false;

	struct network_router *router = &reader->network->routers[index];

	while (line_peek(line) != NULL) {
		if (!line_option(line, "router option", KEYWORDS(options), &seen, &option))
			return false;
		if (option == OPTION_CONFIG)
			return config_take(line, &router->config, &router->config_count,
					   &reader->own[index]);
		router->gateway = true;
	}
	return true;
}

static bool link_line_read(struct reader *reader, struct line *line)
{
	struct network_link link = network_link_default(0, 0);

	for (size_t i = 0; i < 2; i++) {
		if (line->next + 1 < line->count && !line->quoted[line->next] &&
		    keyword_matches("bandwidth", line_peek(line)))
			return line_fail(line, "a router's name is missing; write 'link A B "
					       "bandwidth 10mbit'");
		if (!router_take(reader, line, &link.end[i]))
			return false;
	}
	if (link.end[0] == link.end[1])
		return line_fail(line, "the link ends where it starts; name two different routers");
	if (!line_link_options(line, reader->network, &link) ||
	    !has_room(line, reader->network->link_count, NETWORK_LINKS_MAX, "links"))
		return false;
	network_add_link(reader->network, &link);
	return true;
}

static bool demand_line_read(struct reader *reader, struct line *line)
{
	struct network_demand demand;

	if (!line_demand(line, reader->network, &demand) ||
	    !has_room(line, reader->network->demand_count, NETWORK_DEMANDS_MAX, "demands"))
		return false;
	network_add_demand(reader->network, &demand);
	return true;
}

static bool event_line_read(struct reader *reader, struct line *line)
{
	struct network_event event;
	uint64_t at_us;

	if (!line_duration(line, EVENT_TIME_RANGE, &at_us) ||
	    !line_event(line, reader->network, &event) ||
	    !has_room(line, reader->network->event_count, NETWORK_EVENTS_MAX, "events"))
		return false;
	event.at_us = at_us;
	network_add_event(reader->network, &event);
	return true;
}

/* Lines may come in any order, so they are read in passes, by what they depend on. */
enum pass {
	PASS_TOPOLOGY,
	PASS_DEMANDS,
	PASS_EVENTS,
	PASS_COUNT,
};

static const struct {
	const char *name;
	enum pass pass;
	bool (*read)(struct reader *reader, struct line *line);
} statements[] = {
	{"router", PASS_TOPOLOGY, router_line_read},
	{"link", PASS_TOPOLOGY, link_line_read},
	{"config", PASS_TOPOLOGY, config_line_read},
	{"demand", PASS_DEMANDS, demand_line_read},
	{"at", PASS_EVENTS, event_line_read},
	{"override", PASS_TOPOLOGY, override_line_read},
};

static void reader_pass(struct reader *reader, const struct text *start, enum pass pass)
{
	struct text text = *start;
	struct line line;
	size_t index;

	while (line_read(&line, &text))
		if (line_keyword(&line, "directive", KEYWORDS(statements), &index) &&
		    statements[index].pass == pass)
			statements[index].read(reader, &line);
}

/* Warnings are left to network_check_config(), which also knows what --set changes. */
static bool layers_check(const struct config_layer *layers, size_t count,
			 struct diagnostics *diagnostics)
{
	struct diagnostics quiet = {0};
	struct config config;
	const bool good = config_from_layers(&config, layers, count, &quiet) ||
			  config_from_layers(&config, layers, count, diagnostics);

	diagnostics_free(&quiet);
	config_free(&config);
	return good;
}

/* Each override is a layer of its own, since like --set it may repeat an earlier one. */
static void reader_check_configs(const struct reader *reader, const struct text *text)
{
	const struct network *network = reader->network;
	const char *file = text->where.file;
	const size_t count = 2 + network->override_count;
	struct config_layer *layers = xcalloc(count, sizeof(*layers));

	layers[0] = (struct config_layer){file, network->config, network->config_count,
					  reader->shared.numbers};
	for (size_t i = 0; i < network->override_count; i++)
		layers[2 + i] = (struct config_layer){file, &network->overrides[i], 1,
						      &reader->overrides.numbers[i]};

	const bool good = layers_check(layers, count, text->diagnostics);

	for (size_t i = 0; good && i < network->router_count; i++) {
		const struct network_router *router = &network->routers[i];

		layers[1] = (struct config_layer){file, router->config, router->config_count,
						  reader->own[i].numbers};
		if (router->config_count > 0)
			layers_check(layers, count, text->diagnostics);
	}
	free(layers);
}

void network_read(struct network *network, struct text *text)
{
	const size_t errors = text->diagnostics->errors;
	struct reader reader = {.network = network, .own = xcalloc(0, sizeof(*reader.own))};

	for (enum pass pass = 0; pass < PASS_COUNT && text->diagnostics->errors == errors; pass++)
		reader_pass(&reader, text, pass);
	if (text->diagnostics->errors == errors && network->router_count == 0)
		diagnostics_error(text->diagnostics, text->where,
				  "there are no routers; add a line such as 'link a b bandwidth "
				  "10mbit'");
	reader_check_configs(&reader, text);
	network_sort_events(network);
	for (size_t i = 0; i < network->router_count; i++)
		free(reader.own[i].numbers);
	free(reader.own);
	free(reader.shared.numbers);
	free(reader.overrides.numbers);
}

void network_read_demands(struct network *network, struct text *text)
{
	static const char *const only[] = {"demand"};
	const size_t errors = text->diagnostics->errors;
	struct reader reader = {.network = network};
	struct line line;
	size_t index;

	while (line_read(&line, text))
		if (line_keyword(&line, "directive for a file of demands", KEYWORDS(only), &index))
			demand_line_read(&reader, &line);
	if (text->diagnostics->errors == errors && network->demand_count == 0)
		diagnostics_error(text->diagnostics, text->where,
				  "there are no demands; add a line such as 'demand a b 10mbit'");
}

static void router_print(const struct network *network, size_t index, FILE *out)
{
	const struct network_router *router = &network->routers[index];

	fputs("router", out);
	router_name_print(network, index, out);
	fputs(router->gateway ? " gateway\n" : "\n", out);
	for (size_t i = 0; i < router->config_count; i++) {
		fputs("router", out);
		router_name_print(network, index, out);
		fprintf(out, " config %s\n", router->config[i]);
	}
}

void network_print(const struct network *network, FILE *out)
{
	for (size_t i = 0; i < network->config_count; i++)
		fprintf(out, "config %s\n", network->config[i]);
	for (size_t i = 0; i < network->router_count; i++)
		router_print(network, i, out);
	for (size_t i = 0; i < network->link_count; i++)
		network_print_link(network, &network->links[i], out);
	for (size_t i = 0; i < network->demand_count; i++)
		network_print_demand(network, &network->demands[i], out);
	for (size_t i = 0; i < network->event_count; i++) {
		fprintf(out, "at %s ", duration_text(network->events[i].at_us).text);
		network_print_event(network, &network->events[i], out);
		fputc('\n', out);
	}
	for (size_t i = 0; i < network->override_count; i++)
		fprintf(out, "override %s\n", network->overrides[i]);
}

/* An option may hold several lines, or only a comment. */
void network_print_override(const char *directive, FILE *out)
{
	struct diagnostics unheeded = {0};
	struct text text;
	struct line line;

	text_start(&text, NULL, directive, strlen(directive), &unheeded);
	while (line_read(&line, &text)) {
		char *words = line_rest(&line);

		fprintf(out, "override %s\n", words);
		free(words);
	}
	diagnostics_free(&unheeded);
}
