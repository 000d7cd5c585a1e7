/* Turns a NETWORK argument and its options into the description of a lab. */
#include <err.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "lab/options.h"
#include "lab/routing/daemon.h"
#include "lab/routing/weights.h"
#include "lib/units.h"

#define WORDS_MAX 32
/* The least that tc accepts, and the most that it counts correctly on every kernel. */
#define BANDWIDTH_MIN_BPS 1e3
#define BANDWIDTH_MAX_BPS 1e12

struct words {
	char *copy;
	char *items[WORDS_MAX];
	size_t count;
};

static struct words words_split(const char *option, const char *text)
{
	struct words words = {.copy = xstrdup(text)};
	char *state;

	for (char *word = strtok_r(words.copy, " \t", &state); word;
	     word = strtok_r(NULL, " \t", &state)) {
		if (words.count == WORDS_MAX)
			usage_error("%s: '%s' has too many words", option, text);
		words.items[words.count++] = word;
	}
	if (words.count == 0)
		usage_error("%s needs a value", option);
	return words;
}

static _Noreturn void words_reject(const char *option, const char *text,
				   const struct diagnostics *diagnostics)
{
	usage_error("%s '%s': %s", option, text, diagnostics->items[0].text);
}

static void demands_replace(struct network *network, const struct word_list *demands)
{
	struct diagnostics warnings = {0};

	network_drop_demands(network, (struct location){"--demand", 0}, &warnings);
	diagnostics_flush(&warnings);
	network->demands =
		xreallocarray(network->demands, demands->count, sizeof(*network->demands));
	for (network->demand_count = 0; network->demand_count < demands->count;
	     network->demand_count++) {
		const char *text = demands->words[network->demand_count];
		struct words words = words_split("--demand", text);
		struct diagnostics diagnostics = {0};

		if (!network_parse_demand(network, words.items, words.count,
					  &network->demands[network->demand_count], &diagnostics))
			words_reject("--demand", text, &diagnostics);
		diagnostics_free(&diagnostics);
		free(words.copy);
	}
}

static void event_add(struct network *network, const char *text)
{
	struct words words = words_split("--at", text);
	struct diagnostics diagnostics = {0};
	struct network_event event;
	uint64_t at_us;
	const char *problem = duration_parse(words.items[0], &at_us);

	if (problem)
		usage_error("--at: '%s' %s", words.items[0], problem);
	if (!network_parse_event(network, words.items + 1, words.count - 1, &event, &diagnostics))
		words_reject("--at", text, &diagnostics);
	diagnostics_free(&diagnostics);
	free(words.copy);
	event.at_us = at_us;

	size_t place = network->event_count++;
	network->events = xreallocarray(network->events, network->event_count, sizeof(event));
	for (; place > 0 && network->events[place - 1].at_us > at_us; place--)
		network->events[place] = network->events[place - 1];
	network->events[place] = event;
}

static void bandwidth_scale(uint64_t *bandwidth_bps, double factor)
{
	if (*bandwidth_bps > 0)
		*bandwidth_bps = (uint64_t)clamp(round((double)*bandwidth_bps * factor),
						 BANDWIDTH_MIN_BPS, BANDWIDTH_MAX_BPS);
}

static void network_adjust(struct network *network, const struct options *options)
{
	if (options->demands.count > 0)
		demands_replace(network, &options->demands);
	for (size_t i = 0; i < options->events.count; i++)
		event_add(network, options->events.words[i]);
	network_scale_demands(network, options->scale);
	for (size_t i = 0; options->ipv6 && i < network->demand_count; i++)
		network->demands[i].family = FAMILY_IPV6;
	for (size_t i = 0; i < network->link_count; i++) {
		struct network_link *link = &network->links[i];

		if (options->bandwidth_scale != 1 && (link->traces[0] || link->traces[1]))
			usage_error("--bandwidth-scale cannot change a link that follows a trace");
		bandwidth_scale(&link->bandwidth_bps[0], options->bandwidth_scale);
		bandwidth_scale(&link->bandwidth_bps[1], options->bandwidth_scale);
		link->hidden |= options->hidden;
		link->priority |= options->priority;
	}
	for (size_t i = 0; i < network->event_count; i++)
		if (network->events[i].kind == NETWORK_LINK_BANDWIDTH)
			bandwidth_scale(&network->events[i].rate_bps, options->bandwidth_scale);
}

static void splits_choose(struct lab *lab, const struct word_list *splits)
{
	for (size_t i = 0; i < splits->count; i++) {
		struct words words = words_split("--split", splits->words[i]);

		weights_choose(lab, words.items, words.count);
		free(words.copy);
	}
	weights_check(lab);
}

void experiment_open(struct lab *lab, struct network *network, const char *argument,
		     const struct options *options)
{
	const struct network_options opening = {options->demands_path, options->seed,
						&options->assumptions, options->demands.count > 0};
	const struct daemon *daemon = options->daemon;
	struct diagnostics diagnostics = {0};
	bool opened = network_open(network, argument, &opening, &diagnostics);

	diagnostics_flush(&diagnostics);
	if (!opened)
		exit(1);
	network_print_notes(network, "", stderr);
	network_adjust(network, options);

	*lab = (struct lab){
		.network = network, .daemon = daemon, .seed = options->seed, .lean = options->lean};
	topology_plan(lab);
	splits_choose(lab, &options->splits);
	if (!daemons_plan(lab, options->sets.words, options->sets.count))
		exit(options->sets.count > 0 ? EXIT_USAGE : 1);
	lab->burst_us = network_burst_us(network, options->sets.words, options->sets.count);
	uplinks_plan(lab);
	path_require("ip", "iproute2");
	path_require("tc", "iproute2");
	for (size_t i = 0; i < DAEMON_PROCESSES_MAX && daemon->commands[i]; i++)
		path_require(daemon->commands[i][0], daemon->package);
}

void experiment_free(struct lab *lab, struct network *network)
{
	for (size_t router = 0; router < network->router_count; router++)
		config_free(&lab->routers[router].config);
	free(lab->weights);
	free(lab->routers);
	free(lab->links);
	free(lab->ends);
	network_free(network);
}
