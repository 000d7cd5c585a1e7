/* The table of destinations: routers, and prefixes that several routers may announce. */
#include "proto/route/destination.h"

#include <stdlib.h>

#include "proto/session/neighbor.h"

bool destination_key_is_routable(const struct destination_key *key)
{
	return key->router_id != 0 || prefix_is_routable(&key->prefix);
}

struct address_text destination_text(const struct destination *destination)
{
	return destination->key.router_id != 0 ? router_id_text(destination->key.router_id)
					       : prefix_text(&destination->key.prefix);
}

static uint32_t *chain_of(const struct router *router, const struct destination_key *key)
{
	const uint32_t hash = key->router_id != 0 ? key->router_id * UINT32_C(2654435761)
						  : prefix_hash(&key->prefix);

	return &router->chains[(hash ^ hash >> 16) & (router->chain_count - 1)];
}

struct destination *destination_find(const struct router *router, const struct destination_key *key)
{
	for (uint32_t group = *chain_of(router, key); group != GROUP_NONE;) {
		struct destination *destination = router->destinations[group];

		if (destination->key.router_id == key->router_id &&
		    (key->router_id != 0 || prefix_equal(&destination->key.prefix, &key->prefix)))
			return destination;
		group = destination->next_in_chain;
	}
	return NULL;
}

struct destination *destination_of_router(const struct router *router, uint32_t router_id)
{
	return destination_find(router, &(struct destination_key){.router_id = router_id});
}

struct destination *destination_of_group(const struct router *router, uint32_t group)
{
	return group < router->group_end ? router->destinations[group] : NULL;
}

struct destination *destination_next(const struct router *router, const struct destination *after)
{
	for (uint32_t group = after != NULL ? after->group + 1 : 1; group < router->group_end;
	     group++)
		if (router->destinations[group] != NULL)
			return router->destinations[group];
	return NULL;
}

static void chain_link(struct router *router, struct destination *destination)
{
	uint32_t *chain = chain_of(router, &destination->key);

	destination->next_in_chain = *chain;
	*chain = destination->group;
}

static void chains_grow(struct router *router)
{
	free(router->chains);
	router->chain_count = max_u64(2 * router->chain_count, 16);
	router->chains = xcalloc(router->chain_count, sizeof(*router->chains));
	FOR_EACH_DESTINATION(destination, router)
		chain_link(router, destination);
}

static uint32_t group_take(struct router *router)
{
	if (router->destination_count + 1 < router->group_end)
		for (uint32_t group = 1; group < router->group_end; group++)
			if (router->destinations[group] == NULL)
				return group;
	do
		router->destinations = array_extend(router->destinations, router->group_end++,
						    sizeof(struct destination *));
	while (router->group_end < 2);
	return router->group_end - 1;
}

/* There can be thousands of anycast prefixes, so a quarter of the table is kept for routers. */
static bool has_room(const struct router *router, const struct destination_key *key)
{
	const size_t limit = router->params.max_routers;

	return router->self == NULL ||
	       router->destination_count < (key->router_id != 0 ? limit : limit - limit / 4);
}

struct destination *destination_new(struct router *router, const struct destination_key *key,
				    uint32_t epoch)
{
	if (!has_room(router, key)) {
		router->turned_away = true;
		router->counters.limit_hits++;
		event_warn(router, WARNING_DESTINATIONS, "limit",
			   "max-routers (%u) leaves no room for %s; raise it",
			   router->params.max_routers,
			   key->router_id != 0 ? router_id_text(key->router_id).text
					       : prefix_text(&key->prefix).text);
		return NULL;
	}
	if (router->destination_count >= router->chain_count)
		chains_grow(router);

	struct destination *destination = xcalloc(1, sizeof(*destination));

	destination->key = *key;
	destination->group = destination->list.origin = group_take(router);
	destination->created_at_us = destination->lost_at_us = router->now_us;
	destination->guard.want = epoch;
	destination->hops = xcalloc(router->neighbor_count + 1, sizeof(*destination->hops));
	destination->metric.cost_us = INFINITY;
	destination->told_rank = RANK_NO_ROUTE;
	router->destinations[destination->group] = destination;
	router->destination_count++;
	chain_link(router, destination);
	destination_touch(router, destination);
	if (key->router_id == 0) {
		/* A withdrawn RIB entry, so that a lookup of the prefix finds this destination. */
		rib_put(&router->rib, &destination->list,
			&(struct piece_entry){1, ENTRY_WITHDRAWN, key->prefix});
		destination->list.complete = true;
	}
	return destination;
}

void destination_free(struct destination *destination)
{
	free(destination->hops);
	free(destination->list.log);
	free(destination->saved);
	free(destination);
}

void destination_remove(struct router *router, struct destination *destination)
{
	uint32_t *link = chain_of(router, &destination->key);

	if (destination->key.router_id == 0)
		rib_delete(&router->rib, &destination->list,
			   rib_find(&router->rib, &destination->key.prefix, destination->group));
	while (*link != destination->group)
		link = &router->destinations[*link]->next_in_chain;
	*link = destination->next_in_chain;
	FOREACH(neighbor, router)
		channel_unqueue(&neighbor->channel, destination->group);
	bitset_remove(&router->changed, destination->group);
	router->destinations[destination->group] = NULL;
	router->destination_count--;
	destination_free(destination);

	router->refresh += router->turned_away;
	router->turned_away = false;
}

void destination_touch(struct router *router, const struct destination *destination)
{
	bitset_add(&router->changed, destination->group);
}

void destinations_touch(struct router *router)
{
	FOR_EACH_DESTINATION(destination, router)
		destination_touch(router, destination);
}

void destinations_add_slot(struct router *router)
{
	const size_t count = router->neighbor_count;

	FOR_EACH_DESTINATION(destination, router) {
		destination->hops = xreallocarray(destination->hops, count, sizeof(struct hop));
		destination->hops[count - 1] = (struct hop){0};
	}
}

void destinations_remove_slot(struct router *router, size_t slot)
{
	FOR_EACH_DESTINATION(destination, router) {
		struct hop *hop = &destination->hops[slot];

		if (hop->weight > 0)
			destination->pending |= PENDING_WRITE;
		*hop = destination->hops[router->neighbor_count - 1];
	}
	destinations_touch(router);
}
