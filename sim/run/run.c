/* mindelay-sim run: one experiment with the daemon's own code in every router. */
#include <stdlib.h>

#include "sim/run/json.h"
#include "sim/run/setup.h"
#include "sim/run/text.h"

struct run_settings {
	struct setup setup;
	const char *trace_path;
	const char *log_path;
	bool all;
};

/* With no path there is no file, and no error. */
static bool output_open(FILE **file, const char *path)
{
	*file = path ? fopen(path, "we") : NULL;
	return *file || !path || complain_of_file(path);
}

static bool output_close(FILE *file, const char *path)
{
	if (!file)
		return true;

	const bool failed = ferror(file);

	return (fclose(file) == 0 && !failed) || complain_of_file(path);
}

/* The same experiment under `shortest`, for the report to compare with. */
static bool measure_baseline(struct result *baseline, const struct result *result)
{
	char directive[] = "algorithm shortest";
	struct experiment experiment = *result->experiment;
	char **overrides = overrides_with(&experiment.world, directive);

	experiment.world.log = NULL;
	experiment.world.fixed_split = false;

	const bool ran =
		result_measure(baseline, result->network, &experiment,
			       &(struct watch){.label = "shortest paths", .keeps_series = true});

	free(overrides);
	return ran;
}

/* The same experiment under a split by capacity, if it had transfers. */
static bool measure_fixed(struct result *fixed, const struct result *result)
{
	struct experiment experiment = *result->experiment;

	if (experiment.world.fixed_split || result->outcome.tcp.finish.count == 0)
		return true;
	experiment.world.log = NULL;
	experiment.world.fixed_split = true;
	return result_measure(fixed, result->network, &experiment,
			      &(struct watch){.label = "fixed split", .keeps_series = true});
}

static bool write_report(const char *path, const struct result *result, uint64_t burst_us)
{
	struct result baseline;
	struct result fixed = {0};
	struct facts facts;

	if (!measure_baseline(&baseline, result))
		return false;
	if (!measure_fixed(&fixed, result)) {
		result_free(&baseline);
		return false;
	}
	facts_gather(&facts, result->experiment, result->outcome.algorithm);

	const struct report_run run = {
		.program = PROGRAM_NAME " run",
		.network = result->network,
		.burst_us = burst_us,
		.facts = facts.rows,
		.fact_count = facts.count,
		.measured = result->series,
		.shortest = baseline.series,
		.fixed = fixed.series,
		.measured_finish = result->outcome.tcp.finish,
		.shortest_finish = baseline.outcome.tcp.finish,
		.fixed_finish = fixed.outcome.tcp.finish,
		.label = result->experiment->world.fixed_split ? "fixed split" : NULL,
		.summary_from_us = result_has_tcp(result) ? result->outcome.measured_from_us : 0,
	};
	const bool written = report_write_run(path, &run) || complain_of_file(path);

	facts_free(&facts);
	result_free(&fixed);
	result_free(&baseline);
	return written;
}

static bool run_and_print(const struct invocation *invocation, const struct run_settings *settings,
			  const struct experiment *experiment, FILE *trace)
{
	const char *report_path = settings->setup.report_path;
	const struct watch watch = {.label = "run", .keeps_series = report_path, .trace = trace};
	struct result result;

	if (!result_measure(&result, invocation->network, experiment, &watch))
		return false;
	if (!settings->setup.no_optimum)
		result_judge(&result, invocation->burst_us);
	if (invocation->json) {
		json_t *object = json_of_setup(result.network, experiment);

		json_add_figures(object, &result);
		json_add_details(object, &result);
		json_emit(object);
	} else {
		text_print_result(&result, settings->all);
	}

	const bool written =
		!report_path || write_report(report_path, &result, invocation->burst_us);

	result_free(&result);
	return written;
}

static int run_run(const struct invocation *invocation, const void *untyped)
{
	const struct run_settings *settings = untyped;
	struct experiment experiment;
	FILE *trace = NULL;

	if (!setup_experiment(&settings->setup, invocation, &experiment))
		return EXIT_USAGE;

	bool done = output_open(&trace, settings->trace_path) &&
		    output_open(&experiment.world.log, settings->log_path) &&
		    run_and_print(invocation, settings, &experiment, trace);

	done &= output_close(trace, settings->trace_path);
	done &= output_close(experiment.world.log, settings->log_path);
	return done ? EXIT_SUCCESS : EXIT_FAILURE;
}

#define FIELD(name) offsetof(struct run_settings, name)

static const struct option_row options[] = {
	{"all", NULL, "list every link and demand, not only the worst", option_flag,
	 .offset = FIELD(all)},
	{"trace", "FILE", "write each round's delay, loss and link loads, as TSV", option_text,
	 .offset = FIELD(trace_path)},
	{"log", "FILE", "write every router's log and FIB changes", option_text,
	 .offset = FIELD(log_path)},
};

static const struct run_settings defaults = {.setup = SETUP_DEFAULTS};

const struct command run_command = {
	.name = "run",
	.summary = "simulate the daemons, and compare them with the optimum",
	.options = options,
	.option_count = COUNT_OF(options),
	.borrowed = &setup_options,
	.defaults = &defaults,
	.settings_size = sizeof(defaults),
	.run = run_run,
};
