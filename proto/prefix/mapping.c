/*
 * Which group each prefix points at, and for how long one that has gone stays unreachable. Were it
 * removed at once, its traffic would take a covering route, to a neighbour that sends it back.
 */
#include "proto/prefix/mapping.h"

#include "proto/event.h"
#include "proto/route/advert.h"
#include "proto/route/candidates.h"
#include "proto/route/destination.h"
#include "proto/session/neighbor.h"

/* All that the RIB says of one prefix. */
struct claims {
	bool local;
	bool shared;		  /* anycast, or announced elsewhere too */
	struct destination *own;  /* the prefix as a destination */
	struct destination *best; /* the reachable origin with the lowest id */
	uint32_t held;		  /* the group that keeps it unreachable */
};

static struct claims claims_gather(const struct router *router, const struct prefix *prefix)
{
	struct claims claims = {0};

	for (const struct rib_entry *entry = rib_first(&router->rib, prefix); entry != NULL;
	     entry = rib_next(&router->rib, entry)) {
		struct destination *origin = router->destinations[entry->origin];

		if (origin->key.router_id == 0) {
			claims.own = origin;
		} else if (entry->flags & ENTRY_WITHDRAWN) {
			if (entry->flags & ENTRY_HELD)
				claims.held = GROUP_UNREACHABLE;
		} else if (origin == router->self) {
			claims.local = true;
			claims.shared |= entry->flags & ENTRY_ANYCAST;
		} else {
			claims.shared = true;
			if (entry->flags & ENTRY_ANYCAST)
				continue;
			if (origin->state == DESTINATION_HELD)
				claims.held = origin->group;
			else if (is_routed(origin) &&
				 (claims.best == NULL ||
				  origin->key.router_id < claims.best->key.router_id))
				claims.best = origin;
		}
	}
	return claims;
}

static uint32_t claims_group(const struct claims *claims)
{
	if (claims->local)
		return GROUP_NONE;
	if (claims->own != NULL && claims->own->state != DESTINATION_UNROUTED)
		return claims->own->group;
	return claims->best != NULL ? claims->best->group : claims->held;
}

static void sink_set(struct router *router, struct destination *destination, bool local)
{
	if (destination->local == local)
		return;
	destination->local = local;
	if (!is_routed(destination))
		destination->state = local ? DESTINATION_UNROUTED : DESTINATION_HELD;
	destination->lost_at_us = router->now_us;
	destination->lost_known_at_us = 0;
	destination_touch(router, destination);
}

void mapping_update(struct router *router, const struct prefix *prefix)
{
	struct claims claims = claims_gather(router, prefix);

	if (claims.local && claims.shared && claims.own == NULL)
		claims.own =
			destination_new(router, &(struct destination_key){.prefix = *prefix}, 0);
	if (claims.own != NULL)
		sink_set(router, claims.own, claims.local);
	if (claims.local && cover_hides_left_over(router, prefix))
		(claims.own != NULL ? claims.own : router->self)->restart |=
			RESTART_HIDES_LEFT_OVER;

	const uint32_t group = claims_group(&claims);
	struct rib_entry *entry = rib_first(&router->rib, prefix);

	/* Until then, a cover could get in ahead of a prefix that a neighbour still sends to us. */
	if (entry == NULL || entry->installed == group ||
	    !(router->swept || router->start == START_RESTORED))
		return;
	router->route_count += entry->installed == GROUP_NONE;
	router->route_count -= group == GROUP_NONE;
	if (prefix->address.family == FAMILY_IPV6) {
		router->ipv6_route_count += entry->installed == GROUP_NONE;
		router->ipv6_route_count -= group == GROUP_NONE;
	}
	for (; entry != NULL; entry = rib_next(&router->rib, entry))
		entry->installed = group;
	router->ops.set_route(router->context, prefix, group);
	router->work |= WORK_COMMIT;
}

void mapping_update_all(struct router *router)
{
	const struct rib *rib = &router->rib;

	for (uint8_t length = 128 + 1; length-- > 0;) {
		if (!rib_has_had_length(rib, FAMILY_IPV4, length) &&
		    !rib_has_had_length(rib, FAMILY_IPV6, length))
			continue;
		for (uint32_t i = 1; i < rib->entry_end; i++) {
			const struct prefix prefix = rib->entries[i].prefix;

			if (rib->entries[i].origin != 0 && prefix.length == length)
				mapping_update(router, &prefix);
		}
	}
}

static void list_update(struct router *router, const struct prefix_list *list)
{
	for (size_t i = 0; i < list->log_count; i++) {
		const struct rib_entry *entry = list_entry(&router->rib, list, i);

		if (entry != NULL) {
			const struct prefix prefix = entry->prefix;

			mapping_update(router, &prefix);
		}
	}
}

void mapping_set_routed(struct router *router, struct destination *destination, bool routed)
{
	if (is_routed(destination) == routed)
		return;
	destination->state = routed		  ? DESTINATION_ROUTED
			     : destination->local ? DESTINATION_UNROUTED
						  : DESTINATION_HELD;
	destination->lost_at_us = router->now_us;
	destination->lost_known_at_us = 0;
	if (!destination->local)
		event_log(router, EVENT_DEBUG, routed ? "reachable" : "unreachable", "%s is %s",
			  destination_text(destination).text, routed ? "reachable" : "unreachable");
	list_update(router, &destination->list);
}

static void hold_begin(const struct router *router, struct prefix_list *list, uint32_t sequence)
{
	if (list->held_until_us == 0 || sequence < list->held_from)
		list->held_from = sequence;
	if (list->held_until_us == 0)
		list->held_until_us = router->now_us + router_linger_us(router);
	list->held_known_at_us = 0;
}

/* An anycast prefix is held by its own destination. */
static bool needs_hold(const struct rib_entry *entry)
{
	return entry != NULL &&
	       ((entry->flags & ENTRY_HELD) || !(entry->flags & (ENTRY_WITHDRAWN | ENTRY_ANYCAST)));
}

void mapping_apply(struct router *router, struct destination *origin,
		   const struct piece_entry *change)
{
	struct piece_entry entry = *change;

	if ((entry.flags & ENTRY_WITHDRAWN) &&
	    needs_hold(rib_find(&router->rib, &entry.prefix, origin->group)))
		entry.flags |= ENTRY_HELD;
	if (entry.flags & ENTRY_HELD)
		hold_begin(router, &origin->list, entry.sequence);
	rib_put(&router->rib, &origin->list, &entry);
	mapping_update(router, &entry.prefix);
}

static void entry_withdraw(struct router *router, struct prefix_list *list, struct rib_entry *entry,
			   bool held)
{
	const struct prefix prefix = entry->prefix;

	rib_set_flags(&router->rib, list, entry, ENTRY_WITHDRAWN | (held ? ENTRY_HELD : 0));
	if (held)
		hold_begin(router, list, entry->sequence);
	mapping_update(router, &prefix);
}

void mapping_purge(struct router *router, struct destination *origin, bool stale_only)
{
	struct prefix_list *list = &origin->list;
	const size_t end = stale_only ? list_seek(list, 0) : list->log_count;

	for (size_t i = 0; i < end; i++) {
		struct rib_entry *entry = list_entry(&router->rib, list, i);

		if (entry != NULL && (entry->flags & ENTRY_WITHDRAWN) &&
		    !(entry->flags & ENTRY_HELD))
			rib_delete(&router->rib, list, entry);
	}
	if (end > 0)
		list_compact(&router->rib, list);
}

void mapping_drop_stale(struct router *router, struct destination *origin)
{
	struct prefix_list *list = &origin->list;
	const size_t end = list_seek(list, 0);

	for (size_t i = 0; i < end; i++) {
		struct rib_entry *entry = list_entry(&router->rib, list, i);

		if (entry != NULL)
			entry_withdraw(router, list, entry, needs_hold(entry));
	}
	mapping_purge(router, origin, true);
}

static bool neighbors_have_list(const struct router *router, const struct destination *origin)
{
	for (size_t slot = 0; slot < router->neighbor_count; slot++) {
		const struct version version = origin->hops[slot].version;

		if (version.generation != 0 && version_before(version, origin->list.version))
			return false;
	}
	return true;
}

/* No item of the log before this one is held. */
static size_t held_first(const struct prefix_list *list)
{
	return list->held_from > 0 ? list_seek(list, list->held_from - 1) : 0;
}

static void entries_release(struct router *router, struct destination *origin)
{
	struct prefix_list *list = &origin->list;

	list->held_until_us = 0;
	for (size_t i = held_first(list); i < list->log_count; i++) {
		struct rib_entry *entry = list_entry(&router->rib, list, i);

		if (entry != NULL && (entry->flags & ENTRY_HELD))
			entry_withdraw(router, list, entry, false);
	}
	mapping_purge(router, origin, true);
}

static void destination_release(struct router *router, struct destination *destination)
{
	struct prefix_list *list = &destination->list;

	destination->state = DESTINATION_UNROUTED;
	if (destination->key.router_id == 0) {
		mapping_update(router, &destination->key.prefix);
		return;
	}
	for (size_t i = 0; i < list->log_count; i++) {
		struct rib_entry *entry = list_entry(&router->rib, list, i);

		if (entry != NULL)
			entry_withdraw(router, list, entry, false);
	}
	mapping_purge(router, destination, false);
	list_reset(list);
	advert_tell_version(router, destination);
	/* A neighbour that was behind the old list is not behind an empty one. */
	destination_touch(router, destination);
}

/* Its kernel follows routes that no daemon is tending. */
static bool has_absent_neighbor(const struct router *router)
{
	for (size_t slot = 0; slot < router->neighbor_count; slot++) {
		const struct neighbor *neighbor = router->neighbors[slot];

		if (neighbor->up &&
		    (!neighbor_listens(neighbor) || (neighbor->flags & HELLO_RESTORED)))
			return true;
	}
	return false;
}

/* One that still has a route may have it through a router that is away, and that sends to us. */
static bool neighbors_have_left(const struct router *router, const struct destination *destination)
{
	for (size_t slot = 0; slot < router->neighbor_count; slot++)
		if (destination->hops[slot].dependence != DEPENDS_NOT ||
		    candidate_make(router, destination, slot).status == HOP_NOT_BELOW)
			return false;
	return advert_has_arrived(router, destination);
}

/*
 * `known` says that the neighbours have the news. One that we have lost by then has missed us a
 * linger later, if it is alive. `known_at_us` keeps that time, so that later losses do not put it
 * off for ever.
 */
static bool hold_may_end(struct router *router, const struct destination *destination, bool whole,
			 bool known, uint64_t *known_at_us)
{
	const struct prefix_list *list = &destination->list;

	if (*known_at_us == 0 && known && router->swept && !has_absent_neighbor(router)) {
		if (router->covers.parted_at_us == 0)
			return true;
		*known_at_us = router->covers.parted_at_us + router_linger_us(router);
	}
	if (*known_at_us == 0 || router->now_us < *known_at_us)
		return false;
	for (size_t i = whole ? 0 : held_first(list); i < list->log_count; i++) {
		const struct rib_entry *entry = list_entry(&router->rib, list, i);

		if (entry != NULL && (whole || (entry->flags & ENTRY_HELD)) &&
		    !cover_is_fresh(router, &entry->prefix, *known_at_us))
			return false;
	}
	return true;
}

void mapping_release(struct router *router, struct destination *destination)
{
	struct prefix_list *list = &destination->list;

	if (list->held_until_us != 0 &&
	    hold_may_end(router, destination, false,
			 router->now_us >= list->held_until_us ||
				 neighbors_have_list(router, destination),
			 &list->held_known_at_us))
		entries_release(router, destination);
	if (destination->state == DESTINATION_HELD &&
	    router->now_us >= destination->lost_at_us + router_linger_us(router) &&
	    hold_may_end(router, destination, true, neighbors_have_left(router, destination),
			 &destination->lost_known_at_us))
		destination_release(router, destination);
	if (destination->state == DESTINATION_HELD || list->held_until_us != 0)
		destination->pending |= PENDING_REVIEW;
}
