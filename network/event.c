/* Parses and prints an event: its subject, then its action. */
#include <stdlib.h>

#include "lib/units.h"
#include "network/read.h"

enum subject {
	SUBJECT_LINK,
	SUBJECT_ROUTER,
	SUBJECT_DEMAND,
	SUBJECT_ADVERTS,
};

static const char *const subjects[] = {
	[SUBJECT_LINK] = "link",
	[SUBJECT_ROUTER] = "router",
	[SUBJECT_DEMAND] = "demand",
	[SUBJECT_ADVERTS] = "advert-loss",
};

enum argument {
	ARGUMENT_NONE,
	ARGUMENT_BANDWIDTH,
	ARGUMENT_RATE,
	ARGUMENT_DELAY,
	ARGUMENT_LOSS,
	ARGUMENT_DEFECT,
};

/* Rows are grouped by subject. A subject with a single row takes no action keyword. */
static const struct action {
	const char *name;
	enum subject subject;
	enum argument argument;
} actions[] = {
	[NETWORK_LINK_DOWN] = {"down", SUBJECT_LINK, ARGUMENT_NONE},
	[NETWORK_LINK_UP] = {"up", SUBJECT_LINK, ARGUMENT_NONE},
	[NETWORK_LINK_SILENT] = {"silent", SUBJECT_LINK, ARGUMENT_NONE},
	[NETWORK_LINK_BANDWIDTH] = {"bandwidth", SUBJECT_LINK, ARGUMENT_BANDWIDTH},
	[NETWORK_LINK_DELAY] = {"delay", SUBJECT_LINK, ARGUMENT_DELAY},
	[NETWORK_LINK_LOSS] = {"loss", SUBJECT_LINK, ARGUMENT_DEFECT},
	[NETWORK_LINK_JITTER] = {"jitter", SUBJECT_LINK, ARGUMENT_DEFECT},
	[NETWORK_LINK_FLAP] = {"flap", SUBJECT_LINK, ARGUMENT_DEFECT},
	[NETWORK_LINK_MTU] = {"mtu", SUBJECT_LINK, ARGUMENT_DEFECT},
	[NETWORK_LINK_POLICER] = {"policer", SUBJECT_LINK, ARGUMENT_DEFECT},
	[NETWORK_ROUTER_DOWN] = {"down", SUBJECT_ROUTER, ARGUMENT_NONE},
	[NETWORK_ROUTER_UP] = {"up", SUBJECT_ROUTER, ARGUMENT_NONE},
	[NETWORK_ROUTER_STOP] = {"stop", SUBJECT_ROUTER, ARGUMENT_NONE},
	[NETWORK_ROUTER_KILL] = {"kill", SUBJECT_ROUTER, ARGUMENT_NONE},
	[NETWORK_ROUTER_START] = {"start", SUBJECT_ROUTER, ARGUMENT_NONE},
	[NETWORK_ROUTER_RESTART] = {"restart", SUBJECT_ROUTER, ARGUMENT_NONE},
	[NETWORK_ROUTER_PAUSE] = {"pause", SUBJECT_ROUTER, ARGUMENT_NONE},
	[NETWORK_ROUTER_RESUME] = {"resume", SUBJECT_ROUTER, ARGUMENT_NONE},
	[NETWORK_DEMAND_RATE] = {NULL, SUBJECT_DEMAND, ARGUMENT_RATE},
	[NETWORK_ADVERT_LOSS] = {NULL, SUBJECT_ADVERTS, ARGUMENT_LOSS},
};

static enum defect event_defect(const struct network_event *event)
{
	return (enum defect)(event->kind - NETWORK_LINK_LOSS);
}

void network_change_defects(const struct network_event *event, size_t way, struct defects *defects)
{
	if (actions[event->kind].argument == ARGUMENT_DEFECT && !event->spares[way])
		defect_copy(defects, &event->defects, event_defect(event));
}

/* Links and demands are both named by their ends, and by a number where several share those. */
static bool pair_has_ends(const struct network *network, enum subject subject, size_t index,
			  const size_t ends[2])
{
	if (subject == SUBJECT_DEMAND)
		return network->demands[index].from == ends[0] &&
		       network->demands[index].to == ends[1];

	const size_t *end = network->links[index].end;

	return (end[0] == ends[0] && end[1] == ends[1]) || (end[0] == ends[1] && end[1] == ends[0]);
}

static size_t pair_total(const struct network *network, enum subject subject)
{
	return subject == SUBJECT_DEMAND ? network->demand_count : network->link_count;
}

static size_t pair_count(const struct network *network, enum subject subject, const size_t ends[2],
			 size_t below)
{
	size_t count = 0;

	for (size_t i = 0; i < below; i++)
		count += pair_has_ends(network, subject, i, ends);
	return count;
}

static bool pair_take(struct line *line, const struct network *network, enum subject subject,
		      size_t ends[2], size_t *index)
{
	uint64_t number = 1;

	if (subject == SUBJECT_DEMAND ? !line_demand_ends(line, network, ends)
				      : !line_router(line, network, &ends[0]) ||
						!line_router(line, network, &ends[1]))
		return false;

	const char *from = line->words[line->next - 2];
	const char *to = line->words[line->next - 1];
	const size_t count = pair_count(network, subject, ends, pair_total(network, subject));

	if (count == 0 && subject == SUBJECT_LINK)
		return line_fail(line,
				 "there is no link between %s and %s; name the two ends of a "
				 "link line",
				 from, to);
	if (count == 0)
		return line_fail(line,
				 "there is no demand from %s to %s; add 'demand %s %s 0mbit' "
				 "for one that starts later",
				 from, to, from, to);
	if (line_accept(line, "number")) {
		if (!line_integer(line, (struct range){1, count}, &number))
			return false;
	} else if (count > 1) {
		return line_fail(line,
				 "there are %zu %ss from %s to %s; say which, as in '%s %s %s "
				 "number 2'",
				 count, subjects[subject], from, to, subjects[subject], from, to);
	}
	for (*index = 0;; ++*index)
		if (pair_has_ends(network, subject, *index, ends) && --number == 0)
			return true;
}

static void pair_print(const struct network *network, const struct network_event *event, FILE *out)
{
	const enum subject subject = actions[event->kind].subject;
	const size_t index = event->subject;
	const bool demand = subject == SUBJECT_DEMAND;
	const size_t ends[2] = {
		demand ? network->demands[index].from : network->links[index].end[0],
		demand ? network->demands[index].to : network->links[index].end[1],
	};

	router_name_print(network, ends[event->spares[0]], out);
	router_name_print(network, ends[!event->spares[0]], out);
	if (pair_count(network, subject, ends, pair_total(network, subject)) > 1)
		fprintf(out, " number %zu", pair_count(network, subject, ends, index) + 1);
}

static bool action_take(struct line *line, enum subject subject, enum network_event_kind *kind)
{
	size_t first = 0;
	size_t count = 0;
	size_t index = 0;

	while (actions[first].subject != subject)
		first++;
	while (first + count < COUNT_OF(actions) && actions[first + count].subject == subject)
		count++;
	if (count > 1 &&
	    !line_keyword(line, "event",
			  (struct keywords){&actions[first], count, sizeof(*actions)}, &index))
		return false;
	*kind = (enum network_event_kind)(first + index);
	return true;
}

static bool argument_take(struct line *line, struct network_event *event)
{
	switch (actions[event->kind].argument) {
	case ARGUMENT_BANDWIDTH:
		return line_rate(line, LINK_BANDWIDTH_RANGE, &event->rate_bps);
	case ARGUMENT_RATE:
		return line_rate(line, DEMAND_RATE_RANGE, &event->rate_bps);
	case ARGUMENT_DELAY:
		return line_duration(line, LINK_DELAY_RANGE, &event->delay_us);
	case ARGUMENT_LOSS:
		return line_percentage(line, &event->loss);
	case ARGUMENT_DEFECT:
		return line_defect(line, event_defect(event), &event->defects);
	default:
		return true;
	}
}

/* `from` is the end that the line named first. */
static bool link_event_finish(struct line *line, const struct network_link *link, size_t from,
			      struct network_event *event)
{
	if (event->kind == NETWORK_LINK_BANDWIDTH && (link->traces[0] || link->traces[1]))
		return line_fail(line, "this link follows a trace, so its bandwidth cannot be set; "
				       "change the trace");
	if (!line_accept(line, "one-way"))
		return true;
	event->spares[from == link->end[0]] = true;
	return actions[event->kind].argument == ARGUMENT_DEFECT ||
	       line_fail(line,
			 "only loss, jitter, flap, mtu and policer can be one-way; for silence "
			 "in one direction, write 'loss 100%% one-way'");
}

bool line_event(struct line *line, const struct network *network, struct network_event *event)
{
	size_t ends[2] = {0};
	size_t index;

	*event = (struct network_event){0};
	if (!line_keyword(line, "subject of an event", KEYWORDS(subjects), &index))
		return false;

	const enum subject subject = (enum subject)index;

	if (subject == SUBJECT_ROUTER && !line_router(line, network, &event->subject))
		return false;
	if ((subject == SUBJECT_LINK || subject == SUBJECT_DEMAND) &&
	    !pair_take(line, network, subject, ends, &event->subject))
		return false;
	if (subject == SUBJECT_DEMAND && network->demands[event->subject].kind == TRAFFIC_TCP)
		return line_fail(line,
				 "this demand is TCP, which finds its own rate; only a demand "
				 "with a rate can change");
	return action_take(line, subject, &event->kind) && argument_take(line, event) &&
	       (subject != SUBJECT_LINK ||
		link_event_finish(line, &network->links[event->subject], ends[0], event)) &&
	       line_end(line);
}

bool network_parse_event(const struct network *network, char *const *words, size_t count,
			 struct network_event *event, struct diagnostics *diagnostics)
{
	struct line line;

	return line_from_words(&line, words, count, diagnostics) &&
	       line_event(&line, network, event);
}

void network_print_event(const struct network *network, const struct network_event *event,
			 FILE *out)
{
	const struct action *action = &actions[event->kind];

	fputs(subjects[action->subject], out);
	if (action->subject == SUBJECT_ROUTER)
		router_name_print(network, event->subject, out);
	else if (action->subject != SUBJECT_ADVERTS)
		pair_print(network, event, out);
	if (action->name != NULL)
		fprintf(out, " %s", action->name);
	if (action->argument == ARGUMENT_BANDWIDTH || action->argument == ARGUMENT_RATE)
		fprintf(out, " %s", rate_text(event->rate_bps).text);
	else if (action->argument == ARGUMENT_DELAY)
		fprintf(out, " %s", duration_text(event->delay_us).text);
	else if (action->argument == ARGUMENT_LOSS)
		fprintf(out, " %s", percentage_text(event->loss).text);
	else if (action->argument == ARGUMENT_DEFECT)
		defect_print(&event->defects, event_defect(event), out);
	if (event->spares[0] || event->spares[1])
		fputs(" one-way", out);
}

static int event_order_compare(const void *left, const void *right, void *context)
{
	const struct network_event *events = context;
	const size_t a = *(const size_t *)left;
	const size_t b = *(const size_t *)right;

	if (events[a].at_us != events[b].at_us)
		return events[a].at_us < events[b].at_us ? -1 : 1;
	return (a > b) - (a < b);
}

void network_sort_events(struct network *network)
{
	const size_t count = network->event_count;
	struct network_event *unsorted = network->events;
	size_t *order = xcalloc(count, sizeof(*order));

	for (size_t i = 0; i < count; i++)
		order[i] = i;
	qsort_r(order, count, sizeof(*order), event_order_compare, unsorted);
	network->events = NULL;
	network->event_count = 0;
	for (size_t i = 0; i < count; i++)
		network_add_event(network, &unsorted[order[i]]);
	free(unsorted);
	free(order);
}
