/* mindelay-sim sweep: the same experiment again for each value of one setting. */
#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "sim/run/json.h"
#include "sim/run/setup.h"
#include "sim/run/text.h"

#define EVERY_ALGORITHM "algorithm=gallager,potential,dual,quadratic,shortest"

struct sweep_settings {
	struct setup setup;
	const char *vary;
};

/* One value, and all that its run needs. */
struct point {
	const char *value;
	char *directive;
	char **overrides;
	uint64_t burst_us;
	struct network network; /* shares all but its demands and events with the invocation's */
	struct experiment experiment;
	struct result result;
};

struct sweep {
	char *name; /* the values are cut from the same allocation */
	struct point *points;
	size_t count;
};

/* Where the values begin: after the equals sign, or else after the space before the first comma. */
static size_t find_separator(const char *text)
{
	const char *equals = strchr(text, '=');
	size_t place = strcspn(text, ",");

	if (equals)
		return (size_t)(equals - text);
	while (place > 0 && text[place] != ' ')
		place--;
	return place;
}

static const char *parse_vary(void *untyped, const char *text)
{
	struct sweep_settings *settings = untyped;

	if (settings->vary)
		return "is a second setting; a sweep varies one";
	if (find_separator(text) == 0)
		return "lacks a name or values; expected a form such as eta=0.5,1,2";
	settings->vary = text;
	return NULL;
}

static char *trim(char *text)
{
	size_t length = strlen(text);

	while (length > 0 && isspace((unsigned char)text[length - 1]))
		text[--length] = '\0';
	return text + strspn(text, " \t");
}

static struct sweep sweep_split(const char *text)
{
	struct sweep sweep = {.name = xstrdup(text)};
	char *rest = sweep.name + find_separator(text);

	*rest++ = '\0';
	trim(sweep.name);
	while (rest) {
		sweep.points = array_extend(sweep.points, sweep.count, sizeof(*sweep.points));
		sweep.points[sweep.count++].value = trim(strsep(&rest, ","));
	}
	return sweep;
}

static void sweep_free(struct sweep *sweep)
{
	for (size_t i = 0; i < sweep->count; i++) {
		struct point *point = &sweep->points[i];

		result_free(&point->result);
		free(point->network.demands);
		free(point->network.events);
		free(point->overrides);
		free(point->directive);
	}
	free(sweep->points);
	free(sweep->name);
}

static void *copy_array(const void *array, size_t count, size_t size)
{
	void *copy = xcalloc(count + 1, size);

	return count > 0 ? memcpy(copy, array, count * size) : copy;
}

static bool accept_value(const struct point *point, const char *problem)
{
	if (problem)
		warnx("--vary: '%s' %s", point->value, problem);
	return !problem;
}

static bool point_set_scale(struct point *point)
{
	double scale;

	if (!accept_value(point, scale_parse(&scale, point->value)))
		return false;
	network_scale_demands(&point->network, scale);
	return true;
}

static bool point_set_directive(struct point *point, const char *name)
{
	struct world_options *world = &point->experiment.world;
	const size_t size = strlen(name) + strlen(point->value) + 2;
	struct diagnostics diagnostics = {0};

	point->directive = xcalloc(size, 1);
	snprintf(point->directive, size, "%s %s", name, point->value);
	point->overrides = overrides_with(world, point->directive);

	const struct config_layer options = {"--vary", world->overrides, world->override_count,
					     NULL};
	const bool valid = network_check_config(&point->network, &options, &diagnostics);

	if (diagnostics.count > 0)
		warnx("with '%s':", point->directive);
	diagnostics_flush(&diagnostics);
	point->burst_us =
		network_burst_us(&point->network, world->overrides, world->override_count);
	return valid;
}

/* False, after a message, if the value is wrong. */
static bool point_prepare(struct point *point, const char *name,
			  const struct invocation *invocation, const struct experiment *experiment)
{
	const struct network *network = invocation->network;

	point->experiment = *experiment;
	point->burst_us = invocation->burst_us;
	point->network = *network;
	point->network.demands =
		copy_array(network->demands, network->demand_count, sizeof(*network->demands));
	point->network.events =
		copy_array(network->events, network->event_count, sizeof(*network->events));
	if (strcmp(name, "scale") == 0)
		return point_set_scale(point);
	if (strcmp(name, "seed") == 0)
		return accept_value(point, seed_parse(&point->experiment.world.seed, point->value));
	if (strcmp(name, "fixed-split") == 0)
		return accept_value(point, lean_parse(&point->experiment.world, point->value));
	if (strcmp(name, "noise") == 0)
		return accept_value(point,
				    percentage_parse(point->value, &point->experiment.world.noise));
	return point_set_directive(point, name);
}

/* The TCP figures get their own table, as the main one is too wide already. */
static void print_tcp(const struct sweep *sweep, int width)
{
	printf("\n%-*s  %10s  %10s  %10s  %10s  %13s  %5s  %9s\n", width, sweep->name, "FINISH",
	       "SMALL P50", "SMALL P95", "UNFINISHED", "GOODPUT", "JAIN", "REORDERED");
	for (size_t i = 0; i < sweep->count; i++) {
		const struct outcome *outcome = &sweep->points[i].result.outcome;
		const struct finish_summary *finish = &outcome->tcp.finish;

		printf("%-*s  %10s  %10s  %10s  %10" PRIu64 "  %13s  %5s  %9s\n", width,
		       sweep->points[i].value, text_of_finish(finish->mean_us).text,
		       text_of_finish(finish->small_median_us).text,
		       text_of_finish(finish->small_p95_us).text, finish->unfinished,
		       text_of_goodput(&outcome->tcp).text, text_of_fairness(&outcome->tcp).text,
		       text_of_reordering(&outcome->measured).text);
	}
}

static void print_text(const struct sweep *sweep)
{
	size_t width = strlen(sweep->name);
	bool needs_packets = false;

	for (size_t i = 0; i < sweep->count; i++)
		width = (size_t)max_u64(width, strlen(sweep->points[i].value));
	text_print_heading(&sweep->points[0].result, "a sweep");
	printf("%-*s  %10s  %10s  %8s  %8s  %8s  %13s\n", (int)width, sweep->name, "DELAY",
	       "OPTIMUM", "LOSS", "MAX USE", "SETTLED", "CONTROL");
	for (size_t i = 0; i < sweep->count; i++) {
		const struct result *result = &sweep->points[i].result;
		const struct outcome *outcome = &result->outcome;

		printf("%-*s  %10s  %10s  %8s  %8s  %8s  %13s\n", (int)width,
		       sweep->points[i].value, text_of_ms(tally_delay_ms(&outcome->measured)).text,
		       text_of_ms(result->optimum_ms).text,
		       text_of_fraction(tally_loss(&outcome->measured)).text,
		       text_of_fraction(outcome->max_utilization).text,
		       text_of_seconds(outcome->settle_s).text,
		       rate_display(result_control_bps(result)).text);
		needs_packets |= text_needs_packets(result);
	}
	if (result_has_tcp(&sweep->points[0].result))
		print_tcp(sweep, (int)width);
	if (needs_packets)
		text_print_packet_advice();
}

static void print_json(const struct sweep *sweep, const struct experiment *experiment)
{
	json_t *object = json_of_setup(&sweep->points[0].network, experiment);

	put_text(object, "varied", sweep->name);

	json_t *points = put_array(object, "points");

	for (size_t i = 0; i < sweep->count; i++) {
		json_t *point = append_object(points);

		put_text(point, "value", sweep->points[i].value);
		json_add_figures(point, &sweep->points[i].result);
	}
	json_emit(object);
}

static bool write_report(const char *path, const struct sweep *sweep,
			 const struct invocation *invocation, const struct experiment *experiment)
{
	struct report_point *points = xcalloc(sweep->count, sizeof(*points));
	const bool one_algorithm = strcmp(sweep->name, "algorithm") != 0;
	struct facts facts;

	for (size_t i = 0; i < sweep->count; i++) {
		const struct result *result = &sweep->points[i].result;

		points[i] = (struct report_point){
			.value = sweep->points[i].value,
			.delay_ms = tally_delay_ms(&result->outcome.measured),
			.loss = tally_loss(&result->outcome.measured),
			.settle_s = result->outcome.settle_s,
			.control_bps = result_control_bps(result),
			.finish_ms = result->outcome.tcp.finish.mean_us / MILLISECOND_US,
			.small_p95_finish_ms =
				result->outcome.tcp.finish.small_p95_us / MILLISECOND_US,
			.goodput_bps = result->outcome.tcp.goodput_bps,
			.series = result->series,
		};
	}
	facts_gather(&facts, experiment,
		     one_algorithm ? sweep->points[0].result.outcome.algorithm : "varied");

	const struct report_sweep report = {
		.program = PROGRAM_NAME " sweep",
		.network = invocation->network,
		.burst_us = invocation->burst_us,
		.facts = facts.rows,
		.fact_count = facts.count,
		.directive = sweep->name,
		.points = points,
		.point_count = sweep->count,
	};
	const bool written = report_write_sweep(path, &report) || complain_of_file(path);

	facts_free(&facts);
	free(points);
	return written;
}

static int sweep_perform(struct sweep *sweep, const struct invocation *invocation,
			 const struct setup *setup)
{
	struct experiment experiment;

	if (!setup_experiment(setup, invocation, &experiment))
		return EXIT_USAGE;
	/*
	 * Average over several rounds, since the last one alone misleads if the routes oscillate.
	 */
	if (experiment.measure_from_us == NEVER_US && experiment.model == &fluid_model)
		experiment.measure_from_us = experiment.duration_us / 4 * 3;
	/* Validate all values first, so that a typo in the last does not waste the earlier runs. */
	for (size_t i = 0; i < sweep->count; i++) {
		if (!point_prepare(&sweep->points[i], sweep->name, invocation, &experiment))
			return EXIT_USAGE;
	}
	for (size_t i = 0; i < sweep->count; i++) {
		struct point *point = &sweep->points[i];
		const struct watch watch = {.label = point->value,
					    .keeps_series = setup->report_path};

		if (!result_measure(&point->result, &point->network, &point->experiment, &watch))
			return EXIT_FAILURE;
		if (!setup->no_optimum)
			result_judge(&point->result, point->burst_us);
	}
	if (invocation->json)
		print_json(sweep, &experiment);
	else
		print_text(sweep);
	if (setup->report_path && !write_report(setup->report_path, sweep, invocation, &experiment))
		return EXIT_FAILURE;
	return EXIT_SUCCESS;
}

static int sweep_run(const struct invocation *invocation, const void *untyped)
{
	const struct sweep_settings *settings = untyped;
	struct sweep sweep = sweep_split(settings->vary ? settings->vary : EVERY_ALGORITHM);
	const int status = sweep_perform(&sweep, invocation, &settings->setup);

	sweep_free(&sweep);
	return status;
}

static const struct option_row options[] = {
	{"vary", "NAME=A,B,...", "a directive, scale, noise, seed or fixed-split (every algorithm)",
	 .parse = parse_vary},
};

static const struct sweep_settings defaults = {.setup = SETUP_DEFAULTS};

const struct command sweep_command = {
	.name = "sweep",
	.summary = "run once for each value of a setting, such as --vary eta=0.5,1,2",
	.options = options,
	.option_count = COUNT_OF(options),
	.borrowed = &setup_options,
	.defaults = &defaults,
	.settings_size = sizeof(defaults),
	.run = sweep_run,
};
