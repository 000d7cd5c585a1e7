/* Watches an experiment round by round, and compares its end with the optimum. */
#include "sim/run/result.h"

#include <math.h>
#include <stdlib.h>

#include "network/solve/solve.h"
#include "sim/command.h"
#include "sim/progress.h"

#define NEAR_OPTIMUM 1.01
#define LOSS_ALLOWED 0.001 /* beyond what the links' own faults lose */

struct watcher {
	const struct watch *watch;
	struct result *result;
	struct progress progress;
};

static void trace_header(FILE *trace, const struct network *network)
{
	fputs("time_s\tdelay_ms\tloss\tmax_utilization", trace);
	for (size_t i = 0; i < 2 * network->link_count; i++) {
		const size_t *end = network->links[i / 2].end;

		fprintf(trace, "\t%s>%s", network->routers[end[i % 2]].name,
			network->routers[end[1 - i % 2]].name);
	}
	fputc('\n', trace);
}

static void trace_row(FILE *trace, const struct round_details *details)
{
	const struct round *round = details->round;

	fprintf(trace, "%.3f\t%.6g\t%.6g\t%.4f", (double)round->end_us / SECOND_US,
		tally_delay_ms(&round->tally), tally_loss(&round->tally), round->max_utilization);
	for (uint32_t i = 0; i < details->world->wire_count; i++)
		fprintf(trace, "\t%.0f", details->load_bps[i]);
	fputc('\n', trace);
}

static void observe_round(void *context, const struct round_details *details)
{
	struct watcher *watcher = context;
	struct result *result = watcher->result;
	const struct round *round = details->round;
	const struct report_sample sample = {
		.at_us = round->end_us,
		.delay_ms = tally_delay_ms(&round->tally),
		.loss = tally_loss(&round->tally),
		.load_bps = details->load_bps,
	};

	if (watcher->watch->keeps_series)
		report_series_add(&result->series, &sample, result->network->link_count);
	if (watcher->watch->trace)
		trace_row(watcher->watch->trace, details);
	progress_show(&watcher->progress, "%s: %.1f of %.1f s, mean delay %.2f ms",
		      watcher->watch->label, (double)round->end_us / SECOND_US,
		      (double)result->experiment->duration_us / SECOND_US, sample.delay_ms);
}

static void observe_startup(void *context, const struct world *world)
{
	struct watcher *watcher = context;

	progress_show(&watcher->progress, "%s: finding routes, %.1f s", watcher->watch->label,
		      (double)world->now_ns / SECOND_NS);
}

bool result_measure(struct result *result, const struct network *network,
		    const struct experiment *experiment, const struct watch *watch)
{
	struct watcher watcher = {.watch = watch, .result = result, .progress = progress_start()};
	struct experiment watched = *experiment;
	struct diagnostics diagnostics = {0};

	*result = (struct result){.network = network, .experiment = experiment, .optimum_ms = NAN};
	watched.observe = observe_round;
	watched.observe_startup = observe_startup;
	watched.context = &watcher;
	if (watch->trace)
		trace_header(watch->trace, network);

	const bool ran = experiment_run(network, &watched, &result->outcome, &diagnostics);

	progress_clear(&watcher.progress);
	if (ran && isnan(result->outcome.startup_s))
		warnx("warning: the demands started with routes still wrong: %s",
		      result->outcome.startup_fault.text);
	/* main() has already printed the warnings, so print diagnostics only on failure. */
	if (!ran)
		diagnostics_print(&diagnostics, stderr);
	diagnostics_free(&diagnostics);
	return ran;
}

static void observe_solver(void *context, const char *stage, double gap)
{
	progress_show(context, "%s: gap %.3g%%", stage, 100 * gap);
}

static double loss_allowed(const struct result *result)
{
	const struct outcome *outcome = &result->outcome;
	double allowed = LOSS_ALLOWED;

	for (size_t i = 0; i < 2 * result->network->link_count; i++)
		allowed += outcome->wires[i].defects.loss;
	return allowed;
}

void result_judge(struct result *result, uint64_t burst_us)
{
	struct progress progress = progress_start();
	const struct solve_options options = {
		.burst_us = burst_us,
		.at_us = result->experiment->duration_us - 1,
		.progress = observe_solver,
		.context = &progress,
	};
	struct solution optimum = solve(result->network, SOLVE_OPTIMUM, &options);

	progress_clear(&progress);
	if (optimum.status != SOLVE_OK)
		result->optimum_fault = xstrdup(optimum.fault);
	else
		result->optimum_ms = optimum.mean_delay_ms;
	/* The optimum uses the fluid's delay formula, so only fluid runs are compared with it. */
	if (result->experiment->model == &fluid_model)
		result->rounds_to_1pct = outcome_rounds_until(
			&result->outcome, NEAR_OPTIMUM * result->optimum_ms, loss_allowed(result));
	solution_free(&optimum);
}

void result_free(struct result *result)
{
	outcome_free(&result->outcome);
	free(result->optimum_fault);
	report_series_free(&result->series);
}

bool result_has_tcp(const struct result *result)
{
	return result->experiment->model == &packet_model && demands_have_tcp(result->network);
}

double result_control_bps(const struct result *result)
{
	const double seconds = (double)result->experiment->duration_us / SECOND_US;

	if (result->network->link_count == 0)
		return 0;
	return (double)result->outcome.control.bytes * 8 / seconds /
	       (double)(2 * result->network->link_count);
}
