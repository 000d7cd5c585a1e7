/* The options of a link, and the words for its defects, which events share. */
#include <inttypes.h>
#include <limits.h>
#include <string.h>

#include "lib/units.h"
#include "network/read.h"

/* From the minimum MTU of IPv4 up to the MTU of the interfaces. */
#define MTU_RANGE ((struct range){68, 1500})
#define FLAP_RANGE ((struct range){MILLISECOND_US, EVENT_TIME_RANGE.most})

/* Those before LINK_ONE_WAY come in pairs: for both directions, then for the way back alone. */
enum link_option {
	LINK_LOSS = 2 * DEFECT_LOSS,
	LINK_JITTER = 2 * DEFECT_JITTER,
	LINK_FLAP = 2 * DEFECT_FLAP,
	LINK_MTU = 2 * DEFECT_MTU,
	LINK_POLICER = 2 * DEFECT_POLICER,
	LINK_BANDWIDTH = 2 * DEFECT_COUNT,
	LINK_DELAY = LINK_BANDWIDTH + 2,
	LINK_TRACE = LINK_DELAY + 2,
	LINK_ONE_WAY = LINK_TRACE + 2,
	LINK_TRACE_START,
	LINK_BUFFER,
	LINK_COST,
	LINK_HIDDEN,
	LINK_PRIORITY,
};

static const char *const options[] = {
	[LINK_LOSS] = "loss",
	[LINK_LOSS + 1] = "return-loss",
	[LINK_JITTER] = "jitter",
	[LINK_JITTER + 1] = "return-jitter",
	[LINK_FLAP] = "flap",
	[LINK_FLAP + 1] = "return-flap",
	[LINK_MTU] = "mtu",
	[LINK_MTU + 1] = "return-mtu",
	[LINK_POLICER] = "policer",
	[LINK_POLICER + 1] = "return-policer",
	[LINK_BANDWIDTH] = "bandwidth",
	[LINK_BANDWIDTH + 1] = "return-bandwidth",
	[LINK_DELAY] = "delay",
	[LINK_DELAY + 1] = "return-delay",
	[LINK_TRACE] = "trace",
	[LINK_TRACE + 1] = "return-trace",
	[LINK_ONE_WAY] = "one-way",
	[LINK_TRACE_START] = "trace-start",
	[LINK_BUFFER] = "buffer",
	[LINK_COST] = "cost",
	[LINK_HIDDEN] = "hidden",
	[LINK_PRIORITY] = "priority",
};

static bool flap_take(struct line *line, struct flap *flap)
{
	if (line_accept(line, "off"))
		return true;
	if (!line_duration(line, FLAP_RANGE, &flap->silent_us))
		return false;
	if (!line_accept(line, "every"))
		return line_fail(line, "the period is missing; write 'flap 1s every 3s' for a link "
				       "that is silent for 1s of every 3s");
	if (!line_duration(line, FLAP_RANGE, &flap->period_us))
		return false;
	return flap->silent_us < flap->period_us ||
	       line_fail(line, "the link would always be silent; make the period the longer time");
}

bool line_defect(struct line *line, enum defect defect, struct defects *defects)
{
	uint64_t bytes = 0;

	switch (defect) {
	case DEFECT_LOSS:
		if (!line_percentage(line, &defects->loss) ||
		    (line_accept(line, "over") && !line_integer(line, MTU_RANGE, &bytes)))
			return false;
		defects->loss_over_bytes = (uint32_t)bytes;
		return true;
	case DEFECT_POLICER:
		return line_accept(line, "off") ||
		       line_rate(line, LINK_BANDWIDTH_RANGE, &defects->policer_bps);
	case DEFECT_JITTER:
		return line_duration(line, LINK_DELAY_RANGE, &defects->jitter_us);
	case DEFECT_FLAP:
		return flap_take(line, &defects->flap);
	default:
		if (!line_accept(line, "off") && !line_integer(line, MTU_RANGE, &bytes))
			return false;
		defects->mtu_bytes = (uint32_t)bytes;
		return true;
	}
}

void defect_print(const struct defects *defects, enum defect defect, FILE *out)
{
	if (defect == DEFECT_LOSS && defects->loss_over_bytes > 0)
		fprintf(out, " %s over %" PRIu32, percentage_text(defects->loss).text,
			defects->loss_over_bytes);
	else if (defect == DEFECT_POLICER && defects->policer_bps > 0)
		fprintf(out, " %s", rate_text(defects->policer_bps).text);
	else if (defect == DEFECT_LOSS)
		fprintf(out, " %s", percentage_text(defects->loss).text);
	else if (defect == DEFECT_JITTER)
		fprintf(out, " %s", duration_text(defects->jitter_us).text);
	else if (defect == DEFECT_FLAP && defects->flap.silent_us > 0)
		fprintf(out, " %s every %s", duration_text(defects->flap.silent_us).text,
			duration_text(defects->flap.period_us).text);
	else if (defect == DEFECT_MTU && defects->mtu_bytes > 0)
		fprintf(out, " %" PRIu32, defects->mtu_bytes);
	else
		fputs(" off", out);
}

/* Links that name one file share what was read from it. */
static const struct trace *trace_keep(struct network *network, struct trace *trace)
{
	for (size_t i = 0; i < network->trace_count; i++) {
		if (strcmp(network->traces[i]->path, trace->path) == 0) {
			trace_free(trace);
			return network->traces[i];
		}
	}
	network->traces = array_extend(network->traces, network->trace_count, sizeof(void *));
	network->traces[network->trace_count++] = trace;
	return trace;
}

static bool trace_take(struct line *line, struct network *network, struct network_link *link,
		       size_t way)
{
	const char *file = line->where.file != NULL ? line->where.file : "";
	const char *slash = strrchr(file, '/');
	char path[PATH_MAX + TEXT_LINE_MAX];
	const char *name;

	if (!line_word(line, "the name of a Mahimahi trace", &name))
		return false;
	snprintf(path, sizeof(path), "%.*s%s",
		 slash != NULL && name[0] != '/' ? (int)(slash + 1 - file) : 0, file, name);

	struct trace *trace = trace_read(path, line->where, line->diagnostics);

	if (trace == NULL)
		return false;
	link->traces[way] = trace_keep(network, trace);
	link->bandwidth_bps[way] = trace_mean_bps(link->traces[way]);
	link->hidden = true;
	return link->bandwidth_bps[way] >= LINK_BANDWIDTH_RANGE.least ||
	       line_reject(line, "carries less than %s; expected times in milliseconds",
			   rate_text(LINK_BANDWIDTH_RANGE.least).text);
}

static bool option_take(struct line *line, struct network *network, struct network_link *link,
			unsigned *seen)
{
	size_t option;

	if (!line_option(line, "link option", KEYWORDS(options), seen, &option))
		return false;

	const size_t way = option < LINK_ONE_WAY ? option % 2 : 0;

	if (option < LINK_BANDWIDTH)
		return line_defect(line, (enum defect)(option / 2), &link->defects[way]);
	switch (option - way) {
	case LINK_BANDWIDTH:
		return line_rate(line, LINK_BANDWIDTH_RANGE, &link->bandwidth_bps[way]);
	case LINK_DELAY:
		return line_duration(line, LINK_DELAY_RANGE, &link->delay_us[way]);
	case LINK_TRACE:
		return trace_take(line, network, link, way);
	case LINK_TRACE_START:
		return line_duration(line, EVENT_TIME_RANGE, &link->trace_start_us);
	case LINK_BUFFER:
		return line_duration(line, LINK_BUFFER_RANGE, &link->buffer_us);
	case LINK_COST:
		return line_cost(line, &link->cost_us);
	default:
		link->hidden |= option == LINK_HIDDEN;
		link->priority |= option == LINK_PRIORITY;
		return true;
	}
}

static bool given(unsigned seen, unsigned option)
{
	return (seen & 1U << option) != 0;
}

static bool options_check(const struct line *line, const struct network_link *link, unsigned seen)
{
	const bool traced = link->traces[0] != NULL || link->traces[1] != NULL;

	if (link->bandwidth_bps[0] == 0)
		return line_fail(line,
				 "the link has no bandwidth; add one, as in 'bandwidth 10mbit'");
	if (given(seen, LINK_ONE_WAY) && link->bandwidth_bps[1] > 0)
		return line_fail(line, "a one-way link has no %s; remove one of them",
				 options[(link->traces[1] ? LINK_TRACE : LINK_BANDWIDTH) + 1]);
	for (unsigned way = 0; way < 2; way++)
		if (given(seen, LINK_BANDWIDTH + way) && given(seen, LINK_TRACE + way))
			return line_fail(line, "%s takes the place of %s; remove one of them",
					 options[LINK_TRACE + way], options[LINK_BANDWIDTH + way]);
	if (given(seen, LINK_TRACE_START) && !traced)
		return line_fail(line, "there is a trace-start but no trace; add 'trace FILE'");
	if (link->priority && traced)
		return line_fail(line, "the queue of a trace is a plain FIFO; remove 'priority'");
	return true;
}

bool line_link_options(struct line *line, struct network *network, struct network_link *link)
{
	unsigned seen = 0;

	while (line_peek(line) != NULL)
		if (!option_take(line, network, link, &seen))
			return false;
	if (!options_check(line, link, seen))
		return false;
	if (link->bandwidth_bps[1] == 0 && !given(seen, LINK_ONE_WAY)) {
		link->bandwidth_bps[1] = link->bandwidth_bps[0];
		link->traces[1] = link->traces[0];
	}
	if (!given(seen, LINK_DELAY + 1))
		link->delay_us[1] = link->delay_us[0];
	for (enum defect defect = 0; defect < DEFECT_COUNT; defect++)
		if (!given(seen, 2 * defect + 1))
			defect_copy(&link->defects[1], &link->defects[0], defect);
	return true;
}

static void capacity_print(const struct network_link *link, size_t way, bool back, FILE *out)
{
	if (link->traces[way] == NULL) {
		fprintf(out, " %s %s", options[LINK_BANDWIDTH + back],
			rate_text(link->bandwidth_bps[way]).text);
		return;
	}
	fprintf(out, " %s ", options[LINK_TRACE + back]);
	word_print(link->traces[way]->path, out);
}

static void defects_print(const struct defects *defects, const struct defects *implied, bool back,
			  FILE *out)
{
	for (enum defect defect = 0; defect < DEFECT_COUNT; defect++) {
		if (defect_equal(defects, implied, defect))
			continue;
		fprintf(out, " %s", options[2 * defect + back]);
		defect_print(defects, defect, out);
	}
}

void network_print_link(const struct network *network, const struct network_link *link, FILE *out)
{
	const size_t there = link->bandwidth_bps[0] == 0;
	const size_t back = 1 - there;

	fputs("link", out);
	router_name_print(network, link->end[there], out);
	router_name_print(network, link->end[back], out);
	capacity_print(link, there, false, out);
	if (link->delay_us[there] > 0)
		fprintf(out, " delay %s", duration_text(link->delay_us[there]).text);
	defects_print(&link->defects[there], &(struct defects){0}, false, out);
	if (link->bandwidth_bps[back] == 0)
		fputs(" one-way", out);
	else if (link->bandwidth_bps[back] != link->bandwidth_bps[there] ||
		 link->traces[back] != link->traces[there])
		capacity_print(link, back, true, out);
	if (link->delay_us[back] != link->delay_us[there])
		fprintf(out, " return-delay %s", duration_text(link->delay_us[back]).text);
	defects_print(&link->defects[back], &link->defects[there], true, out);
	if (link->trace_start_us > 0)
		fprintf(out, " trace-start %s", duration_text(link->trace_start_us).text);
	if (link->buffer_us != network_link_default(0, 0).buffer_us)
		fprintf(out, " buffer %s", duration_text(link->buffer_us).text);
	if (link->cost_us > 0)
		fprintf(out, " cost %s", duration_text(link->cost_us).text);
	fprintf(out, "%s%s\n", link->hidden ? " hidden" : "", link->priority ? " priority" : "");
}
