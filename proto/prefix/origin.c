/*
 * The list of prefixes that this router announces. A generation has a counter in its high half and
 * a random low half, so two incarnations, or two routers with one id, do not use the same one.
 */
#include "proto/prefix/origin.h"

#include "proto/prefix/mapping.h"
#include "proto/route/advert.h"

/* A new generation sends the whole list again, which is not worth it to drop fewer entries. */
#define WITHDRAWN_KEPT 1024
/* Two routers with one id outbid each other's generations for ever, so the pause doubles. */
#define RENEW_PAUSE_MAX_US (30 * SECOND_US)
/* One or two unknown generations may be from our own earlier incarnations. */
#define FOREIGN_LISTS_OF_A_CLASH 3

static void change_make(struct router *router, const struct prefix *prefix, uint8_t flags)
{
	struct destination *self = router->self;

	mapping_apply(router, self,
		      &(struct piece_entry){++self->list.version.sequence, flags, *prefix});
	if (router->phase == PHASE_NEW)
		self->list.base = self->list.version.sequence;
	advert_tell_version(router, self);
	destination_touch(router, self);
}

static const struct rib_entry *announced(const struct router *router, const struct prefix *prefix)
{
	const struct rib_entry *entry = rib_find(&router->rib, prefix, router->self->group);

	return entry != NULL && !(entry->flags & ENTRY_WITHDRAWN) ? entry : NULL;
}

bool router_announce(struct router *router, const struct prefix *prefix, bool anycast)
{
	const struct rib_entry *entry = announced(router, prefix);
	const uint8_t flags = anycast || prefix->length == 0 ? ENTRY_ANYCAST : 0;

	/* Only our own prefixes count, so that learnt ones cannot crowd them out. */
	if (entry == NULL && router->self->list.live_count >= router->params.max_prefixes) {
		router->counters.limit_hits++;
		event_warn(router, WARNING_PREFIXES, "limit",
			   "max-prefixes (%u) leaves no room to announce %s; raise it",
			   router->params.max_prefixes, prefix_text(prefix).text);
		return false;
	}
	if (entry == NULL || entry->flags != flags)
		change_make(router, prefix, flags);
	return true;
}

void router_withdraw(struct router *router, const struct prefix *prefix)
{
	if (announced(router, prefix) != NULL)
		change_make(router, prefix, ENTRY_WITHDRAWN);
}

void origin_hold(struct router *router, const struct prefix *prefix)
{
	if (announced(router, prefix) == NULL)
		change_make(router, prefix, ENTRY_WITHDRAWN | ENTRY_HELD | ENTRY_LEFT_OVER);
}

void origin_renew(struct router *router, uint64_t after)
{
	struct prefix_list *list = &router->self->list;

	mapping_purge(router, router->self, false);
	list_renumber(&router->rib, list, false);
	list->held_from = 0;
	list->base = (uint32_t)list->log_count;
	/* The low half has 31 bits, so another router can add 1 to request a new generation. */
	list->newest_generation = ((after >> 32) + 1) << 32 | (router_random(router) >> 33 | 1);
	list->version = (struct version){list->newest_generation, list->base};
	advert_tell_version(router, router->self);
}

void origin_renew_if_due(struct router *router)
{
	struct prefix_list *list = &router->self->list;
	struct renewal *renewal = &router->renewal;
	const bool overtaken = list->newest_generation != list->version.generation;
	const bool cluttered = list->count > 2 * list->live_count + WITHDRAWN_KEPT ||
			       list->version.sequence > UINT32_MAX / 2;

	if (!overtaken && (!cluttered || list->held_until_us != 0))
		return;
	if (router->now_us < renewal->at_us + renewal->pause_us) {
		router->self->pending |= PENDING_REVIEW;
		return;
	}
	if (router->now_us > renewal->at_us + 2 * renewal->pause_us + 5 * SECOND_US)
		renewal->pause_us = renewal->foreign_lists = 0;
	renewal->at_us = router->now_us;
	renewal->pause_us =
		min_u64(2 * max_u64(renewal->pause_us, REACTION_US), RENEW_PAUSE_MAX_US);

	if (list->newest_generation - list->version.generation > 1 &&
	    ++renewal->foreign_lists >= FOREIGN_LISTS_OF_A_CLASH)
		event_warn(router, WARNING_ID_CLASH, "router-id-clash",
			   "another router has our router id %s; set another router-id on one",
			   router_id_text(router->params.router_id).text);
	origin_renew(router, list->newest_generation);
}
