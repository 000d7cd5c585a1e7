/* A run and its baselines, over time and at the end. */
#ifndef REPORT_TIMELINE_H
#define REPORT_TIMELINE_H

#include "network/solve/problem.h"
#include "report/chart.h"

enum track_id {
	TRACK_MEASURED,
	TRACK_SHORTEST,
	TRACK_FIXED,
	TRACK_OPTIMUM,
	TRACK_COUNT
};

/* From left to right in a picture. */
static const enum track_id tracks_compared[] = {TRACK_SHORTEST, TRACK_FIXED, TRACK_MEASURED};

struct track {
	struct line style;
	struct report_series series; /* thinned; empty if there is nothing to say */
	struct report_sample final;  /* the mean over the final stretch */
	struct finish_summary finish;
};

struct timeline {
	struct track tracks[TRACK_COUNT];
	uint64_t final_from_us;
	uint64_t end_us;
	struct problem problem; /* the network at the end */
	bool has_tcp;		/* the solver does not model TCP */
	char *fault;		/* why there is no optimum at the end; may be NULL */
};

struct timeline timeline_make(const struct report_run *run);
void timeline_free(struct timeline *timeline);

/* Adds a line for each track. */
void timeline_plot(const struct timeline *timeline, struct chart *chart, figure_function *figure);
/* Writes a page's section with a map for each track. */
void timeline_maps(FILE *out, const struct timeline *timeline);

#endif
