/* Draws lines over time, with axes, a key and a mark at each of the network's events. */
#include "report/chart.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "report/html.h"

#define LEFT 62.0
#define RIGHT 14.0
#define BOTTOM 22.0
#define KEY_ROW 18.0
#define LETTER_WIDTH 6.8
#define LOGARITHMIC_SPAN 20
#define DECADES_MAX 7
#define EVENTS_MARKED_MAX 50

struct axis {
	double low;
	double high;
	double step; /* between ticks; 0: logarithmic, with one at each power of ten */
	double from; /* on the page */
	double to;
};

double figure_delay_ms(const struct report_sample *sample, const void *context)
{
	(void)context;
	return sample->delay_ms;
}

double figure_loss_percent(const struct report_sample *sample, const void *context)
{
	(void)context;
	return 100 * sample->loss;
}

void chart_add(struct chart *chart, struct line style, const struct report_series *series,
	       figure_function *figure, const void *context)
{
	if (series->count == 0)
		return;
	style.count = series->count;
	style.points = xcalloc(series->count, sizeof *style.points);
	for (size_t i = 0; i < series->count; i++)
		style.points[i] = (struct point){(double)series->samples[i].at_us / SECOND_US,
						 figure(&series->samples[i], context)};
	chart->lines = array_extend(chart->lines, chart->line_count, sizeof style);
	chart->lines[chart->line_count++] = style;
}

void chart_free(struct chart *chart)
{
	for (size_t i = 0; i < chart->line_count; i++)
		free(chart->lines[i].points);
	free(chart->lines);
}

const char *chart_color(size_t index)
{
	static const char *const colors[] = {"#2166ac", "#d55e00", "#009e73", "#cc79a7",
					     "#e69f00", "#56b4e9", "#6a3d9a", "#8c6d31"};

	return colors[index % COUNT_OF(colors)];
}

/* 1, 2 or 5 times a power of ten, which cuts `span` into at most `parts`. */
static double round_step(double span, double parts)
{
	const double power = pow(10, floor(log10(span / parts)));
	const double least = span / parts / power;

	return power * (least <= 1 ? 1 : least <= 2 ? 2 : least <= 5 ? 5 : 10);
}

static void axes_choose(const struct chart *chart, struct axis *x, struct axis *y)
{
	double least = INFINITY;

	for (size_t i = 0; i < chart->line_count; i++) {
		for (size_t j = 0; j < chart->lines[i].count; j++) {
			const struct point point = chart->lines[i].points[j];

			x->high = fmax(x->high, point.x);
			if (isfinite(point.y) && point.y > 0) {
				y->high = fmax(y->high, point.y);
				least = fmin(least, point.y);
			}
		}
	}
	x->high = x->high > 0 ? x->high : 1;
	x->step = round_step(x->high, 7);
	y->high = fmax(y->high, chart->top_min);
	y->high = y->high > 0 ? y->high : 1;
	if (chart->logarithmic && y->high > LOGARITHMIC_SPAN * least) {
		y->high = pow(10, ceil(log10(y->high)));
		y->low = fmax(pow(10, floor(log10(least))), y->high / pow(10, DECADES_MAX));
	} else {
		y->step = round_step(y->high, 5);
		y->high = y->step * ceil(y->high / y->step - 1e-6);
	}
}

static double axis_place(const struct axis *axis, double value)
{
	const double along = axis->step > 0 ? value / axis->high
					    : log(value / axis->low) / log(axis->high / axis->low);

	return axis->from + clamp(along, 0, 1) * (axis->to - axis->from);
}

/* NAN past the last. */
static double axis_tick(const struct axis *axis, int index)
{
	const double tick = axis->step > 0 ? index * axis->step : axis->low * pow(10, index);

	return tick <= axis->high * (1 + 1e-6) ? tick : NAN;
}

static void axes_draw(FILE *out, const struct axis *x, const struct axis *y, const char *unit)
{
	fputs("<g font-size='11' fill='" COLOR_FAINT "'>\n", out);
	for (int i = 0; !isnan(axis_tick(y, i)); i++) {
		const double at = axis_place(y, axis_tick(y, i));

		fprintf(out,
			"<path d='M%.1f %.1fH%.1f' stroke='" COLOR_RULE "'/>"
			"<text x='%.1f' y='%.1f' text-anchor='end'>%g%s</text>\n",
			x->from, at, x->to, x->from - 6, at + 4, axis_tick(y, i), unit);
	}
	for (int i = 0; !isnan(axis_tick(x, i)); i++)
		fprintf(out, "<text x='%.1f' y='%.1f' text-anchor='middle'>%g s</text>\n",
			axis_place(x, axis_tick(x, i)), y->from + 16, axis_tick(x, i));
	fputs("</g>\n", out);
}

static void events_draw(FILE *out, const struct network *network, const struct axis *x,
			const struct axis *y)
{
	for (size_t i = 0; i < network->event_count && i < EVENTS_MARKED_MAX; i++) {
		const double at_s = (double)network->events[i].at_us / SECOND_US;

		if (at_s > x->high)
			break;
		fprintf(out,
			"<path d='M%.1f %.1fV%.1fl-4 -6h8l-4 6' stroke='#aab3bd' "
			"fill='#aab3bd'><title>",
			axis_place(x, at_s), y->from, y->to);
		html_event(out, network, &network->events[i]);
		fputs("</title></path>\n", out);
	}
}

/* Finishes a path whose `d` is open. */
static void stroke_end(FILE *out, const struct line *line)
{
	fprintf(out, "' fill='none' stroke='%s' stroke-linejoin='round' %s/>\n", line->color,
		line->dashed ? "stroke-width='1.5' stroke-dasharray='5 4'"
			     : "stroke-width='2' stroke-linecap='round'");
}

static bool line_is_blank(const struct line *line)
{
	for (size_t i = 0; i < line->count; i++)
		if (isfinite(line->points[i].y))
			return false;
	return true;
}

static void line_draw(FILE *out, const struct line *line, const struct axis *x,
		      const struct axis *y)
{
	fputs("<path d='", out);
	for (size_t i = 0; i < line->count; i++) {
		const struct point point = line->points[i];
		const bool joined = i > 0 && isfinite(line->points[i - 1].y);

		/* A stroke of no length shows a lone point as a dot. */
		if (isfinite(point.y))
			fprintf(out, "%s%.1f %.1f%s", joined ? "L" : "M", axis_place(x, point.x),
				axis_place(y, point.y), joined ? "" : "h0");
	}
	stroke_end(out, line);
}

/* Draws the legend and returns its height. With no `out`, it only measures. */
static double key_draw(FILE *out, const struct chart *chart, double width)
{
	struct point at = {LEFT, KEY_ROW / 2 + 2};

	for (size_t i = 0; i < chart->line_count; i++) {
		const struct line *line = &chart->lines[i];

		if (line->label == NULL)
			continue;

		const char *remark = !line_is_blank(line)	? ""
				     : isinf(line->points[0].y) ? " (overloaded)"
								: " (no figures)";
		const double room =
			38 + LETTER_WIDTH * (double)(strlen(line->label) + strlen(remark));

		if (at.x > LEFT && at.x + room > width)
			at = (struct point){LEFT, at.y + KEY_ROW};
		if (out != NULL) {
			fprintf(out, "<path d='M%.1f %.1fh16", at.x, at.y);
			stroke_end(out, line);
			fprintf(out, "<text x='%.1f' y='%.1f' font-size='12'>", at.x + 22,
				at.y + 4);
			html_text(out, line->label);
			fprintf(out, "%s</text>\n", remark);
		}
		at.x += room;
	}
	return at.y + KEY_ROW;
}

void chart_draw(FILE *out, const struct chart *chart, struct point size)
{
	const double top = key_draw(out, chart, size.x);
	struct axis x = {.from = LEFT, .to = size.x - RIGHT};
	struct axis y = {.from = top + size.y - BOTTOM, .to = top};

	axes_choose(chart, &x, &y);
	axes_draw(out, &x, &y, chart->unit);
	events_draw(out, chart->network, &x, &y);
	/* The first line matters most, and so goes on top. */
	for (size_t i = chart->line_count; i-- > 0;)
		line_draw(out, &chart->lines[i], &x, &y);
}

void chart_figure(FILE *out, const struct chart *chart)
{
	const struct point size = {558, 200};

	fputs("<figure><figcaption>", out);
	html_text(out, chart->title);
	html_text(out, chart->subject != NULL ? chart->subject : "");
	fprintf(out, "</figcaption><svg viewBox='0 0 %.0f %.0f' fill='" COLOR_TEXT "'>\n", size.x,
		key_draw(NULL, chart, size.x) + size.y);
	chart_draw(out, chart, size);
	fputs("</svg></figure>\n", out);
}
