/* The page of a sweep: a row for each value, every run over time, and the best run's map. */
#include <math.h>

#include "report/html.h"
#include "report/series.h"
#include "report/timeline.h"

#define LOSS_EQUAL 1e-3 /* runs whose losses are this close are ranked by delay */

enum column {
	COLUMN_DELAY,
	COLUMN_LOSS,
	COLUMN_SETTLE,
	COLUMN_CONTROL,
	COLUMN_FINISH, /* from here on, shown only if some run has the figure */
	COLUMN_SMALL_P95,
	COLUMN_GOODPUT,
	COLUMN_COUNT
};

static const char *const column_titles[COLUMN_COUNT] = {
	[COLUMN_DELAY] = "mean delay",
	[COLUMN_LOSS] = "loss",
	[COLUMN_SETTLE] = "time to settle",
	[COLUMN_CONTROL] = "control traffic",
	[COLUMN_FINISH] = "mean time to finish",
	[COLUMN_SMALL_P95] = "95th percentile under 100 kB",
	[COLUMN_GOODPUT] = "goodput",
};

struct cell {
	double figure;
	struct unit_text shown;
};

static struct cell cell_of_rate(double rate_bps)
{
	return (struct cell){rate_bps,
			     isnan(rate_bps) ? percent_display(NAN) : rate_display(rate_bps)};
}

static struct cell cell_make(const struct report_point *point, enum column column)
{
	switch (column) {
	case COLUMN_DELAY:
		return (struct cell){point->delay_ms, delay_display(point->delay_ms)};
	case COLUMN_LOSS:
		return (struct cell){point->loss, percent_display(point->loss)};
	case COLUMN_SETTLE:
		return (struct cell){point->settle_s, delay_display(1e3 * point->settle_s)};
	case COLUMN_CONTROL:
		return cell_of_rate(point->control_bps);
	case COLUMN_FINISH:
		return (struct cell){point->finish_ms, delay_display(point->finish_ms)};
	case COLUMN_SMALL_P95:
		return (struct cell){point->small_p95_finish_ms,
				     delay_display(point->small_p95_finish_ms)};
	default:
		return cell_of_rate(point->goodput_bps);
	}
}

static bool column_is_shown(enum column column, const double *largest)
{
	return column < COLUMN_FINISH || largest[column] > 0;
}

static void points_table(FILE *out, const struct report_sweep *sweep)
{
	double largest[COLUMN_COUNT] = {0};

	for (size_t i = 0; i < sweep->point_count; i++)
		for (enum column c = 0; c < COLUMN_COUNT; c++)
			if (isfinite(cell_make(&sweep->points[i], c).figure))
				largest[c] =
					fmax(largest[c], cell_make(&sweep->points[i], c).figure);
	fputs("<table class='bars'>\n<thead><tr><th>", out);
	html_text(out, sweep->directive);
	fputs("</th>", out);
	for (enum column c = 0; c < COLUMN_COUNT; c++)
		if (column_is_shown(c, largest))
			fprintf(out, "<th>%s</th>", column_titles[c]);
	fputs("</tr></thead>\n", out);
	for (size_t i = 0; i < sweep->point_count; i++) {
		fprintf(out, "<tr><th style='color:%s'>", chart_color(i));
		html_text(out, sweep->points[i].value);
		fputs("</th>", out);
		for (enum column c = 0; c < COLUMN_COUNT; c++) {
			const struct cell cell = cell_make(&sweep->points[i], c);

			if (!column_is_shown(c, largest))
				continue;
			fprintf(out, "<td>%s<div class='bar' style='width:%.1f%%'></div></td>",
				cell.shown.text,
				cell.figure > 0 ? 100 * clamp(cell.figure / largest[c], 0, 1) : 0);
		}
		fputs("</tr>\n", out);
	}
	fputs("</table>\n", out);
}

/* TCP causes its own loss and delay, so runs with TCP are ranked by finish time or goodput. */
static bool point_is_better(const struct report_point *a, const struct report_point *b)
{
	if (a->finish_ms > 0 && b->finish_ms > 0)
		return a->finish_ms < b->finish_ms;
	if (a->goodput_bps > 0 || b->goodput_bps > 0)
		return a->goodput_bps > b->goodput_bps;
	return fabs(a->loss - b->loss) > LOSS_EQUAL ? a->loss < b->loss : a->delay_ms < b->delay_ms;
}

/* Of those with samples; NULL if there are none. */
static const struct report_point *best_point(const struct report_sweep *sweep)
{
	const struct report_point *best = NULL;

	for (size_t i = 0; i < sweep->point_count; i++) {
		const struct report_point *point = &sweep->points[i];

		if (point->series.count == 0)
			continue;
		if (best == NULL || point_is_better(point, best))
			best = point;
	}
	return best;
}

static void history_figure(FILE *out, const struct report_sweep *sweep,
			   const struct timeline *timeline, struct chart chart,
			   figure_function *figure)
{
	chart.network = sweep->network;
	for (size_t i = 0; i < sweep->point_count; i++) {
		const struct report_point *point = &sweep->points[i];
		struct report_series thin =
			series_thin(&point->series, CHART_POINTS_MAX, sweep->network->link_count);

		chart_add(&chart, (struct line){.label = point->value, .color = chart_color(i)},
			  &thin, figure, NULL);
		report_series_free(&thin);
	}
	for (size_t i = TRACK_SHORTEST; i < TRACK_COUNT; i++) {
		struct line style = timeline->tracks[i].style;

		/* Colours are used to tell the swept values apart. */
		if (i == TRACK_SHORTEST)
			style.color = "#9aa5b1";
		chart_add(&chart, style, &timeline->tracks[i].series, figure, NULL);
	}
	chart_figure(out, &chart);
	chart_free(&chart);
}

static void runs_sections(FILE *out, const struct report_sweep *sweep,
			  const struct report_point *best)
{
	const struct report_run run = {
		.network = sweep->network, .burst_us = sweep->burst_us, .measured = best->series};
	struct timeline timeline = timeline_make(&run);
	char title[128];

	fputs("<h2>Over time</h2>\n<div class='pairs'>\n", out);
	history_figure(out, sweep, &timeline,
		       (struct chart){"Mean delay", .unit = " ms", .logarithmic = true},
		       figure_delay_ms);
	history_figure(out, sweep, &timeline, (struct chart){"Loss", .unit = "%", .top_min = 1},
		       figure_loss_percent);
	fputs("</div>\n", out);
	snprintf(title, sizeof title, "%s %s (the best)", sweep->directive, best->value);
	timeline.tracks[TRACK_MEASURED].style.label = title;
	timeline_maps(out, &timeline);
	timeline_free(&timeline);
}

bool report_write_sweep(const char *path, const struct report_sweep *sweep)
{
	const struct report_point *best = best_point(sweep);
	FILE *out = fopen(path, "we");

	if (out == NULL)
		return false;
	page_begin(out, sweep->program, sweep->network);
	points_table(out, sweep);
	if (best != NULL)
		runs_sections(out, sweep, best);
	page_end(out, sweep->network, sweep->facts, sweep->fact_count);
	return file_finish(out);
}
