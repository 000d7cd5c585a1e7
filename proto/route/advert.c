/* Adverts: taking in a neighbour's, and deciding when ours have changed enough to be sent. */
#include "proto/route/advert.h"

#include "proto/prefix/mapping.h"

/* Epochs and generations go up one at a time, so a jump of this size is not normal. */
#define LEAP_MIN (UINT32_C(1) << 24)

/* Whether `sequence` is shortly before `heard_in`. A larger gap may be a wrap-around. */
static bool is_overtaken(uint32_t sequence, uint32_t heard_in)
{
	return heard_in - sequence <= UINT16_MAX;
}

static bool is_in_flight(const struct channel *channel, uint32_t sequence)
{
	return sequence != 0 && sequence - channel->settled - 1 < channel->sent - channel->settled;
}

void advert_queue(struct neighbor *neighbor, const struct destination *destination,
		  enum send_priority priority)
{
	if (neighbor->in_session && destination->guard.has_label &&
	    !(destination->restart & RESTART_MUTED))
		channel_queue(&neighbor->channel, destination->group, priority);
}

static unsigned rank_of(const struct metric *metric)
{
	return is_infinite(metric->cost_us) ? RANK_NO_ROUTE : metric->last_resorts;
}

void advert_tell(struct router *router, struct destination *destination,
		 enum send_priority priority)
{
	FOREACH(neighbor, router)
		advert_queue(neighbor, destination, priority);
	destination->told_rank = rank_of(&destination->metric);
}

void advert_tell_version(struct router *router, struct destination *destination)
{
	FOREACH(neighbor, router) {
		destination->hops[neighbor->slot].version_due = true;
		advert_queue(neighbor, destination, SEND_REPAIR);
	}
}

void advert_tell_want(struct router *router, struct destination *destination, bool urgent)
{
	const struct guard *guard = &destination->guard;
	/* A request for balance that follows one for a repair must stay urgent. */
	const bool was_waiting = guard->has_label && guard->want - guard->label.epoch > 1;

	if (!was_waiting)
		destination->asked_at_us = router->now_us;
	destination->urgent = urgent || (destination->urgent && was_waiting);
	FOREACH(neighbor, router) {
		/* Only the sink needs the request. Other neighbours will see the new epoch. */
		const bool on_the_way =
			!is_routed(destination) || destination->hops[neighbor->slot].weight > 0;

		advert_queue(neighbor, destination,
			     destination->urgent ? SEND_REPAIR
			     : on_the_way	 ? SEND_PROMPT
						 : SEND_TRICKLE);
	}
}

void advert_review(struct router *router, struct destination *destination)
{
	if (rank_of(&destination->metric) != destination->told_rank) {
		/* Neighbours discard adverts with no route, so they may lack the version. */
		if (destination->told_rank == RANK_NO_ROUTE)
			advert_tell_version(router, destination);
		advert_tell(router, destination, SEND_REPAIR);
		return;
	}

	const size_t sole_path = interest_sole_path(router, destination);

	FOREACH(neighbor, router) {
		const bool told_captive = destination->hops[neighbor->slot].told_captive;
		const enum send_priority priority =
			interest_priority(router, destination, neighbor);

		if (priority != SEND_NEVER)
			advert_queue(neighbor, destination, priority);
		if (told_captive != (neighbor->slot == sole_path))
			advert_queue(neighbor, destination, told_captive ? SEND_PROMPT : SEND_LAZY);
	}
}

void adverts_tell_all(struct router *router, struct neighbor *neighbor)
{
	FOR_EACH_DESTINATION(destination, router) {
		destination->hops[neighbor->slot].version_due = true;
		advert_queue(neighbor, destination, SEND_REPAIR);
	}
}

bool advert_write(struct router *router, const struct neighbor *neighbor, uint32_t group,
		  struct writer *writer)
{
	const struct destination *destination = router->destinations[group];
	const struct channel *channel = &neighbor->channel;
	struct hop *hop = &destination->hops[neighbor->slot];
	const bool with_version = destination->key.router_id != 0 &&
				  (hop->version_due || is_in_flight(channel, hop->version_told_in));
	const bool captive = interest_sole_path(router, destination) == neighbor->slot;
	struct tlv tlv;

	tlv.type = TLV_ROUTE;
	tlv.route = (struct route){
		.flags = (uint8_t)(ROUTE_PRESENT | (with_version ? ROUTE_VERSION : 0) |
				   (destination->urgent ? ROUTE_URGENT : 0) |
				   (hop->weight > 0 ? ROUTE_VIA_YOU : 0) |
				   (captive ? ROUTE_CAPTIVE : 0)),
		.key = destination->key,
		.label = destination->guard.label,
		.want = destination->guard.want,
		.metric = destination->metric,
		.version = destination->list.version,
		.newest_generation = destination->list.newest_generation,
		.omitted = destination->list.omitted + destination->list.inherited,
	};
	if (!(greeting_has(&channel->greeting, FEATURE_SHORT)
		      ? wire_write_short_route(writer, &tlv.route)
		      : wire_write(writer, &tlv)))
		return false;
	hop->told = destination->metric;
	hop->told_label = destination->guard.label;
	hop->told_captive = captive;
	hop->told_in = channel->sent;
	if (hop->version_due)
		hop->version_told_in = channel->sent;
	hop->version_due = false;
	router->counters.adverts_sent++;
	return true;
}

static bool was_lost(const struct channel *channel, const struct hello *hello, uint32_t sequence)
{
	const uint32_t age = hello->ack - sequence;

	return is_in_flight(channel, sequence) && !serial_after(sequence, hello->ack) &&
	       (age >= ACK_BITS || !(hello->ack_bits >> age & 1));
}

void adverts_repeat_lost(struct router *router, struct neighbor *neighbor,
			 const struct hello *hello)
{
	const struct channel *channel = &neighbor->channel;
	/* Which adverts were repairs is not recorded, only that some in flight were. */
	const enum send_priority priority =
		serial_after(channel->needs_ack, channel->settled) ? SEND_REPAIR : SEND_PROMPT;

	FOR_EACH_DESTINATION(destination, router) {
		struct hop *hop = &destination->hops[neighbor->slot];
		const bool version_lost = was_lost(channel, hello, hop->version_told_in);

		if (!version_lost && !was_lost(channel, hello, hop->told_in))
			continue;
		hop->version_due |= version_lost;
		advert_queue(neighbor, destination, priority);
		router->counters.adverts_repeated++;
	}
}

bool advert_version_is_known(const struct router *router, const struct destination *origin)
{
	FOREACH(neighbor, router) {
		const struct hop *hop = &origin->hops[neighbor->slot];

		if (neighbor->up && hop->version.generation == 0 &&
		    (hop->version_due || is_in_flight(&neighbor->channel, hop->version_told_in)))
			return false;
	}
	return true;
}

bool advert_has_arrived(const struct router *router, const struct destination *destination)
{
	FOREACH(neighbor, router)
		if (neighbor->up &&
		    (!neighbor->in_session ||
		     channel_has_queued(&neighbor->channel, destination->group) ||
		     is_in_flight(&neighbor->channel, destination->hops[neighbor->slot].told_in)))
			return false;
	return true;
}

static struct destination *destination_learn(struct router *router, const struct neighbor *neighbor,
					     const struct route *route)
{
	const bool is_prefix = route->key.router_id == 0;

	/* An advert with no route creates no destination, or none would ever expire. */
	if (is_infinite(route->metric.cost_us) ||
	    (is_prefix && !interface_imports(neighbor->interface, &route->key.prefix)))
		return NULL;

	struct destination *destination = destination_new(router, &route->key, route->want);

	if (destination != NULL && is_prefix)
		mapping_update(router, &route->key.prefix);
	return destination;
}

/* True if the neighbour's `want` is older than ours. */
static bool want_hear(struct router *router, struct destination *destination,
		      const struct route *route)
{
	struct guard *guard = &destination->guard;
	const bool urgent = route->flags & ROUTE_URGENT;
	bool changed = guard_hear(guard, route->label.epoch);

	changed |= guard_hear(guard, route->want);
	if (changed || (urgent && !destination->urgent && route->want == guard->want))
		advert_tell_want(router, destination, urgent);
	return route->want != guard->want;
}

/* True if the neighbour does not know the newest generation of the prefix list. */
static bool version_hear(struct router *router, struct destination *destination, struct hop *hop,
			 const struct route *route, uint32_t sequence)
{
	struct prefix_list *list = &destination->list;

	if (!(route->flags & ROUTE_VERSION) || destination->key.router_id == 0 ||
	    (hop->version_heard && is_overtaken(sequence, hop->version_heard_in)))
		return false;
	if (hop->version.generation == 0)
		mapping_hold_since(router, destination, route->version);
	hop->version_heard = true;
	hop->version_heard_in = sequence;
	hop->version = route->version;
	hop->omitted = route->omitted;

	/* After a wrap-around an old copy can look newer, so the origin must hear of it. */
	bool changed = list_hear(list, route->newest_generation);

	changed |= list_hear(list, route->version.generation);
	if (changed)
		advert_tell_version(router, destination);
	return generation_newer(list->newest_generation, route->newest_generation);
}

static bool leaps_over(uint32_t heard, uint32_t known)
{
	return heard - known >= LEAP_MIN && heard - known <= UINT32_C(1) << 31;
}

static bool is_leap(const struct destination *destination, const struct route *route)
{
	const uint64_t newest = destination->list.newest_generation;
	const uint64_t generations[] = {route->version.generation, route->newest_generation};

	for (size_t i = 0; newest != 0 && i < COUNT_OF(generations); i++)
		if (generations[i] != 0 &&
		    leaps_over((uint32_t)(generations[i] >> 32), (uint32_t)(newest >> 32)))
			return true;
	return leaps_over(route->label.epoch, destination->guard.want) ||
	       leaps_over(route->want, destination->guard.want);
}

/*
 * Serial numbers wrap, so of three far apart each is newer than another, and routers would replace
 * one with the next for ever. A pause after each large jump lets one of them win. An advert that
 * comes during the pause is dropped, and asked for again afterwards.
 */
static bool leap_must_wait(struct router *router, struct destination *destination,
			   const struct route *route)
{
	if (!is_leap(destination, route))
		return false;
	if (router->now_us >= destination->leap_at_us) {
		destination->leap_at_us = router->now_us + router_linger_us(router) +
					  router_random(router) % router_linger_us(router);
		return false;
	}
	if (router->refresh_at_us == 0)
		router->refresh_at_us = destination->leap_at_us;
	return true;
}

void advert_hear(struct router *router, struct neighbor *neighbor, const struct route *route,
		 uint32_t sequence)
{
	if (!destination_key_is_routable(&route->key))
		return;

	struct destination *destination = destination_find(router, &route->key);

	if (destination == NULL)
		destination = destination_learn(router, neighbor, route);
	if (destination == NULL || leap_must_wait(router, destination, route))
		return;

	struct hop *hop = &destination->hops[neighbor->slot];
	const bool old_list = version_hear(router, destination, hop, route, sequence);

	destination_touch(router, destination);
	if (hop->advert == ADVERT_CURRENT && is_overtaken(sequence, hop->heard_in))
		return;
	hop->advert = ADVERT_CURRENT;
	hop->heard_in = sequence;
	hop->dependence = !(route->flags & ROUTE_VIA_YOU) ? DEPENDS_NOT
			  : route->flags & ROUTE_CAPTIVE  ? DEPENDS_WHOLLY
							  : DEPENDS_PARTLY;
	hop->label = route->label;
	hop->metric = route->metric;

	/* It may have restarted, or have discarded our advert. */
	const bool old_want = want_hear(router, destination, route);
	/* A want that is only for balance waits its turn, unless the neighbour has a repair. */
	const bool want_waits = channel_has_queued(&neighbor->channel, destination->group) &&
				!is_infinite(route->metric.cost_us);

	/* It routes through us though we have no route: our adverts arrived out of order. */
	const bool misled =
		hop->dependence != DEPENDS_NOT && destination->told_rank == RANK_NO_ROUTE;

	if ((((old_want && !want_waits) || misled) &&
	     !is_in_flight(&neighbor->channel, hop->told_in)) ||
	    (old_list && !is_in_flight(&neighbor->channel, hop->version_told_in))) {
		hop->version_due |= old_list;
		advert_queue(neighbor, destination, SEND_PROMPT);
	}
}

void adverts_mark_stale(struct router *router, const struct neighbor *neighbor)
{
	FOR_EACH_DESTINATION(destination, router) {
		struct hop *hop = &destination->hops[neighbor->slot];

		if (hop->advert == ADVERT_CURRENT)
			hop->advert = ADVERT_STALE;
		hop->version_heard = false;
	}
}

void adverts_forget(struct router *router, const struct neighbor *neighbor, bool stale_only)
{
	FOR_EACH_DESTINATION(destination, router) {
		struct hop *hop = &destination->hops[neighbor->slot];

		if (hop->advert == ADVERT_NONE || (stale_only && hop->advert != ADVERT_STALE))
			continue;
		hop->advert = ADVERT_NONE;
		hop->dependence = DEPENDS_NOT;
		hop->version_heard = false;
		hop->version = (struct version){0};
		hop->omitted = 0;
		hop->filter &= FILTER_DENIES | FILTER_LEAKS;
		destination_touch(router, destination);
	}
}
