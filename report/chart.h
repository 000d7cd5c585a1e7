/* Lines over time. */
#ifndef REPORT_CHART_H
#define REPORT_CHART_H

#include "report/layout.h"
#include "report/report.h"

#define CHART_POINTS_MAX 300 /* for each line; more would not be visible */

struct line {
	const char *label; /* NULL: it is not in the key */
	const char *color;
	bool dashed;
	struct point *points; /* x in seconds; a y that is not finite leaves a gap */
	size_t count;
};

struct chart {
	const char *title;
	const char *subject; /* may be NULL; follows the title */
	const char *unit;
	bool logarithmic;	       /* if the figures span enough to need it */
	double top_min;		       /* the axis reaches at least this */
	const struct network *network; /* whose events are marked */
	struct line *lines;
	size_t line_count;
};

/* Takes a figure from each sample. */
typedef double figure_function(const struct report_sample *sample, const void *context);

/* These two need no context. */
figure_function figure_delay_ms;
figure_function figure_loss_percent;

/* `style` gives the label, the colour and the dashes. An empty series adds nothing. */
void chart_add(struct chart *chart, struct line style, const struct report_series *series,
	       figure_function *figure, const void *context);
void chart_free(struct chart *chart);

/* Colours that can be told apart. They repeat after a while. */
const char *chart_color(size_t index);

/* Writes the contents of an SVG element. The key comes on top of `size`, with 30 or so a row. */
void chart_draw(FILE *out, const struct chart *chart, struct point size);
/* The chart as part of a page. */
void chart_figure(FILE *out, const struct chart *chart);

#endif
