/* Lays the solver's figures beside a run's, solving again wherever an event changes the network. */
#include "report/timeline.h"

#include <math.h>
#include <stdlib.h>

#include "report/html.h"
#include "report/map.h"
#include "report/series.h"

#define GAP 1e-4
#define ITERATIONS_MAX 200 /* limits the wait for a nearly overloaded network */
#define SOLVES_MAX 40	   /* after these there is a blank, up to the last event */

/* A sample covers the interval before its time, so it excludes an event at exactly that time. */
static struct solve_options options_before(const struct report_run *run, uint64_t at_us)
{
	return (struct solve_options){
		.burst_us = run->burst_us,
		.at_us = max_u64(at_us, 1) - 1,
		.gap = GAP,
		.iterations_max = ITERATIONS_MAX,
	};
}

static size_t events_before(const struct network *network, uint64_t at_us)
{
	size_t count = 0;

	while (count < network->event_count && network->events[count].at_us < at_us)
		count++;
	return count;
}

/* Fills in a track at the times of the measured one. */
static void track_solve(struct timeline *timeline, const struct report_run *run, enum track_id id)
{
	const struct network *network = run->network;
	const struct report_series *times = &timeline->tracks[TRACK_MEASURED].series;
	const size_t last_phase = events_before(network, timeline->end_us);
	struct solution solution = {0};
	size_t solved_phase = SIZE_MAX;
	size_t solves = 0;

	for (size_t i = 0; i < times->count; i++) {
		struct report_sample sample = {times->samples[i].at_us, NAN, NAN, NULL};
		const struct solve_options options = options_before(run, sample.at_us);
		const size_t phase = events_before(network, sample.at_us);

		if (phase != solved_phase && (solves++ < SOLVES_MAX || phase == last_phase)) {
			solution_free(&solution);
			solution = solve(network, id == TRACK_OPTIMUM ? SOLVE_OPTIMUM : SOLVE_ECMP,
					 &options);
			solved_phase = phase;
		}
		if (phase == solved_phase)
			sample = (struct report_sample){sample.at_us, solution.mean_delay_ms,
							solution.loss, solution.load_bps};
		report_series_add(&timeline->tracks[id].series, &sample, network->link_count);
	}
	if (id == TRACK_OPTIMUM && solution.fault != NULL)
		timeline->fault = xstrdup(solution.fault);
	solution_free(&solution);
}

struct timeline timeline_make(const struct report_run *run)
{
	const struct network *network = run->network;
	const size_t links = network->link_count;
	const bool shortest_ran = run->shortest.count > 0;
	struct timeline timeline = {.end_us = series_end_us(&run->measured)};
	const struct solve_options at_end = options_before(run, timeline.end_us);
	struct track *tracks = timeline.tracks;

	timeline.final_from_us = run->summary_from_us > 0
					 ? run->summary_from_us
					 : final_stretch_us(network, timeline.end_us);
	timeline.problem = problem_make(network, &at_end);
	timeline.has_tcp = run->measured_finish.count > 0;
	for (size_t i = 0; i < network->demand_count; i++)
		timeline.has_tcp |= network->demands[i].kind == TRAFFIC_TCP;

	tracks[TRACK_MEASURED].style = (struct line){
		.label = run->label != NULL ? run->label : "mindelay", .color = chart_color(0)};
	tracks[TRACK_SHORTEST].style = (struct line){
		.label = "shortest paths", .color = chart_color(1), .dashed = !shortest_ran};
	tracks[TRACK_FIXED].style = (struct line){.label = "fixed split", .color = chart_color(2)};
	tracks[TRACK_OPTIMUM].style =
		(struct line){.label = "optimum", .color = COLOR_TEXT, .dashed = true};
	tracks[TRACK_MEASURED].series = series_thin(&run->measured, CHART_POINTS_MAX, links);
	tracks[TRACK_FIXED].series = series_thin(&run->fixed, CHART_POINTS_MAX, links);
	tracks[TRACK_MEASURED].finish = run->measured_finish;
	tracks[TRACK_SHORTEST].finish = run->shortest_finish;
	tracks[TRACK_FIXED].finish = run->fixed_finish;
	if (shortest_ran)
		tracks[TRACK_SHORTEST].series =
			series_thin(&run->shortest, CHART_POINTS_MAX, links);
	else if (!timeline.has_tcp)
		track_solve(&timeline, run, TRACK_SHORTEST);
	if (!timeline.has_tcp)
		track_solve(&timeline, run, TRACK_OPTIMUM);
	for (size_t i = 0; i < TRACK_COUNT; i++)
		tracks[i].final =
			series_mean_after(&tracks[i].series, timeline.final_from_us, links);
	return timeline;
}

void timeline_free(struct timeline *timeline)
{
	for (size_t i = 0; i < TRACK_COUNT; i++) {
		report_series_free(&timeline->tracks[i].series);
		free(timeline->tracks[i].final.load_bps);
	}
	problem_free(&timeline->problem);
	free(timeline->fault);
}

void timeline_plot(const struct timeline *timeline, struct chart *chart, figure_function *figure)
{
	for (size_t i = 0; i < TRACK_COUNT; i++)
		chart_add(chart, timeline->tracks[i].style, &timeline->tracks[i].series, figure,
			  NULL);
}

void timeline_maps(FILE *out, const struct timeline *timeline)
{
	struct map_view views[TRACK_COUNT];
	size_t count = 0;

	for (size_t i = 0; i < TRACK_COUNT; i++)
		if (timeline->tracks[i].series.count > 0 || i == TRACK_MEASURED)
			views[count++] = (struct map_view){timeline->tracks[i].style.label,
							   timeline->tracks[i].final.load_bps};
	map_section(out, &timeline->problem, views, count);
}
