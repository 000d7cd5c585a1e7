/* Charts of the share of all that a router sends which leaves by each of its links. */
#include "report/shares.h"

#include <math.h>
#include <stdlib.h>

#include "report/series.h"

#define ROUTERS_SHOWN 4
#define LINKS_SHOWN 6
#define SHARE_MIN 0.01 /* less may be control packets alone */

/* One of a router's links. Those that are down at the end count too. */
struct outlet {
	const struct problem *problem;
	size_t arc;
};

static double figure_share_percent(const struct report_sample *sample, const void *context)
{
	const struct outlet *outlet = context;
	const struct problem *problem = outlet->problem;
	double total = 0;

	for (size_t a = 0; a < problem->arc_count; a++)
		if (problem->arcs[a].tail == problem->arcs[outlet->arc].tail)
			total += fmax(0, sample->load_bps[a]);
	return total > 0 ? 100 * sample->load_bps[outlet->arc] / total : NAN;
}

/* Lists the arcs on which the router ever sends a significant share, the busiest first. */
static size_t outlets_choose(const struct timeline *timeline, size_t router, size_t *arcs)
{
	const struct problem *problem = &timeline->problem;
	const struct report_series *series = &timeline->tracks[TRACK_MEASURED].series;
	double *peak = xcalloc(problem->arc_count, sizeof *peak);
	double total = 0;
	size_t count = 0;

	for (size_t a = 0; a < problem->arc_count; a++) {
		for (size_t i = 0; i < series->count && problem->arcs[a].tail == router; i++)
			peak[a] = fmax(peak[a], series->samples[i].load_bps[a]);
		total += peak[a];
	}
	for (; count < LINKS_SHOWN; count++) {
		arcs[count] = take_largest(peak, problem->arc_count, SHARE_MIN * total);
		if (arcs[count] == SIZE_MAX)
			break;
	}
	free(peak);
	return count;
}

static void shares_chart(FILE *out, const struct timeline *timeline, const size_t *arcs,
			 size_t count)
{
	const struct problem *problem = &timeline->problem;
	const struct network_router *routers = problem->network->routers;
	struct chart chart = {"From ", routers[problem->arcs[arcs[0]].tail].name, "%",
			      .top_min = 50, .network = problem->network};

	for (size_t i = 0; i < count; i++) {
		const struct outlet outlet = {problem, arcs[i]};
		const char *next = routers[problem->arcs[arcs[i]].head].name;

		chart_add(&chart, (struct line){.label = next, .color = chart_color(i)},
			  &timeline->tracks[TRACK_MEASURED].series, figure_share_percent, &outlet);
		chart_add(&chart, (struct line){.color = chart_color(i), .dashed = true},
			  &timeline->tracks[TRACK_OPTIMUM].series, figure_share_percent, &outlet);
	}
	chart_figure(out, &chart);
	chart_free(&chart);
}

/* For each router: the load that it sends otherwise than shortest paths would, or else all. */
static double *load_moved(const struct timeline *timeline)
{
	const struct problem *problem = &timeline->problem;
	const struct report_series *series = &timeline->tracks[TRACK_MEASURED].series;
	const double *shortest = timeline->tracks[TRACK_SHORTEST].final.load_bps;
	double *moved = xcalloc(problem->router_count, sizeof *moved);

	for (size_t i = 0; i < series->count; i++)
		for (size_t a = 0; a < problem->arc_count; a++)
			moved[problem->arcs[a].tail] += fabs(
				fmax(0, series->samples[i].load_bps[a]) - fmax(0, shortest[a]));
	return moved;
}

void shares_section(FILE *out, const struct timeline *timeline)
{
	double *moved = load_moved(timeline);
	const size_t routers = timeline->problem.router_count;
	double total = 0;
	size_t shown = 0;

	for (size_t i = 0; i < routers; i++)
		total += moved[i];
	while (shown < ROUTERS_SHOWN) {
		const size_t router =
			take_largest(moved, routers, SHARE_MIN * total / (double)routers);
		size_t arcs[LINKS_SHOWN];

		if (router == SIZE_MAX)
			break;

		const size_t count = outlets_choose(timeline, router, arcs);

		if (count < 2)
			continue;
		if (shown++ == 0)
			fprintf(out,
				"<h2>Shares</h2>\n<p>How the routers that differ most from "
				"shortest paths "
				"split what they send among their neighbours.%s</p>\n<div "
				"class='pairs'>\n",
				timeline->has_tcp ? "" : " Dashes show the optimum.");
		shares_chart(out, timeline, arcs, count);
	}
	if (shown > 0)
		fputs("</div>\n", out);
	free(moved);
}
