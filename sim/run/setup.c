/* The options that describe an experiment. */
#include "sim/run/setup.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "lib/spelling.h"

#define DURATION_MAX_US (86400 * SECOND_US)
#define LEAN_MAX 100
#define FIELD(name) offsetof(struct setup, name)

static struct experiment *experiment_of(void *settings)
{
	return &((struct setup *)settings)->experiment;
}

static const char *parse_duration(void *settings, const char *text)
{
	uint64_t *duration_us = &experiment_of(settings)->duration_us;
	const char *problem = duration_parse(text, duration_us);

	if (!problem && (*duration_us < MILLISECOND_US || *duration_us > DURATION_MAX_US))
		return "is out of range; expected 1ms to 86400s";
	return problem;
}

static const char *parse_model(void *settings, const char *text)
{
	const struct traffic_model *const models[] = {&fluid_model, &packet_model};
	const char *const names[] = {fluid_model.name, packet_model.name};
	const size_t found = keywords_find(KEYWORDS(names), text);

	if (found == KEYWORD_NONE)
		return "is not a model; expected fluid or packet";
	experiment_of(settings)->model = models[found];
	return NULL;
}

static const char *parse_forwarding(void *settings, const char *text)
{
	static const char *const names[] = {
		[FORWARDING_FLOWS] = "flows",
		[FORWARDING_PACKETS] = "packets",
		[FORWARDING_LINEAR] = "linear",
		[FORWARDING_QUADRATIC] = "quadratic",
	};
	const size_t found = keywords_find(KEYWORDS(names), text);

	if (found == KEYWORD_NONE)
		return "is not a way to forward; expected flows, packets, linear or quadratic";
	experiment_of(settings)->traffic.forwarding = (enum forwarding)found;
	((struct setup *)settings)->packet_option = "forwarding";
	return NULL;
}

static const char *parse_sizes(void *settings, const char *text)
{
	static const char *const names[] = {"constant", "exponential"};
	const size_t found = keywords_find(KEYWORDS(names), text);

	if (found == KEYWORD_NONE)
		return "is not a law of sizes; expected constant or exponential";
	experiment_of(settings)->traffic.exponential_sizes = found == 1;
	((struct setup *)settings)->packet_option = "sizes";
	return NULL;
}

const char *lean_parse(struct world_options *world, const char *text)
{
	const bool shortest = strcmp(text, "shortest") == 0;
	const char *problem = shortest ? NULL : number_parse(text, &world->lean);

	world->fixed_split = true;
	if (shortest)
		world->lean = INFINITY;
	else if (!problem && (world->lean < 0 || world->lean > LEAN_MAX))
		return "is out of range; expected 0 for a split by capacity, up to 100";
	return problem;
}

static const char *parse_fixed_split(void *settings, const char *text)
{
	return lean_parse(&experiment_of(settings)->world, text);
}

static const struct option_row options[] = {
	{"duration", "TIME", "simulated, from when the demands start (20s)",
	 .parse = parse_duration},
	{"model", "NAME", "of traffic: fluid, or packet (the default with TCP)",
	 .parse = parse_model},
	{"fixed-split", "LEAN", "no daemons, but weights by capacity / distance^LEAN",
	 .parse = parse_fixed_split},
	{"forwarding", "HOW", "of packets: flows (the default), packets, linear, quadratic",
	 .parse = parse_forwarding},
	{"sizes", "LAW", "of packets: constant (the default) or exponential", .parse = parse_sizes},
	{"noise", "PERCENT", "standard deviation of the error in measured loads", option_percentage,
	 .offset = FIELD(experiment.world.noise)},
	{"measure-from", "TIME", "average the figures from this time to the end", option_duration,
	 .offset = FIELD(experiment.measure_from_us)},
	{"no-optimum", NULL, "save the time that solving for it takes", option_flag,
	 .offset = FIELD(no_optimum)},
	{"report", "FILE", "write an HTML page with charts", option_text,
	 .offset = FIELD(report_path)},
};

const struct option_table setup_options = {options, .count = COUNT_OF(options)};

bool setup_experiment(const struct setup *setup, const struct invocation *invocation,
		      struct experiment *experiment)
{
	*experiment = setup->experiment;
	experiment->world.seed = invocation->seed;
	experiment->world.overrides = invocation->overrides.words;
	experiment->world.override_count = invocation->overrides.count;
	if (!experiment->model)
		experiment->model = setup->packet_option || demands_have_tcp(invocation->network)
					    ? &packet_model
					    : &fluid_model;
	if (setup->packet_option && experiment->model != &packet_model) {
		warnx("--%s is about packets; use it with --model packet", setup->packet_option);
		return false;
	}
	if (experiment->measure_from_us != NEVER_US &&
	    experiment->measure_from_us >= experiment->duration_us) {
		warnx("--measure-from leaves nothing to measure; the run ends at %s",
		      duration_text(experiment->duration_us).text);
		return false;
	}
	if (network_outlasts(invocation->network, experiment->duration_us))
		warnx("warning: the run ends before the last event; use a longer "
		      "--duration");
	return true;
}

char **overrides_with(struct world_options *world, char *directive)
{
	char **overrides = xcalloc(world->override_count + 1, sizeof(*overrides));

	for (size_t i = 0; i < world->override_count; i++)
		overrides[i] = world->overrides[i];
	overrides[world->override_count++] = directive;
	world->overrides = overrides;
	return overrides;
}

static void facts_add(struct facts *facts, const char *name, const char *value)
{
	facts->rows = array_extend(facts->rows, facts->count, sizeof(*facts->rows));
	facts->rows[facts->count++] = (struct report_fact){name, value};
}

void facts_gather(struct facts *facts, const struct experiment *experiment, const char *algorithm)
{
	const struct world_options *world = &experiment->world;

	*facts = (struct facts){.duration = duration_text(experiment->duration_us),
				.noise = percentage_text(world->noise)};
	snprintf(facts->seed.text, sizeof(facts->seed.text), "%" PRIu64, world->seed);
	facts_add(facts, "algorithm", algorithm);
	snprintf(facts->lean.text, sizeof(facts->lean.text), "%g", world->lean);
	if (world->fixed_split)
		facts_add(facts, "lean", facts->lean.text);
	facts_add(facts, "model", experiment->model->name);
	facts_add(facts, "duration", facts->duration.text);
	facts_add(facts, "seed", facts->seed.text);
	if (world->noise > 0)
		facts_add(facts, "noise", facts->noise.text);
	for (size_t i = 0; i < world->override_count; i++)
		facts_add(facts, "set", world->overrides[i]);
}

void facts_free(struct facts *facts)
{
	free(facts->rows);
}
