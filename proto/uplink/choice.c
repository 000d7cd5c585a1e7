/* Which exits are open to new connections, and when an exit's old connections are ended. */

#include "proto/uplink/internal.h"

/* Until any uplink has carried more, none is taken to be slower than twice this. */
#define UNKNOWN_BPS 5e6

/* The configured rate or the shaper's, whichever is lower. 0 with neither. */
static double ceiling_bps(const struct exit *exit, size_t direction)
{
	if (exit->settings == NULL)
		return 0;
	if (direction == DOWNLOAD)
		return (double)exit->settings->download_bps;

	const double configured_bps = (double)exit->settings->upload_bps;
	const double shaper_bps = (double)exit->link.shaper_bps;

	return configured_bps > 0 && shaper_bps > 0 ? fmin(configured_bps, shaper_bps)
						    : configured_bps + shaper_bps;
}

/* A silent gateway is unusable, as the default route reaches it without the tunnel. */
static enum path_status status_of(const struct exit *exit, size_t family)
{
	const enum liveness_state state = path_liveness(exit, family);

	if (!path_exists(exit, family) || (state == LIVENESS_DOWN && exit->settings == NULL))
		return PATH_UNUSABLE;
	if (state == LIVENESS_DOWN)
		return PATH_DOWN;
	return state == LIVENESS_HELD_DOWN ? PATH_HELD_DOWN : PATH_WORKING;
}

static unsigned path_admin_rank(const struct exit *exit, size_t family)
{
	if (exit->settings == NULL)
		return gateway_admin_rank(exit->paths[family].advertised_us);
	if (exit->drained)
		return ADMIN_RANK_DRAINED;
	return exit->settings->backup ? ADMIN_RANK_BACKUP : 0;
}

/*
 * A direction that has not been full is taken to be faster than any that is known, so that it gets
 * the traffic that will show its capacity. An estimate that has aged up to that is forgotten.
 */
static void capacities_update(const struct exits *exits, size_t direction)
{
	double best_bps = UNKNOWN_BPS;

	for (size_t i = 0; i < exits->count; i++) {
		const struct rate *rate = &exits->list[i]->rates.directions[direction];

		best_bps = fmax(fmax(best_bps, ceiling_bps(exits->list[i], direction)),
				fmax(rate->load.record_bps, rate->capacity.usual_bps));
	}
	for (size_t i = 0; i < exits->count; i++) {
		struct exit *exit = exits->list[i];
		struct capacity *capacity = &exit->rates.directions[direction].capacity;
		const double stated_bps = ceiling_bps(exit, direction);
		const double limit_bps = stated_bps > 0 ? stated_bps : 2 * best_bps;

		if (capacity->learnt_bps > limit_bps)
			capacity->learnt_bps = 0;
		exit->capacity_bps[direction] =
			capacity->learnt_bps > 0 ? capacity->learnt_bps : limit_bps;
	}
}

static void path_update(struct exits *exits, struct exit *exit, size_t family)
{
	struct exit_path *path = &exit->paths[family];
	const enum path_status status = status_of(exit, family);
	const unsigned admin_rank = path_admin_rank(exit, family);

	exits->changed |= status != path->status || admin_rank != path->admin_rank;
	path->status = status;
	path->admin_rank = admin_rank;

	const struct exit_estimate estimate = {
		.rates = &exit->rates,
		.capacity_bps = exit->capacity_bps,
		.health = path_health(exit, family),
		.penalty_us = exit->settings != NULL ? (double)exit->settings->penalty_us : 0,
		.beyond_us = fmod(path->advertised_us, COST_ADMIN_RANK_US)};

	path->metric = exit_metric(&estimate, &exits->size);
}

struct phrase path_problem(const struct exit *exit, size_t family)
{
	const struct exit_path *probed = path_probed(exit, family);

	if (!exit->paths[family].offered)
		return text_format("it offers no default route that this router can use");
	if (exit->settings != NULL && exit->link.ifindex == 0)
		return text_format("there is no such interface");
	if (exit->settings != NULL && !exit->link.up)
		return text_format("the interface is down, or has no carrier");
	if (exit->settings != NULL && !exit->link.routed[family])
		return text_format("there is no default route over it, and no `gateway`");
	if (probed->health.liveness.state != LIVENESS_DOWN)
		return (struct phrase){""};
	if (exit->settings == NULL)
		return text_format(
			"no answer through the tunnel; allow UDP port %d and ICMPv6 to its end",
			TUNNEL_PORT);
	return text_format("no answer from %s%s", address_text(&probed->hosts[0]).text,
			   probed->health.host_count > 1 ? " or the other probe hosts" : "");
}

static void path_log(struct exits *exits, struct exit *exit, size_t family)
{
	struct exit_path *path = &exit->paths[family];
	const enum liveness_state state =
		path->offered ? path_liveness(exit, family) : LIVENESS_DOWN;
	const char *kind = exit->settings != NULL ? "uplink" : "gateway";
	/* A family that the exit has never had is not logged, unless an uplink has neither. */
	const bool expected =
		path->logged != LIVENESS_CHECKING || path_exists(exit, family) ||
		(family == IPV4 && exit->settings != NULL && !exit->link.routed[IPV6]);

	if (state == path->logged || (state != LIVENESS_UP && state != LIVENESS_DOWN) || !expected)
		return;
	path->logged = state;
	if (state == LIVENESS_DOWN) {
		exits_log(exits, EVENT_WARNING, "uplink-down",
			  text_format("%s %s is down for IPv%u: %s", kind, exit->name,
				      family_at(family), path_problem(exit, family).text));
		return;
	}
	exits_log(exits, EVENT_INFO, "uplink-up",
		  text_format("%s %s is up for IPv%u", kind, exit->name, family_at(family)));
	exits->source_rounds = 0;
}

static bool scope_holds(enum scope scope, const struct exit *exit)
{
	return scope == SCOPE_ANY || exit->settings != NULL;
}

static void scope_choose(struct exits *exits, enum scope scope, size_t family)
{
	const struct metric *metrics[EXITS_MAX + 1] = {0};
	const struct exit_path *best = NULL;

	for (size_t i = 0; i < exits->count; i++)
		if (scope_holds(scope, exits->list[i]) &&
		    (best == NULL || path_outranks(&exits->list[i]->paths[family], best)))
			best = &exits->list[i]->paths[family];
	/* With all our uplinks down, other routers' traffic follows the network's default route. */
	if (best != NULL &&
	    (best->status == PATH_UNUSABLE || (best->status == PATH_DOWN && scope == SCOPE_LOCAL &&
					       gateways_give_default(exits, family))))
		best = NULL;
	for (size_t i = 0; i < exits->count; i++) {
		struct exit *exit = exits->list[i];
		struct exit_path *path = &exit->paths[family];
		const bool open =
			best != NULL && scope_holds(scope, exit) && !path_outranks(best, path);

		path->releasing |= scope == SCOPE_LOCAL && path->open[scope] && !open &&
				   path->status == PATH_WORKING &&
				   path->admin_rank == ADMIN_RANK_BACKUP;
		exits->changed |= open != path->open[scope];
		path->open[scope] = open;
		metrics[exit->number] = open ? &path->metric : NULL;
	}
	placing_order(metrics, &exits->size, exits->orders[scope][family]);
}

/* Among uplinks, the kernel's own preference. Among gateways, the one in use, or the nearest. */
static bool is_better_for_own(const struct exit *a, const struct exit *b, size_t family,
			      unsigned in_use)
{
	const struct exit_path *path = &a->paths[family], *other = &b->paths[family];

	if (path_outranks(path, other) || path_outranks(other, path))
		return path_outranks(path, other);
	if ((a->settings == NULL) != (b->settings == NULL))
		return a->settings != NULL;
	if (a->settings == NULL)
		return a->number == in_use ||
		       (b->number != in_use && path->advertised_us < other->advertised_us);
	if (a->settings->penalty_us != b->settings->penalty_us)
		return a->settings->penalty_us < b->settings->penalty_us;
	return a->link.route_metric[family] < b->link.route_metric[family];
}

/* A socket takes its source address from this exit, so it changes only when it must. */
static void own_choose(struct exits *exits, size_t family)
{
	const struct exit *best = NULL;

	for (size_t i = 0; i < exits->count; i++) {
		const struct exit *exit = exits->list[i];

		if (exit->paths[family].status != PATH_UNUSABLE &&
		    (exit->settings != NULL || exits->own_sources[family].family != FAMILY_NONE) &&
		    (best == NULL || is_better_for_own(exit, best, family, exits->own[family])))
			best = exit;
	}
	exits->own[family] = best != NULL ? best->number : 0;
}

void choice_make(struct exits *exits)
{
	for (size_t direction = 0; direction < DIRECTIONS; direction++)
		capacities_update(exits, direction);
	for (size_t family = 0; family < FAMILIES; family++) {
		for (size_t i = 0; i < exits->count; i++) {
			path_update(exits, exits->list[i], family);
			path_log(exits, exits->list[i], family);
		}
		for (enum scope scope = 0; scope < SCOPES; scope++)
			scope_choose(exits, scope, family);
		own_choose(exits, family);
	}
}

/* Another exit must work. Otherwise the probe hosts may have failed, and clearing gains nothing. */
static bool path_is_lost(const struct exits *exits, const struct exit *exit, size_t family,
			 uint64_t now_us)
{
	const struct exit_path *path = &exit->paths[family];
	/* A gateway withdraws when its uplinks go down. */
	const bool withdrawn = !path->offered && now_us >= path->offered_at_us + LOST_US;

	for (size_t i = 0; i < exits->count; i++) {
		const struct health *other = path_health(exits->list[i], family);

		if (exits->list[i]->paths[family].status == PATH_WORKING &&
		    health_is_prompt(other, now_us) &&
		    (withdrawn || health_is_lost(path_health(exit, family), other, now_us)))
			return true;
	}
	return false;
}

void choice_clear_lost(struct exits *exits, uint64_t now_us)
{
	for (size_t i = 0; i < exits->count * FAMILIES; i++) {
		struct exit *exit = exits->list[i / FAMILIES];
		const size_t family = i % FAMILIES;
		struct exit_path *path = &exit->paths[family];

		/* A UDP flow may never end, and can go on from another address. TCP may finish. */
		if (path->releasing)
			exits->ops->end_connections(exits->context, exit, family, true);
		path->releasing = false;
		path->cleared &= path->status >= PATH_DOWN && !path->open[SCOPE_ANY];
		if (path->cleared || !path_is_lost(exits, exit, family, now_us))
			continue;
		path->cleared = true;
		if (exits->ops->end_connections(exits->context, exit, family, false) &&
		    path->logged == LIVENESS_DOWN)
			exits_log(exits, EVENT_INFO, "uplink-cleared",
				  text_format("cleared the IPv%u connections of %s",
					      family_at(family), exit->name));
	}
}
