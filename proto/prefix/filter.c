/*
 * Applies import rules to prefix lists. All of an origin's prefixes share its next hops, so a hop
 * whose interface denies any of them is a last resort. While only such hops are in use, the denied
 * prefixes stay out of our copy, and so out of the copies that other routers take from us.
 */
#include "proto/prefix/filter.h"

static bool denies_any(const struct router *router, const struct interface *interface,
		       const struct prefix_list *list)
{
	for (size_t i = 0; interface->info.params.import_count > 0 && i < list->log_count; i++) {
		const struct rib_entry *entry = list_entry(&router->rib, list, i);

		if (entry != NULL && !(entry->flags & ENTRY_WITHDRAWN) &&
		    !interface_imports(interface, &entry->prefix))
			return true;
	}
	return false;
}

void filter_mark_hops(struct router *router, const struct neighbor *neighbor)
{
	FOR_EACH_DESTINATION(origin, router) {
		struct hop *hop = &origin->hops[neighbor->slot];

		hop->filter &= FILTER_SUPPLIED;
		if (denies_any(router, neighbor->interface, &origin->list))
			hop->filter |= FILTER_DENIES | FILTER_LEAKS;
	}
}

void filter_rules_changed(struct router *router, const struct neighbor *neighbor)
{
	filter_mark_hops(router, neighbor);
	destinations_touch(router);
	/* Ask for all adverts again, since those of denied anycast prefixes were discarded. */
	router->refresh++;
}

static bool has_other_gaps(const struct destination *origin, const struct hop *hop)
{
	return hop_has_share(hop) && !(hop->filter & FILTER_SUPPLIED) &&
	       hop->omitted != origin->list.inherited;
}

void filter_note_source(const struct router *router, struct destination *origin)
{
	FOREACH(hop, router, origin)
		if (has_other_gaps(origin, hop))
			hop->filter |= FILTER_LEAKS;
	FOREACH(hop, router, origin) {
		hop->filter &= FILTER_DENIES | FILTER_LEAKS;
		if (hop_has_share(hop)) {
			hop->filter |= FILTER_SUPPLIED;
			origin->list.inherited = hop->omitted;
		}
	}
}

bool filter_admits(struct router *router, struct destination *origin, const struct prefix *prefix)
{
	bool denied = false;
	bool has_clean_hop = false;

	FOREACH(neighbor, router) {
		struct hop *hop = &origin->hops[neighbor->slot];
		const bool denies = !interface_imports(neighbor->interface, prefix);

		hop->filter |= denies ? FILTER_DENIES : 0;
		denied |= denies && hop_has_share(hop);
		has_clean_hop |= !(hop->filter & FILTER_DENIES) && hop_has_share(hop);
	}
	if (denied && !has_clean_hop) {
		origin->list.filtered = true;
		list_omit(&origin->list, prefix);
		return false;
	}
	FOREACH(neighbor, router)
		if (!interface_imports(neighbor->interface, prefix))
			origin->hops[neighbor->slot].filter |= FILTER_LEAKS;
	return true;
}

bool filter_is_outdated(const struct router *router, const struct destination *origin)
{
	FOREACH(hop, router, origin) {
		if (has_other_gaps(origin, hop))
			return true;
		if (hop_has_share(hop) &&
		    ((hop->filter & FILTER_LEAKS) ||
		     (origin->list.filtered && !(hop->filter & FILTER_DENIES))))
			return true;
	}
	return false;
}
