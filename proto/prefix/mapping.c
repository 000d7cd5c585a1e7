/*
 * Chooses the route of each prefix, and holds a lost prefix as an unreachable route.
 *
 * Labels keep each destination free of loops, but one prefix can be routed by several. All routers
 * prefer them in the same order: the prefix's own destination, then its origins by router id, then
 * covering routes. No packet loops as long as each next hop uses the same destination or a more
 * preferred one. So a router moves a prefix up that order at once, but moves it down only after a
 * hold, which lasts until no neighbour sends it packets by the old destination.
 */
#include "proto/prefix/mapping.h"

#include "proto/route/advert.h"
#include "proto/route/candidates.h"

/* Less preferred than any router id. */
#define RANK_LEFT_OVER (UINT64_C(1) << 32)

/* What the RIB says of one prefix. */
struct claims {
	bool local;		 /* we announce it */
	bool withdrawn_here;	 /* we have withdrawn it, and still hold it */
	bool shared;		 /* if we announce it, it needs a destination of its own */
	struct destination *own; /* that destination */
	uint64_t rank;		 /* the lowest router id among its reachable or held origins */
	uint32_t group;		 /* the route by that origin */
};

static void claims_offer(struct claims *claims, uint64_t rank, uint32_t group)
{
	if (rank < claims->rank) {
		claims->rank = rank;
		claims->group = group;
	}
}

static struct claims claims_gather(const struct router *router, const struct prefix *prefix)
{
	struct claims claims = {.rank = UINT64_MAX, .group = GROUP_NONE};

	for (const struct rib_entry *entry = rib_first(&router->rib, prefix); entry != NULL;
	     entry = rib_next(&router->rib, entry)) {
		struct destination *origin = router->destinations[entry->origin];
		const uint32_t id = origin->key.router_id;

		if (id == 0) {
			claims.own = origin;
		} else if (entry->flags & ENTRY_LEFT_OVER) {
			claims_offer(&claims, RANK_LEFT_OVER, GROUP_UNREACHABLE);
		} else if (entry->flags & ENTRY_HELD) {
			claims_offer(&claims, id, GROUP_UNREACHABLE);
			claims.withdrawn_here |= origin == router->self;
			/* Otherwise this hold would override our announcement at every router. */
			claims.shared |= id < router->params.router_id;
		} else if (!(entry->flags & ENTRY_WITHDRAWN)) {
			const bool anycast = entry->flags & ENTRY_ANYCAST;

			claims.local |= origin == router->self;
			claims.shared |= origin != router->self || anycast;
			if (!anycast && origin->state != DESTINATION_UNROUTED)
				claims_offer(&claims, id, origin->group);
		}
	}
	return claims;
}

static uint32_t claims_group(const struct router *router, const struct claims *claims,
			     uint32_t installed)
{
	if (claims->local)
		return GROUP_NONE;
	/*
	 * While starting we may not have learnt the most preferred destination yet, so the kernel's
	 * routes stay. But a prefix that we withdraw must not fall to an old covering route.
	 */
	if (!router->covers.installing)
		return claims->withdrawn_here ? GROUP_UNREACHABLE : installed;
	if (claims->own != NULL && claims->own->state != DESTINATION_UNROUTED)
		return claims->own->group;
	return claims->group;
}

static void state_set(const struct router *router, struct destination *destination, bool routed)
{
	destination->state = routed		  ? DESTINATION_ROUTED
			     : destination->local ? DESTINATION_UNROUTED
						  : DESTINATION_HELD;
	destination->lost_at_us = router->now_us;
	destination->lost_known_at_us = 0;
	destination->list.resume_at = (struct version){0};
}

static void sink_set(struct router *router, struct destination *destination, bool local)
{
	if (destination->local == local)
		return;
	destination->local = local;
	state_set(router, destination, is_routed(destination));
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

	struct rib_entry *entry = rib_first(&router->rib, prefix);

	if (entry == NULL)
		return;

	const uint32_t group = claims_group(router, &claims, entry->installed);

	if (entry->installed == group)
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

/* With a copy of the prefix, since the update may move the entry. */
static void entry_update(struct router *router, const struct rib_entry *entry)
{
	const struct prefix prefix = entry->prefix;

	mapping_update(router, &prefix);
}

void mapping_commit(struct router *router)
{
	if (router->work & WORK_COMMIT)
		router->ops.commit_routes(router->context);
	router->work &= ~(unsigned)WORK_COMMIT;
}

/* Whether a neighbour is restarting, so that its kernel forwards by old routes. */
static bool has_absent_neighbor(const struct router *router)
{
	FOREACH(neighbor, router)
		if (neighbor->up &&
		    (!neighbor_listens(neighbor) || (neighbor->flags & HELLO_RESTORED)))
			return true;
	return false;
}

/*
 * Whether no neighbour sends to us for a destination that we have lost. One with a label that is
 * not below ours may still do so indirectly, through a restarting router.
 */
static bool neighbors_have_left(const struct router *router, const struct destination *destination)
{
	for (size_t slot = 0; slot < router->neighbor_count; slot++)
		if (destination->hops[slot].dependence != DEPENDS_NOT ||
		    candidate_make(router, destination, slot).status == HOP_NOT_BELOW)
			return false;
	return advert_has_arrived(router, destination);
}

void mapping_install_all(struct router *router)
{
	const struct rib *rib = &router->rib;

	if (router->covers.installing)
		return;
	router->covers.installing = true;
	for (uint8_t length = 128 + 1; length-- > 0;) {
		if (!rib_has_had_length(rib, FAMILY_IPV4, length) &&
		    !rib_has_had_length(rib, FAMILY_IPV6, length))
			continue;
		for (uint32_t i = 1; i < rib->entry_end; i++)
			if (rib->entries[i].origin != 0 && rib->entries[i].prefix.length == length)
				entry_update(router, &rib->entries[i]);
	}
}

void mapping_set_routed(struct router *router, struct destination *destination, bool routed)
{
	if (is_routed(destination) == routed)
		return;
	state_set(router, destination, routed);
	if (!destination->local)
		event_log(router, EVENT_DEBUG, routed ? "reachable" : "unreachable", "%s is %s",
			  destination_text(destination).text, routed ? "reachable" : "unreachable");
	for (size_t i = 0; i < destination->list.log_count; i++) {
		const struct rib_entry *entry = list_entry(&router->rib, &destination->list, i);

		if (entry != NULL)
			entry_update(router, entry);
	}
}

static void hold_begin(const struct router *router, struct prefix_list *list, uint32_t sequence)
{
	if (list->held_until_us == 0 || sequence < list->held_from)
		list->held_from = sequence;
	if (list->held_until_us == 0)
		list->held_until_us = router->now_us + HOLD_MAX_US;
	list->held_known_at_us = 0;
}

/* An anycast prefix is held by its own destination. */
static bool needs_hold(const struct rib_entry *entry)
{
	return entry != NULL &&
	       ((entry->flags & ENTRY_HELD) || !(entry->flags & (ENTRY_WITHDRAWN | ENTRY_ANYCAST)));
}

/* Whether all neighbours that have a copy of the origin's list have reached this version. */
static bool neighbors_have(const struct router *router, const struct destination *origin,
			   struct version version)
{
	FOREACH(hop, router, origin)
		if (hop->version.generation != 0 && version_before(hop->version, version))
			return false;
	return true;
}

void mapping_apply(struct router *router, struct destination *origin,
		   const struct piece_entry *change)
{
	struct piece_entry entry = *change;
	const struct rib_entry *known = rib_find(&router->rib, &entry.prefix, origin->group);
	const struct version version = {origin->list.version.generation, entry.sequence};

	/* Even if we never had the prefix, a neighbour with an older copy may send it to us. */
	if ((entry.flags & ENTRY_WITHDRAWN) &&
	    (known != NULL ? needs_hold(known) : !neighbors_have(router, origin, version)))
		entry.flags |= ENTRY_HELD;
	if (entry.flags & ENTRY_HELD)
		hold_begin(router, &origin->list, entry.sequence);
	rib_put(&router->rib, &origin->list, &entry);
	mapping_update(router, &entry.prefix);
}

static void entry_withdraw(struct router *router, struct prefix_list *list, struct rib_entry *entry,
			   bool held)
{
	rib_set_flags(&router->rib, list, entry, ENTRY_WITHDRAWN | (held ? ENTRY_HELD : 0));
	if (held)
		hold_begin(router, list, entry->sequence);
	entry_update(router, entry);
}

void mapping_hold_since(struct router *router, struct destination *origin, struct version version)
{
	struct prefix_list *list = &origin->list;
	const uint32_t after =
		version.generation == list->version.generation ? version.sequence : 0;

	if (version.generation == 0 || !version_before(version, list->version))
		return;
	for (size_t i = list_seek(list, after); i < list->log_count; i++) {
		struct rib_entry *entry = list_entry(&router->rib, list, i);

		if (entry != NULL && entry->flags == ENTRY_WITHDRAWN)
			entry_withdraw(router, list, entry, true);
	}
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

/* The index of the first item of the log that may be held. */
static size_t held_first(const struct prefix_list *list)
{
	return list->held_from > 0 ? list_seek(list, list->held_from - 1) : 0;
}

/* Ends the holds of the origin's withdrawn prefixes, or if `whole` withdraws all without a hold. */
static void entries_release(struct router *router, struct destination *origin, bool whole)
{
	struct prefix_list *list = &origin->list;

	list->held_until_us = 0;
	for (size_t i = whole ? 0 : held_first(list); i < list->log_count; i++) {
		struct rib_entry *entry = list_entry(&router->rib, list, i);

		if (entry != NULL && (whole || (entry->flags & ENTRY_HELD)))
			entry_withdraw(router, list, entry, false);
	}
	mapping_purge(router, origin, !whole);
}

static void destination_release(struct router *router, struct destination *destination)
{
	destination->state = DESTINATION_UNROUTED;
	if (destination->key.router_id == 0) {
		mapping_update(router, &destination->key.prefix);
		return;
	}
	entries_release(router, destination, true);
	list_reset(&destination->list);
	advert_tell_version(router, destination);
	/* Neighbours that were unusable for having an older copy are usable now. */
	destination_touch(router, destination);
}

/*
 * Whether to end the hold of a `whole` destination, or of its withdrawn prefixes. `known` says that
 * the current neighbours have heard of the loss. One that went down before then drops our routes
 * within router_linger_us(), if it is alive. That deadline is fixed in `known_at_us`, so that later
 * failures do not extend it. After it, the routes that the prefixes fall back to need a fresh
 * epoch.
 */
static bool hold_may_end(struct router *router, const struct destination *destination, bool whole,
			 bool known, uint64_t *known_at_us)
{
	const struct prefix_list *list = &destination->list;

	if (*known_at_us == 0 && known && router->swept && !has_absent_neighbor(router)) {
		if (router->covers.neighbor_lost_at_us == 0)
			return true;
		*known_at_us = router->covers.neighbor_lost_at_us + router_linger_us(router);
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
				 (neighbors_have(router, destination, list->version) &&
				  advert_version_is_known(router, destination)),
			 &list->held_known_at_us))
		entries_release(router, destination, false);
	if (destination->state == DESTINATION_HELD &&
	    router->now_us >= destination->lost_at_us + router_linger_us(router) &&
	    hold_may_end(router, destination, true, neighbors_have_left(router, destination),
			 &destination->lost_known_at_us))
		destination_release(router, destination);
	if (destination->state == DESTINATION_HELD || list->held_until_us != 0)
		destination->pending |= PENDING_REVIEW;
}
