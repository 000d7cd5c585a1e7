/*
 * Prevents loops between a covering route and the old routes of a router whose daemon is down.
 *
 * A lost prefix is held unreachable until the neighbours know (see mapping.c). A neighbour whose
 * daemon is down cannot be told, and its kernel keeps sending the prefix to us. That is a loop only
 * if our covering route leads through it. A new epoch spreads only through routers whose routes are
 * current, so the hold also waits for a new epoch of each covering route.
 */
#include "proto/prefix/cover.h"

#include <stdlib.h>

#include "proto/route/advert.h"

static int compare_prefixes(const void *a, const void *b)
{
	return prefix_compare(a, b);
}

void router_inherit(struct router *router, struct prefix *prefixes, size_t count)
{
	struct covers *covers = &router->covers;

	if (count > 0)
		qsort(prefixes, count, sizeof(*prefixes), compare_prefixes);
	covers->left_over = prefixes;
	covers->left_over_count = count;
}

bool cover_hides_left_over(const struct router *router, const struct prefix *prefix)
{
	const struct covers *covers = &router->covers;
	size_t low = array_lower_bound(prefix, covers->left_over, covers->left_over_count,
				       sizeof(*prefix), compare_prefixes);

	/* The prefixes that it covers sort directly after it. */
	while (low < covers->left_over_count && prefix_equal(&covers->left_over[low], prefix))
		low++;
	return low < covers->left_over_count && prefix_covers(prefix, &covers->left_over[low]);
}

/*
 * A neighbour that has not heard from us since a graceful stop uses our old adverts until its hold
 * time ends. After a crash, delayed packets of the old process can have the same effect briefly.
 */
void cover_hold_left_over(struct router *router)
{
	struct covers *covers = &router->covers;
	const uint64_t hold_us = min_u64(router->params.graceful_restart_us, HOLD_MAX_US);

	if (covers->left_over_count > 0)
		covers->neighbor_lost_at_us =
			max_u64(router->now_us, router->started_at_us + hold_us);
	for (size_t i = 0; i < covers->left_over_count; i++) {
		const struct rib_entry *entry = rib_first(&router->rib, &covers->left_over[i]);

		if (entry == NULL || entry->installed == GROUP_NONE)
			origin_hold(router, &covers->left_over[i]);
	}
	free(covers->left_over);
	covers->left_over = NULL;
	covers->left_over_count = 0;
}

void cover_neighbor_lost(struct router *router)
{
	router->covers.neighbor_lost_at_us =
		max_u64(router->covers.neighbor_lost_at_us, router->now_us);
}

/* It may still send us a prefix that we released before any covering route existed. */
void cover_neighbor_restarted(struct router *router)
{
	router->covers.need_epoch_until_us =
		max_u64(router->covers.need_epoch_until_us, router->now_us + HOLD_MAX_US);
}

static bool epoch_is_fresh(struct router *router, struct destination *cover, uint64_t since_us)
{
	struct guard *guard = &cover->guard;

	if (cover->local)
		return true;
	if (cover->doubted_at_us < since_us) {
		cover->doubted_at_us = router->now_us;
		cover->doubted_epoch = guard->want;
	}
	/* Only labels of later epochs are below (doubted_epoch, 0). */
	if (guard->has_label && !label_below((struct label){cover->doubted_epoch, 0}, guard->label))
		return true;
	if (!is_routed(cover)) {
		guard_ground(guard);
		destination_touch(router, cover);
		return true;
	}
	if (guard_hear(guard, cover->doubted_epoch + 1)) {
		router->counters.epochs_requested++;
		advert_tell_want(router, cover, false);
	}
	return false;
}

/* Whether the entry's prefix is routed by its origin's group, now or possibly later. */
static bool entry_may_route(const struct destination *origin, const struct rib_entry *entry)
{
	return origin->key.router_id == 0 || !(entry->flags & (ENTRY_WITHDRAWN | ENTRY_ANYCAST));
}

bool cover_is_fresh(struct router *router, const struct prefix *prefix, uint64_t since_us)
{
	bool fresh = true;

	for (uint8_t length = 0; length <= prefix->length; length++) {
		if (!rib_has_had_length(&router->rib, prefix->address.family, length))
			continue;

		const struct prefix outer = prefix_of(&prefix->address, length);

		for (const struct rib_entry *entry = rib_first(&router->rib, &outer); entry != NULL;
		     entry = rib_next(&router->rib, entry)) {
			struct destination *cover = router->destinations[entry->origin];
			const bool other_origin = cover->key.router_id != 0 && is_routed(cover);

			if (entry_may_route(cover, entry) &&
			    (length < prefix->length || other_origin))
				fresh &= epoch_is_fresh(router, cover, since_us);
		}
	}
	router->covers.need_epoch_until_us =
		max_u64(router->covers.need_epoch_until_us, since_us + HOLD_MAX_US);
	return fresh;
}

bool cover_needs_new_epoch(const struct router *router, const struct destination *destination)
{
	const struct prefix *prefix = &destination->key.prefix;

	if (router->now_us >= router->covers.need_epoch_until_us)
		return false;
	/* Any of a router's prefixes may be a covering one, until we have its list. */
	if (destination->key.router_id != 0)
		return !destination->list.complete;
	return !destination->guard.has_label && prefix->length < 8 * address_size(&prefix->address);
}
