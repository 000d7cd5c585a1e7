/* Passes a result to the HTML report that the simulator also uses. */
#include <err.h>
#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#include "lab/print.h"
#include "lab/routing/daemon.h"
#include "lib/units.h"
#include "report/report.h"

static struct report_series series_from_trace(const struct lab *lab, const json_t *trace)
{
	double *load_bps = xcalloc(lab->end_count, sizeof(*load_bps));
	struct report_series series = {0};
	const json_t *row;
	size_t i;

	json_array_foreach(trace, i, row) {
		const json_t *loads = json_object_get(row, "load_bps");
		const json_t *drops = json_object_get(row, "dropped_bps");
		struct report_sample sample = {
			.at_us = (uint64_t)round(field_figure(row, "at_s") * 1e6),
			.delay_ms = field_figure(row, "mean_delay_ms"),
			.loss = field_figure(row, "loss"),
			.load_bps = load_bps};

		for (size_t end = 0; end < lab->end_count; end++)
			load_bps[end] = json_number_value(json_array_get(loads, end)) +
					json_number_value(json_array_get(drops, end));
		report_series_add(&series, &sample, lab->network->link_count);
	}
	free(load_bps);
	return series;
}

static struct finish_summary finish_from_result(const json_t *result)
{
	return (struct finish_summary){
		.count = (uint64_t)field_number(result, "transfers"),
		.unfinished = (uint64_t)field_number(result, "unfinished_transfers"),
		.mean_us = 1000 * field_figure(result, "mean_finish_ms"),
		.small_median_us = 1000 * field_figure(result, "small_median_finish_ms"),
		.small_p95_us = 1000 * field_figure(result, "small_p95_finish_ms")};
}

void page_check_path(const char *path)
{
	bool existed = access(path, F_OK) == 0;
	int fd = open(path, O_WRONLY | O_CREAT | O_CLOEXEC, 0666);

	if (fd < 0)
		err(1, "cannot write %s", path);
	close(fd);
	if (!existed)
		unlink(path);
}

bool page_write(const char *path, const struct lab *lab, const json_t *result,
		const json_t *shortest, const json_t *fixed)
{
	const struct router_params *params = &lab->routers[0].config.router;
	struct unit_text duration = duration_display(field_figure(result, "duration_s") * 1e6);
	struct unit_text eta = number_text(params->eta);
	const struct report_fact facts[] = {
		{"daemon", lab->daemon->name},
		{"duration", duration.text},
		{"algorithm", algorithm_name(params->algorithm)},
		{"eta", eta.text},
	};
	struct report_run run = {
		.program = shortest ? "mindelay-lab demo" : "mindelay-lab run",
		.network = lab->network,
		.label = lab->daemon == &static_daemon ? "fixed split" : lab->daemon->name,
		.burst_us = lab->burst_us,
		.summary_from_us = (uint64_t)round(field_figure(result, "warm_up_s") * 1e6),
		.facts = facts,
		.fact_count = lab->daemon == &mindelay_daemon ? COUNT_OF(facts) : 2,
		.measured = series_from_trace(lab, json_object_get(result, "trace")),
		.shortest = series_from_trace(lab, json_object_get(shortest, "trace")),
		.fixed = series_from_trace(lab, json_object_get(fixed, "trace")),
		.measured_finish = finish_from_result(result),
		.shortest_finish = finish_from_result(shortest),
		.fixed_finish = finish_from_result(fixed),
	};
	bool written = report_write_run(path, &run);

	if (!written)
		warn("cannot write %s", path);
	report_series_free(&run.measured);
	report_series_free(&run.shortest);
	report_series_free(&run.fixed);
	return written;
}
