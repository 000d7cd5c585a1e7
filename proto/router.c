/* Starting and stopping a router, and the order of its work. */
#include <assert.h>
#include <sodium.h>
#include <stdlib.h>

#include "proto/prefix/mapping.h"
#include "proto/route/advert.h"
#include "proto/route/select.h"

/* A write can take milliseconds on a busy machine, and hellos must get out in between. */
#define WRITES_PER_RUN 16
/* How long a start waits for all routes. Neighbours rely on it: see adoption_ends_at_us(). */
#define ADOPT_MAX_US (2 * SECOND_US)
/* For the packets that were on their way to us when the last neighbour turned elsewhere. */
#define DRAIN_TAIL_US (150 * MILLISECOND_US)

struct router *router_new(const struct router_params *params, const struct router_ops *ops,
			  void *context, const uint8_t seed[SEED_SIZE], uint64_t now_us)
{
	struct router *router = xcalloc(1, sizeof(*router));

	assert(params->router_id != 0);
	if (sodium_init() < 0)
		abort();
	router->params = *params;
	router->ops = *ops;
	router->context = context;
	memcpy(router->secret, seed, SEED_SIZE);
	router->started_at_us = router->now_us = router->phase_at_us = router->round_at_us = now_us;
	router->beat_us = router_random(router) % (60 * SECOND_US);
	router->potentials.alpha = params->alpha;
	router->self = destination_new(
		router, &(struct destination_key){.router_id = params->router_id}, 0);
	router->self->local = router->self->list.complete = true;
	origin_renew(router, 0);
	return router;
}

void router_free(struct router *router)
{
	if (router == NULL)
		return;
	for (size_t slot = 0; slot < router->neighbor_count; slot++)
		neighbor_free(router->neighbors[slot]);
	for (size_t i = 0; i < router->interface_count; i++)
		interface_free(router->interfaces[i]);
	for (uint32_t group = 1; group < router->group_end; group++)
		if (router->destinations[group] != NULL)
			destination_free(router->destinations[group]);
	free(router->rib.entries);
	free(router->rib.chains);
	free(router->covers.left_over);
	bitset_clear(&router->changed);
	bitset_clear(&router->written);
	free(router->damping.list);
	free(router->neighbors);
	free(router->interfaces);
	free(router->destinations);
	free(router->chains);
	sodium_memzero(router, sizeof(*router));
	free(router);
}

void router_configure(struct router *router, const struct router_params *params)
{
	const uint32_t router_id = router->params.router_id;

	if (params->max_routers > router->params.max_routers && router->turned_away) {
		router->turned_away = false;
		router->refresh++;
	}
	router->params = *params;
	router->params.router_id = router_id;
	router->potentials.alpha = params->alpha;
	FOREACH(neighbor, router) {
		neighbor_update_metric(router, neighbor);
		/* The neighbour must learn a longer dead interval before our hellos slow down. */
		channel_signal(&neighbor->channel, HELLO_ANSWER);
	}
	destinations_touch(router);
}

void router_drain(struct router *router, uint32_t ifindex, bool drained)
{
	struct interface *interface = interface_find(router, ifindex);

	if (ifindex == 0) {
		router->drained = drained || router->phase == PHASE_DRAINING;
		destinations_touch(router);
	}
	if (interface == NULL)
		return;
	interface->drained = drained;
	FOREACH(neighbor, router)
		if (neighbor->interface == interface)
			neighbor_update_metric(router, neighbor);
}

void router_avoid(struct router *router, uint32_t group, bool avoided)
{
	struct destination *destination = destination_of_group(router, group);

	if (destination == NULL || destination->avoided == avoided)
		return;
	destination->avoided = avoided;
	destination_touch(router, destination);
}

void router_keep_alive(struct router *router, uint64_t now_us)
{
	for (size_t slot = 0; !router_stopped(router) && slot < router->neighbor_count; slot++)
		channel_repeat_hello(router, router->neighbors[slot], now_us);
}

static void phase_enter(struct router *router, enum phase phase)
{
	router->phase = phase;
	router->phase_at_us = router->quiet_at_us = router->now_us;
	destinations_touch(router);
}

/* Whether every destination that a neighbour offers has its next hops and its prefixes. */
static bool handover_is_complete(const struct router *router)
{
	FOR_EACH_DESTINATION(destination, router) {
		bool offered = false;

		FOREACH(hop, router, destination)
			offered |= hop_offers_route(hop);
		if (offered && !destination->local &&
		    !(is_routed(destination) && destination->list.complete))
			return false;
	}
	return true;
}

/*
 * The sweep deletes the routes of any restored destination that has no next hops yet. Neighbours
 * still send to us by our old advert, and a covering route would loop that back, so withdraw first.
 * True once all neighbours know.
 */
static bool handover_disown(struct router *router)
{
	bool disowned = true;

	if (router->start != START_RESTORED)
		return true;
	FOR_EACH_DESTINATION(destination, router) {
		if (destination->local || !destination->guard.has_label ||
		    (is_routed(destination) && destination->list.complete))
			continue;
		if (destination->restart & RESTART_MUTED) {
			destination->restart &= ~(unsigned)RESTART_MUTED;
			advert_tell(router, destination, SEND_REPAIR);
		}
		disowned &= advert_has_arrived(router, destination);
	}
	return disowned;
}

/* After the sweep, sends the adverts that RESTART_MUTED has held back. */
static void handover_finish(struct router *router)
{
	FOR_EACH_DESTINATION(destination, router) {
		if (!(destination->restart & RESTART_MUTED))
			continue;
		destination->restart &= ~(unsigned)RESTART_MUTED;
		advert_tell_version(router, destination);
		advert_tell(router, destination, SEND_REPAIR);
	}
}

/* Whether any neighbour still sends other routers' traffic through us. */
static bool handover_has_transit(const struct router *router)
{
	FOR_EACH_DESTINATION(destination, router)
		FOREACH(hop, router, destination)
			if (destination != router->self && hop->dependence != DEPENDS_NOT)
				return true;
	return false;
}

static bool listening_is_over(struct router *router)
{
	const uint64_t hold_us = max_u64(router->params.dead_interval_us, router->old_hold_us);

	return router_due(router, router->phase_at_us + hold_us + REACTION_US);
}

/*
 * A neighbour that restarted gracefully may advertise a prefix that it has lost until its adoption
 * ends. If we have no restored routes we must wait longer, or a covering route would form a loop.
 */
static uint64_t adoption_ends_at_us(const struct router *router)
{
	uint64_t wait_us = ADOPT_MAX_US;

	FOREACH(neighbor, router)
		if (router->start != START_RESTORED && (neighbor->flags & HELLO_RESTORED))
			wait_us = 2 * ADOPT_MAX_US;
	return min_u64(router->phase_at_us + wait_us, router->started_at_us + HOLD_MAX_US);
}

static void transit_begin(struct router *router)
{
	router->swept = true;
	mapping_install_all(router);
	cover_hold_left_over(router);
	mapping_commit(router);
	router->ops.sweep(router->context);
	phase_enter(router, PHASE_RUNNING);
	select_run(router, UINT64_MAX);
	handover_finish(router);
}

static bool stop_is_ready(struct router *router)
{
	/* A neighbour that has not answered by then is taken to be dead. */
	if (router_due(router, router->phase_at_us + DEFAULT_DEAD_US) ||
	    router->neighbor_count == 0)
		return true;
	if (router->phase == PHASE_DRAINING) {
		if (handover_has_transit(router))
			router->quiet_at_us = NEVER_US;
		else if (router->quiet_at_us == NEVER_US)
			router->quiet_at_us = router->now_us;
		return router->quiet_at_us != NEVER_US &&
		       router_due(router, router->quiet_at_us + DRAIN_TAIL_US);
	}
	FOREACH(neighbor, router)
		if (neighbor_listens(neighbor) && !channel_is_settled(&neighbor->channel))
			return false;
	return true;
}

static void stop_finish(struct router *router)
{
	const bool graceful = router->phase == PHASE_HOLDING;

	/* The groups stay as they are now, so no write may be left over. */
	if (graceful)
		select_run(router, UINT64_MAX);
	/* Send the goodbye twice, as it cannot be retransmitted. */
	for (size_t i = 0; !graceful && i < 2 * router->neighbor_count; i++)
		channel_say_goodbye(router, router->neighbors[i / 2]);
	router->phase = graceful ? PHASE_STOPPED_GRACEFULLY : PHASE_STOPPED;
}

static void phase_advance(struct router *router)
{
	if (router->phase == PHASE_LISTENING && listening_is_over(router)) {
		phase_enter(router, PHASE_ADOPTING);
		select_run(router, WRITES_PER_RUN);
	}
	if (router->phase == PHASE_ADOPTING && router->changed.count == 0 &&
	    (router_due(router, adoption_ends_at_us(router)) || handover_is_complete(router)) &&
	    handover_disown(router))
		transit_begin(router);
	/* A restarting neighbour can delay the sweep for minutes, and failures need repair. */
	if (router->phase == PHASE_ADOPTING && router->start == START_RESTORED &&
	    router_due(router, router->phase_at_us + 2 * ADOPT_MAX_US))
		mapping_install_all(router);
	if ((router->phase == PHASE_DRAINING || router->phase == PHASE_HOLDING) &&
	    stop_is_ready(router))
		stop_finish(router);
}

uint64_t router_run(struct router *router, uint64_t now_us)
{
	if (router_stopped(router))
		return NEVER_US;
	router->now_us = max_u64(router->now_us, now_us);
	router->wake_at_us = NEVER_US;
	if (router->phase == PHASE_NEW)
		router->phase = PHASE_LISTENING;
	sampling_date_writes(router);

	for (size_t slot = router->neighbor_count; slot-- > 0;) {
		forwarding_run(router, router->neighbors[slot]);
		neighbor_watch(router, router->neighbors[slot]);
	}
	round_run(router);
	select_run(router, WRITES_PER_RUN);
	phase_advance(router);
	/* No advert may promise a route that the kernel does not have yet. */
	mapping_commit(router);
	if (router_stopped(router))
		return NEVER_US;

	FOREACH(neighbor, router)
		channel_run(router, neighbor);
	for (size_t i = 0; router->phase < PHASE_DRAINING && i < router->interface_count; i++) {
		interface_count_replays(router, router->interfaces[i]);
		interface_discover(router, router->interfaces[i]);
	}
	if (router->changed.count > 0 || router->written.count > 0)
		return router->now_us + 1;
	return min_u64(router->wake_at_us, max_u64(round_wake_us(router), router->now_us + 1));
}

void router_stop(struct router *router, uint64_t now_us)
{
	if (router->phase >= PHASE_DRAINING)
		return;
	router->now_us = max_u64(router->now_us, now_us);

	/* Before the sweep, only restored labels account for all that the kernel holds. */
	if (router->params.graceful_restart_us > 0 &&
	    (router->swept || router->start == START_RESTORED)) {
		phase_enter(router, PHASE_HOLDING);
		FOREACH(neighbor, router)
			channel_signal(&neighbor->channel, HELLO_ANSWER);
		return;
	}
	phase_enter(router, PHASE_DRAINING);
	router->drained = true;
}

bool router_stopped(const struct router *router)
{
	return router->phase >= PHASE_STOPPED;
}
