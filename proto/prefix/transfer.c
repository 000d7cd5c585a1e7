/*
 * Copies an origin's prefix list from a next hop, in pieces, and answers other routers' requests.
 * Our copy never gets ahead of a next hop's, so a next hop knows every prefix that we send to it.
 */
#include "proto/prefix/transfer.h"

#include "proto/prefix/filter.h"
#include "proto/prefix/mapping.h"
#include "proto/route/advert.h"

/* This limits an answer to a burst of about 16 packets. The rest needs another request. */
#define ANSWER_PIECES 80
/* For a request's timeout: the largest answer, and an IPv6 entry. */
#define ANSWER_BITS (ANSWER_PIECES * 257 * 8)
#define ENTRY_BITS 200.0

/* Replaces any queued request for the same origin. */
static void requests_put(struct request **requests, size_t *count, const struct request *request)
{
	size_t i = 0;

	while (i < *count && (*requests)[i].router_id != request->router_id)
		i++;
	if (i == *count)
		*requests = array_extend(*requests, (*count)++, sizeof(**requests));
	(*requests)[i] = *request;
}

/* The oldest version among the next hops. `server` is one that can send it, or NULL. */
static struct version common_version(const struct router *router, const struct destination *origin,
				     struct neighbor **server)
{
	const struct version *least = NULL;

	*server = NULL;
	FOREACH(hop, router, origin)
		if (hop_has_share(hop) && (least == NULL || version_before(hop->version, *least)))
			least = &hop->version;
	if (least == NULL || (origin->pending & PENDING_WRITE) || origin->key.router_id == 0)
		return (struct version){0};
	FOREACH(neighbor, router) {
		const struct hop *hop = &origin->hops[neighbor->slot];

		if (hop_has_share(hop) && hop->advert != ADVERT_STALE &&
		    hop->version.generation == least->generation && neighbor_listens(neighbor))
			*server = neighbor;
	}
	return *least;
}

/* The old entries stay in use until the new generation reaches its base. */
static void generation_begin(struct router *router, struct destination *origin, uint64_t generation,
			     uint32_t base)
{
	struct prefix_list *list = &origin->list;

	list_renumber(&router->rib, list, true);
	list->version = (struct version){generation, 0};
	list_hear(list, generation);
	list->base = base;
	list->held_from = 0;
	list->has_stale = true;
	list->filtered = list->cut_short = false;
	list->omitted = 0;
	FOREACH(hop, router, origin)
		hop->filter &= FILTER_DENIES | FILTER_SUPPLIED;
}

static void version_advance(struct router *router, struct destination *origin, uint32_t sequence)
{
	struct prefix_list *list = &origin->list;

	list->version.sequence = sequence;
	if (sequence < list->base || !list->has_stale)
		return;
	list->complete = true;
	list->has_stale = false;
	FOREACH(hop, router, origin)
		if (!list->filtered && !(hop->filter & FILTER_LEAKS))
			hop->filter &= FILTER_SUPPLIED;
	mapping_drop_stale(router, origin);
}

/* Omitted prefixes are not recorded, so to get them we ask the origin for a new generation. */
static void renewal_ask(struct router *router, struct destination *origin)
{
	struct prefix_list *list = &origin->list;
	const bool has_room =
		list->cut_short && router->rib.live_count < router->params.max_prefixes;

	if (list->version.generation == 0 || list->newest_generation != list->version.generation ||
	    (!has_room && !filter_is_outdated(router, origin)))
		return;
	list->newest_generation++;
	advert_tell_version(router, origin);
}

bool transfer_must_precede_route(struct router *router, struct destination *origin)
{
	struct prefix_list *list = &origin->list;
	struct neighbor *server;

	if (origin->state != DESTINATION_HELD || list->live_count == 0)
		return false;

	const struct version target = common_version(router, origin, &server);

	/*
	 * Keep the first target, or a list that changes all the time would never be routed. Once
	 * the next hops know our version, they hold later withdrawals for us.
	 */
	if (target.generation != list->resume_at.generation ||
	    version_before(target, list->resume_at)) {
		list->resume_at = target;
		if (version_before(list->version, target))
			advert_tell_version(router, origin);
	}
	return server != NULL && version_before(list->version, list->resume_at);
}

void transfer_pull(struct router *router, struct destination *origin)
{
	struct prefix_list *list = &origin->list;
	struct neighbor *server;
	const struct version target = common_version(router, origin, &server);

	if (target.generation == 0)
		return;
	if (!version_before(list->version, target)) {
		list->request_at_us = 0;
		renewal_ask(router, origin);
		return;
	}
	if (target.sequence == 0) {
		filter_note_source(router, origin);
		generation_begin(router, origin, target.generation, 0);
		version_advance(router, origin, 0);
		advert_tell_version(router, origin);
		return;
	}
	origin->pending |= PENDING_REVIEW;
	if (server == NULL || router->now_us < list->request_at_us)
		return;

	const struct request request = {
		.router_id = origin->key.router_id,
		.generation = target.generation,
		.after = target.generation == list->version.generation ? list->version.sequence : 0,
		.through = target.sequence,
	};
	const double answer_bits =
		fmin(ANSWER_BITS, ENTRY_BITS * (request.through - request.after));

	requests_put(&server->channel.requests, &server->channel.request_count, &request);
	list->request_at_us = router->now_us + REACTION_US +
			      (uint64_t)(2 * server->link.delay.last_round_trip_us +
					 4 * answer_bits * 1e6 / server->link.state.bandwidth_bps);
}

void transfer_write_requests(struct channel *channel, struct writer *writer)
{
	for (; channel->request_count > 0; channel->request_count--) {
		const struct request *request = &channel->requests[channel->request_count - 1];

		if (!wire_write(writer, &(struct tlv){TLV_REQUEST, .request = *request}))
			return;
	}
}

static bool has_room(struct router *router, struct destination *origin,
		     const struct piece_entry *change)
{
	const struct rib_entry *known = rib_find(&router->rib, &change->prefix, origin->group);
	const uint32_t limit = router->params.max_prefixes;
	const bool adds_live = !(change->flags & ENTRY_WITHDRAWN) &&
			       (known == NULL || (known->flags & ENTRY_WITHDRAWN));

	/* Withdrawn entries take memory too, until their origin starts a generation. */
	if ((!adds_live || router->rib.live_count < limit) &&
	    (known != NULL || router->rib.count < 2 * (size_t)limit + router->params.max_routers))
		return true;
	if (!adds_live)
		return false;
	origin->list.cut_short = true;
	list_omit(&origin->list, &change->prefix);
	router->counters.limit_hits++;
	event_warn(router, WARNING_PREFIXES, "limit",
		   "max-prefixes (%u) leaves no room for %s from %s; raise it", limit,
		   prefix_text(&change->prefix).text, destination_text(origin).text);
	return false;
}

static void entry_take(struct router *router, struct destination *origin,
		       const struct piece_entry *change)
{
	if (prefix_is_routable(&change->prefix) &&
	    ((change->flags & ENTRY_WITHDRAWN) || filter_admits(router, origin, &change->prefix)) &&
	    has_room(router, origin, change))
		mapping_apply(router, origin, change);
}

static bool piece_fits(const struct router *router, const struct destination *origin,
		       const struct request *range)
{
	const struct version have = origin->list.version;
	const struct version through = {range->generation, range->through};
	struct neighbor *server;

	return version_before(have, through) &&
	       !version_before(common_version(router, origin, &server), through) &&
	       range->after <= (range->generation == have.generation ? have.sequence : 0);
}

void transfer_take_piece(struct router *router, const struct piece *piece)
{
	struct destination *origin = destination_of_router(router, piece->range.router_id);

	if (origin == NULL)
		return;

	struct prefix_list *list = &origin->list;

	if (piece_fits(router, origin, &piece->range)) {
		filter_note_source(router, origin);
		if (piece->range.generation != list->version.generation)
			generation_begin(router, origin, piece->range.generation, piece->base);
		for (size_t i = 0; i < piece->count; i++)
			if (piece->entries[i].sequence > list->version.sequence)
				entry_take(router, origin, &piece->entries[i]);
		version_advance(router, origin, piece->range.through);
		advert_tell_version(router, origin);
		list->request_at_us = max_u64(list->request_at_us, router->now_us + REACTION_US);
		if (router->phase == PHASE_ADOPTING && router->start == START_RESTORED)
			router->phase_at_us = router->now_us;
	}
	if (piece->last)
		list->request_at_us = 0;
	destination_touch(router, origin);
}

void transfer_take_request(const struct router *router, struct neighbor *neighbor,
			   const struct request *request)
{
	struct destination *origin = destination_of_router(router, request->router_id);

	if (origin == NULL)
		return;
	requests_put(&neighbor->channel.orders, &neighbor->channel.order_count, request);
	/* The answer may have a prefix that we hold, so the hold must wait for a later ack. */
	if (origin->list.held_until_us != 0) {
		origin->hops[neighbor->slot].version_due = true;
		advert_queue(neighbor, origin, SEND_REPAIR);
	}
}

/*
 * An entry that changed again after the requested range is sent as it was then: other routers at
 * that version have it, and may send the asker its packets. But a prefix that has been withdrawn is
 * sent as live only if the asker's next hops hold it, for which they must know the asker's version.
 */
static void piece_fill(struct piece *piece, const struct rib *rib, const struct prefix_list *list,
		       const struct request *order, bool asker_is_known)
{
	piece->range = *order;
	piece->base = list->base;
	piece->count = 0;
	for (size_t i = list_seek(list, order->after);
	     i < list->log_count && list->log[i].sequence <= order->through; i++) {
		const struct log_item *item = &list->log[i];
		const struct rib_entry *entry = &rib->entries[item->entry];
		const bool held = (entry->flags & ENTRY_HELD) && asker_is_known;
		const uint8_t flags =
			(entry->flags & ENTRY_WITHDRAWN) && !held ? ENTRY_WITHDRAWN : item->flags;

		if (entry->sequence != item->sequence && entry->sequence <= order->through)
			continue;
		if (!piece_add(piece,
			       &(struct piece_entry){item->sequence, flags, entry->prefix})) {
			piece->range.through = item->sequence - 1;
			return;
		}
	}
}

void transfer_write_pieces(const struct router *router, struct neighbor *neighbor,
			   struct writer *writer)
{
	struct channel *channel = &neighbor->channel;
	struct tlv tlv = {.type = TLV_PIECE};

	while (channel->order_count > 0) {
		struct request *order = &channel->orders[0];
		const struct destination *origin = destination_of_router(router, order->router_id);

		if (origin != NULL && origin->list.version.generation == order->generation &&
		    origin->list.version.sequence >= order->through) {
			piece_fill(&tlv.piece, &router->rib, &origin->list, order,
				   origin->hops[neighbor->slot].version.generation != 0);
			tlv.piece.last = tlv.piece.range.through == order->through ||
					 channel->order_pieces + 1 == ANSWER_PIECES;
			if (!wire_write(writer, &tlv))
				return;
			order->after = tlv.piece.range.through;
			channel->order_pieces++;
			if (!tlv.piece.last)
				continue;
		}
		channel->order_pieces = 0;
		memmove(order, order + 1, --channel->order_count * sizeof(*order));
	}
}
