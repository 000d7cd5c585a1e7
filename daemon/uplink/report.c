/* The exits as JSON objects. mindelayctl(8) describes the fields. */
#include "daemon/uplink/report.h"

#include "daemon/control/fields.h"
#include "daemon/uplink/state.h"

static const char *path_state(const struct exit *exit, size_t family)
{
	static const char *const names[] = {
		[LIVENESS_CHECKING] = "checking",    [LIVENESS_UP] = "up",
		[LIVENESS_SUSPECT] = "suspect",	     [LIVENESS_DOWN] = "down",
		[LIVENESS_HELD_DOWN] = "recovering",
	};
	const struct health *health = path_health(exit, family);

	if (!path_exists(exit, family))
		return "down";
	return health->host_count == 0 ? "unchecked" : names[health->liveness.state];
}

static enum scope scope_of_hosts(const struct exits *exits)
{
	return scope_is_used(exits, SCOPE_ANY) ? SCOPE_ANY : SCOPE_LOCAL;
}

static json_t *share(const struct exits *exits, const struct exit *exit, size_t family)
{
	unsigned ranks = 0;

	for (size_t rank = 0; rank < PLACING_RANKS; rank++)
		ranks += exits->orders[scope_of_hosts(exits)][family][rank] == exit->number;
	return fraction((double)ranks / PLACING_RANKS);
}

static json_t *cost(const struct exit_path *path)
{
	return milliseconds(path->status < PATH_DOWN ? path->metric.cost_us : INFINITY);
}

static json_t *optional(const char *words)
{
	return words[0] != '\0' ? text(words) : json_null();
}

static json_t *address_or_null(const struct address *address)
{
	return address->family != FAMILY_NONE ? text(address_text(address).text) : json_null();
}

static json_t *family_report(const struct uplinks *uplinks, const struct exit *exit, size_t family)
{
	const struct exits *exits = &uplinks->exits;
	const struct exit_path *path = &exit->paths[family];
	const struct exit_path *probed = path_probed(exit, family);
	const struct address none = {0};

	if (!path_exists(exit, family))
		return json_null();
	return OBJECT(
		{"state", json_string(path_state(exit, family))},
		{"problem", optional(path_problem(exit, family).text)},
		{"gateway", address_or_null(exit->settings != NULL
						    ? &uplinks->routes[exit->number][family].gateway
						    : &none)},
		{"probe",
		 address_or_null(probed->health.host_count > 0 ? &probed->hosts[probed->health.host]
							       : &none)},
		{"cost_ms", cost(path)}, {"share", share(exits, exit, family)});
}

static json_t *direction_report(const struct exit *exit, size_t direction)
{
	const struct rate *rate = &exit->rates.directions[direction];
	const double rate_bps = exit->capacity_bps[direction];
	const uint64_t configured_bps =
		direction == DOWNLOAD ? exit->settings->download_bps : exit->settings->upload_bps;
	const char *source = "unknown";

	if (rate->capacity.learnt_bps > 0)
		source = "learnt";
	else if (configured_bps > 0 && rate_bps >= (double)configured_bps)
		source = "configured";
	else if (direction == UPLOAD && exit->link.shaper_bps > 0)
		source = "shaper";

	const double known_bps = source[0] != 'u' ? rate_bps : NAN;

	return OBJECT({"bandwidth_bps", whole(known_bps)},
		      {"bandwidth_source", json_string(source)},
		      {"load_bps", whole(rate->load.present_bps)},
		      {"utilization", fraction(rate->load.present_bps / known_bps)},
		      {"flows", count(rate->flows)});
}

/* The family whose figures are shown for the whole exit: the better one. */
static size_t family_shown(const struct exit *exit)
{
	return path_outranks(&exit->paths[IPV6], &exit->paths[IPV4]) && path_exists(exit, IPV6)
		       ? IPV6
		       : IPV4;
}

static struct phrase exit_problem(const struct uplinks *uplinks, const struct exit *exit)
{
	const size_t family = family_shown(exit);
	const struct phrase other = path_problem(exit, !family);

	if (uplinks->problem.text[0] != '\0')
		return uplinks->problem;
	if (path_problem(exit, family).text[0] == '\0' && path_exists(exit, !family) &&
	    other.text[0] != '\0')
		return text_format("IPv%u: %s", family_at(!family), other.text);
	return path_problem(exit, family);
}

json_t *report_uplink(const struct daemon_view *daemon, size_t index)
{
	const struct uplinks *uplinks = daemon->uplinks;
	const struct exits *exits = &uplinks->exits;

	if (index >= exits->count)
		return NULL;

	const struct exit *exit = exits->list[index];
	const bool local = exit->settings != NULL;
	const size_t family = family_shown(exit);
	const struct exit_path *path = &exit->paths[family];
	const struct health *health = path_health(exit, family);
	const bool measured =
		health->host_count > 0 && health->proven_at_us > 0 && path->status < PATH_DOWN;

	return OBJECT(
		{"name", text(exit->name)}, {"kind", json_string(local ? "uplink" : "gateway")},
		{"state", json_string(path_state(exit, family))},
		{"working", json_boolean(path->status < PATH_DOWN &&
					 health->liveness.state != LIVENESS_CHECKING &&
					 uplinks->sockets_open)},
		{"problem", optional(exit_problem(uplinks, exit).text)},
		{"backup", json_boolean(local && exit->settings->backup)},
		{"drained", json_boolean(exit->drained)},
		{"penalty_ms", milliseconds(local ? (double)exit->settings->penalty_us : NAN)},
		{"round_trip_ms",
		 milliseconds(measured ? health_delay(health)->round_trip_us : NAN)},
		{"queue_ms", milliseconds(measured ? health_delay(health)->queue_us : NAN)},
		{"loss", fraction(measured ? loss_fraction(&health->loss) : NAN)},
		{"cost_ms", cost(path)}, {"share", share(exits, exit, family)},
		{"connections", count(exit->connections)},
		{"mark", count(mark_of(uplinks->owner.config->uplinks.mark_mask, exit->number))},
		{"download", local ? direction_report(exit, DOWNLOAD) : json_null()},
		{"upload", local ? direction_report(exit, UPLOAD) : json_null()},
		{"ipv4", family_report(uplinks, exit, IPV4)},
		{"ipv6", family_report(uplinks, exit, IPV6)});
}

static struct phrase reason_for(const struct exits *exits, const struct exit *exit, size_t family)
{
	const struct exit_path *path = &exit->paths[family];
	const enum scope scope = scope_of_hosts(exits);

	if (path->open[scope] && path->status >= PATH_DOWN)
		return text_format("used although it is down, as no exit is up");
	if (exits->orders[scope][family][0] == exit->number)
		return text_format("takes the next connection, which will finish first here");
	if (path->open[scope])
		return text_format("a connection would take longer here");
	if (path->status >= PATH_DOWN)
		return path_problem(exit, family);
	if (path->status == PATH_HELD_DOWN)
		return text_format("has only just begun to work again");
	if (exit->settings == NULL)
		return text_format("a last resort: a backup, or drained");
	return text_format(exit->drained ? "drained" : "a backup, and another exit works");
}

json_t *report_exits(const struct uplinks *uplinks, const struct address *address)
{
	const struct exits *exits = &uplinks->exits;
	const size_t family = family_index(address->family);
	const struct prefix host = prefix_of_host(address);

	if (exits->count == 0)
		return NULL;
	for (const struct link_address *own = NULL;
	     (own = links_next_global(kernel_host(uplinks->kernel)->fib->links, own)) != NULL;) {
		const struct prefix subnet = prefix_of(&own->local, own->subnet.length);

		if (prefix_covers(&subnet, &host))
			return NULL;
	}

	json_t *list = json_array();

	for (size_t i = 0; i < exits->count; i++)
		json_array_append_new(
			list,
			OBJECT({"name", text(exits->list[i]->name)},
			       {"state", json_string(path_state(exits->list[i], family))},
			       {"share", share(exits, exits->list[i], family)},
			       {"cost_ms", cost(&exits->list[i]->paths[family])},
			       {"reason", text(reason_for(exits, exits->list[i], family).text)}));
	return list;
}
