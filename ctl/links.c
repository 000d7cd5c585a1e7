/* Neighbours, and what the links to them cost, as people read them. */
#include <string.h>

#include "ctl/print.h"

/* On a full link the marginal cost is huge, and printing it as a time would mislead. */
static struct phrase unless_full(const json_t *object, const char *field, bool full)
{
	return full ? text_format("full") : cell_of(object, field, format_milliseconds);
}

static struct phrase format_link_cost(const json_t *neighbor)
{
	return unless_full(neighbor, "cost_ms", field_is_true(neighbor, "full"));
}

static struct phrase format_queue(const json_t *link)
{
	if (!field_is_true(link, "full"))
		return cell_of(link, "queue_cost_ms", format_milliseconds);
	return text_format("full, %s", cell_of(link, "queue_ms", format_milliseconds).text);
}

static struct phrase format_loss(const json_t *link)
{
	if (field_number(link, "link_loss") == 0)
		return text_format("-");
	return text_format("%s (%s)", cell_of(link, "loss_cost_ms", format_milliseconds).text,
			   cell_of(link, "link_loss", format_percentage).text);
}

static struct phrase format_penalty(const json_t *penalty)
{
	return json_number_value(penalty) > 0 ? format_milliseconds(penalty) : text_format("-");
}

static struct phrase format_beyond(const json_t *hop)
{
	return unless_full(hop, "beyond_ms", field_is_true(hop, "full_beyond"));
}

struct phrase format_path_cost(const json_t *hop)
{
	if (field_is_true(hop, "last_resort"))
		return text_format("last resort");
	return unless_full(hop, "cost_ms",
			   field_is_true(hop, "full") || field_is_true(hop, "full_beyond"));
}

void print_cost_parts(FILE *out, const struct answer *explanation)
{
	static const struct column columns[] = {
		{"NEIGHBOR", "router_id", format_text, .nested = true},
		{"INTERFACE", "interface", format_text, .nested = true},
		{"DISTANCE", "distance_ms", format_milliseconds, .right = true, .nested = true},
		{"QUEUE", .format = format_queue, .right = true, .nested = true},
		{"LOSS", .format = format_loss, .right = true, .nested = true},
		{"PENALTY", "penalty_ms", format_penalty, .right = true, .nested = true},
		{"BEYOND", .format = format_beyond, .right = true, .nested = true},
		{0},
	};

	fputs("\nEach cost is that of the first link, and of the path beyond it:\n\n", out);
	table_print(out, columns, "neighbors", &explanation->body);
}

static struct phrase format_neighbor_state(const json_t *neighbor)
{
	return text_format("%s%s%s", format_state(neighbor).text,
			   field_is_true(neighbor, "backup") ? ",backup" : "",
			   field_is_true(neighbor, "flapping") ? ",flapping" : "");
}

static struct phrase format_delay(const json_t *neighbor)
{
	return text_format("%s%s", cell_of(neighbor, "delay_ms", format_milliseconds).text,
			   strcmp(field_text(neighbor, "delay_source"), "configured") == 0
				   ? " (configured)"
				   : "");
}

static struct phrase note_neighbor(const json_t *neighbor)
{
	const struct phrase who = text_format("%s on %s", field_text(neighbor, "router_id"),
					      field_text(neighbor, "interface"));

	if (strcmp(field_text(neighbor, "state"), "one-way") == 0)
		return text_format("%s: we hear it, but it does not hear us", who.text);
	if (field_is_true(neighbor, "short_mtu"))
		return text_format("%s: no packet over %.0f bytes gets to it, so other paths are "
				   "preferred",
				   who.text, field_number(neighbor, "mtu"));
	if (field_is_true(neighbor, "algorithm_mismatch"))
		return text_format("%s: algorithm mismatch: it runs %s; routing works, but "
				   "balances less well",
				   who.text, field_text(neighbor, "algorithm"));
	return (struct phrase){""};
}

void print_neighbors(FILE *out, const struct answer *answer)
{
	static const struct column columns[] = {
		{"NEIGHBOR", "router_id", .format = format_text},
		{"INTERFACE", "interface", .format = format_text},
		{"STATE", .format = format_neighbor_state},
		{"UPTIME", "uptime_s", format_age, .right = true},
		{"DELAY", .format = format_delay, .right = true},
		{"COST", .format = format_link_cost, .right = true},
		{"DISTANCE", "distance_ms", format_milliseconds, .right = true},
		{"QUEUE", .format = format_queue, .right = true},
		{"LOSS", .format = format_loss, .right = true},
		{"PENALTY", "penalty_ms", format_penalty, .right = true},
		{"POTENTIAL", "potential_ms", format_milliseconds, .right = true},
		{"ADDRESS", "address", .format = format_text},
		{0},
	};

	table_print(out, columns, NULL, &answer->body);
	print_notes(out, answer, note_neighbor);
}
