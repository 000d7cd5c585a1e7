/* Neighbours and our sessions with them: how they begin, survive a restart, and end. */
#include "proto/session/neighbor.h"

#include <inttypes.h>
#include <stdlib.h>

#include "proto/prefix/filter.h"
#include "proto/route/advert.h"

/*
 * A full queue drops hellos too. So in the last 0.4 of the dead interval we ask the neighbour for
 * an answer, once in each sixteenth of the interval.
 */
#define OVERDUE_FRACTION 0.6
#define PROBES_PER_HOLD 16

struct neighbor *neighbor_find(const struct router *router, const struct interface *interface,
			       const struct address *address)
{
	FOREACH(neighbor, router)
		if (neighbor->interface == interface && address_equal(&neighbor->address, address))
			return neighbor;
	return NULL;
}

bool neighbor_listens(const struct neighbor *neighbor)
{
	return neighbor->in_session && !(neighbor->flags & HELLO_HOLD);
}

/* Sends a hello at once on a change, because the neighbour must avoid the link too. */
static void avoidance_update(struct neighbor *neighbor)
{
	const struct interface *interface = neighbor->interface;
	const bool held = neighbor->liveness.state == LIVENESS_HELD_DOWN;
	const unsigned avoid = (interface->drained ? AVOID_DRAINED : 0) |
			       (interface->info.params.backup ? AVOID_BACKUP : 0) |
			       (held ? AVOID_FLAPPING : 0);

	if (avoid != neighbor->link.own_avoid)
		channel_signal(&neighbor->channel, HELLO_ANSWER);
	neighbor->link.own_avoid = avoid;
}

void neighbor_update_present(const struct router *router, struct neighbor *neighbor)
{
	link_describe_present(&neighbor->link);
	link_metric(&neighbor->fullness, router->now_us, &neighbor->link.state,
		    neighbor->interface->flows, &neighbor->metric);
}

static unsigned link_last_resorts(const struct link_state *link)
{
	return (unsigned)((link->mtu != 0 ? RESORT_SHORT_MTU : 0) +
			  (link->avoid & AVOID_BACKUP ? RESORT_BACKUP : 0) +
			  (link->avoid & AVOID_FLAPPING ? RESORT_FLAPPING : 0) +
			  (link->avoid & AVOID_DRAINED ? RESORT_DRAINED : 0));
}

void neighbor_update_metric(struct router *router, struct neighbor *neighbor)
{
	struct metric *metric = &neighbor->metric;
	const struct metric old = *metric;

	avoidance_update(neighbor);
	link_describe(&neighbor->link, router->params.burst_us);

	const struct link_cost cost =
		algorithm_of(&router->params)->cost(&router->params, &neighbor->cost_state);

	metric->cost_us = clamp(cost.cost_us + neighbor->link.state.added_us, 1, COST_LINK_MAX_US);
	metric->stiffness_us = (float)clamp(cost.stiffness_us, 0, COST_MAX_US);
	metric->last_resorts = link_last_resorts(&neighbor->link.state);
	neighbor_update_present(router, neighbor);
	if (metric->cost_us != old.cost_us || metric->last_resorts != old.last_resorts ||
	    metric->last_flow_bps != old.last_flow_bps ||
	    metric->next_flow_bps != old.next_flow_bps)
		router->work |= WORK_LINKS_CHANGED;
}

#define neighbor_log(router, neighbor, level, kind, format, ...)                             \
	event_log(router, level, kind, "neighbor %s (%s on %s) " format,                     \
		  router_id_text((neighbor)->router_id).text,                                \
		  address_text(&(neighbor)->address).text, (neighbor)->interface->info.name, \
		  __VA_ARGS__)

void neighbor_note_mtu(struct router *router, struct neighbor *neighbor)
{
	const struct mtu *mtu = &neighbor->link.mtu;

	if (mtu->found != 0)
		neighbor_log(router, neighbor, EVENT_WARNING, "mtu",
			     "gets no packet larger than %u bytes, though the MTU is %" PRIu32
			     "; other paths are preferred until it is lowered to that",
			     mtu->found, neighbor->interface->info.mtu);
	else
		neighbor_log(router, neighbor, EVENT_INFO, "mtu", "%s", "gets full packets again");
	neighbor_update_metric(router, neighbor);
	FOR_EACH_DESTINATION(destination, router)
		if (destination->hops[neighbor->slot].weight > 0)
			destination->pending |= PENDING_WRITE;
	destinations_touch(router);
}

void router_set_radio_rate(struct router *router, uint32_t ifindex, const struct address *address,
			   uint64_t rate_bps)
{
	struct neighbor *neighbor = neighbor_find(router, interface_find(router, ifindex), address);

	if (neighbor != NULL)
		neighbor->link.radio_bps = (double)rate_bps;
}

void neighbor_note_failure(struct router *router, const struct neighbor *neighbor)
{
	if (neighbor_listens(neighbor))
		damping_count_failure(&router->damping, router->now_us,
				      neighbor->interface->info.name, neighbor->router_id);
}

static struct neighbor *neighbor_new(struct router *router, struct interface *interface,
				     const struct address *address)
{
	struct neighbor *neighbor = xcalloc(1, sizeof(*neighbor));
	const size_t slot = router->neighbor_count++;

	neighbor->interface = interface;
	neighbor->slot = slot;
	neighbor->link = (struct link){.info = &interface->info, .load = &interface->load};
	neighbor->cost_state.link = &neighbor->link.state;
	neighbor->address = *address;
	neighbor->session = (uint32_t)router_random(router) | 1;
	neighbor->restoring = router->start == START_RESTORED && !router->swept;
	neighbor->algorithm = (uint8_t)router->params.algorithm;
	neighbor->up_at_us = router->now_us;
	liveness_probe(&neighbor->liveness, router->now_us);
	neighbor->hold_us = router_linger_us(router);

	interface->neighbor_count++;
	router->neighbors = array_extend(router->neighbors, slot, sizeof(struct neighbor *));
	router->neighbors[slot] = neighbor;
	destinations_add_slot(router);
	filter_mark_hops(router, neighbor);
	neighbor_update_metric(router, neighbor);
	return neighbor;
}

static void neighbor_down(struct router *router, struct neighbor *neighbor, const char *reason)
{
	if (neighbor->up) {
		neighbor_log(router, neighbor, EVENT_INFO, "neighbor-down", "is down: %s", reason);
		router->counters.neighbors_lost++;
		cover_neighbor_lost(router);
	}
	neighbor->up = neighbor->in_session = neighbor->has_stale_adverts = false;
	adverts_forget(router, neighbor, false);
}

struct neighbor *neighbor_admit(struct router *router, struct interface *interface,
				const struct datagram *datagram, const struct wire_header *header)
{
	struct neighbor *neighbor = neighbor_find(router, interface, &datagram->source);

	if (neighbor == NULL) {
		if (router->neighbor_count >= router->params.max_neighbors)
			return NULL;
		neighbor = neighbor_new(router, interface, &datagram->source);
	} else {
		interface->cookies_after_us = router->now_us + 1;
		/*
		 * A delayed packet of its previous incarnation may still arrive. A new session
		 * number makes the neighbour send all its routes again.
		 */
		neighbor->session = (uint32_t)router_random(router) | 1;
		if (neighbor->router_id != header->router_id)
			neighbor_down(router, neighbor, "another router has its address");
	}

	const struct destination *known = destination_of_router(router, header->router_id);

	neighbor->remembered =
		known != NULL && router->now_us - known->created_at_us > header->clock_us;
	neighbor->local_address = datagram->destination;
	neighbor->router_id = header->router_id;
	neighbor->instance = header->instance;
	neighbor->in_session = false;
	neighbor->peer_session = 0;
	neighbor->channel.due_at_us = 0;
	replay_start(&neighbor->replay, header->clock_us);
	link_forget_clock(&neighbor->link);
	return neighbor;
}

/* The neighbour has started a new session, and no longer has our adverts. */
static void session_begin(struct router *router, struct neighbor *neighbor,
			  const struct hello *hello)
{
	if (neighbor->up && (hello->flags & HELLO_RESTORED)) {
		neighbor->in_session = false;
		neighbor->has_stale_adverts = true;
		adverts_mark_stale(router, neighbor);
	} else {
		neighbor_down(router, neighbor, "it has started afresh");
	}
	neighbor->peer_session = hello->session;
	channel_restart(&neighbor->channel, hello->sequence);
	link_forget_packets(&neighbor->link);
}

static void hold_down_begin(struct router *router, struct neighbor *neighbor)
{
	const uint64_t hold_us =
		damping_hold_us(&router->damping, router->now_us, neighbor->interface->info.name,
				neighbor->router_id);

	neighbor->up_at_us = router->now_us;
	liveness_hold(&neighbor->liveness, hold_us, router->now_us);
	if (hold_us == 0)
		return;
	neighbor_log(router, neighbor, EVENT_INFO, "neighbor-flapping",
		     "has failed lately, and is a last resort until it has been up for %.0f s",
		     (double)hold_us / SECOND_US);
	neighbor_update_metric(router, neighbor);
}

static void session_confirm(struct router *router, struct neighbor *neighbor)
{
	neighbor_log(router, neighbor, EVENT_INFO, "neighbor-up", "is %s",
		     neighbor->up ? "back" : "up");
	if (!neighbor->up)
		hold_down_begin(router, neighbor);
	neighbor->up = neighbor->in_session = true;
	neighbor->echo = (struct echo){0};
	neighbor->channel.due_at_us = 0;
	adverts_tell_all(router, neighbor);
}

static void settings_hear(struct router *router, struct neighbor *neighbor,
			  const struct hello *hello)
{
	const unsigned changes = neighbor->flags ^ hello->flags;
	struct link *link = &neighbor->link;

	neighbor->flags = hello->flags;
	neighbor->hold_us =
		min_u64(max_u64(hello->hold_ms * MILLISECOND_US, GRANULARITY_US), HOLD_MAX_US);
	if (hello->algorithm != neighbor->algorithm && hello->algorithm != router->params.algorithm)
		neighbor_log(router, neighbor, EVENT_WARNING, "algorithm-mismatch",
			     "runs another algorithm, which is safe but balances less well: %s",
			     algorithm_name(hello->algorithm));
	neighbor->algorithm = hello->algorithm;

	if (changes & hello->flags & HELLO_HOLD)
		neighbor_log(router, neighbor, EVENT_INFO, "neighbor-restarting", "%s",
			     "is restarting; its routes stay");
	if ((hello->flags & HELLO_RESTORED) && !neighbor->up)
		cover_neighbor_restarted(router);
	if (hello->avoid != link->heard_avoid || hello->penalty_us != link->heard_penalty_us) {
		link->heard_avoid = hello->avoid;
		link->heard_penalty_us = hello->penalty_us;
		neighbor_update_metric(router, neighbor);
	}
	if ((hello->flags & HELLO_REMEMBERED) && router->start != START_RESTORED)
		router->start = START_LABELS_LOST;
	if (neighbor->has_stale_adverts && !(hello->flags & HELLO_RESTORED)) {
		neighbor->has_stale_adverts = false;
		adverts_forget(router, neighbor, true);
	}
	if (hello->refresh != neighbor->refresh)
		adverts_tell_all(router, neighbor);
	neighbor->refresh = hello->refresh;
}

bool neighbor_hear(struct router *router, struct neighbor *neighbor, const struct hello *hello,
		   bool newest)
{
	if (hello->session != neighbor->peer_session) {
		if (!newest)
			return false;
		session_begin(router, neighbor, hello);
	}
	if (hello->flags & HELLO_GOODBYE) {
		neighbor_remove(router, neighbor, "it said goodbye");
		return false;
	}
	if (hello->peer_session != neighbor->session)
		return false;

	/* Hellos come unasked, so the wait for the next one begins at once. */
	liveness_answer(&neighbor->liveness, router->now_us);
	liveness_probe(&neighbor->liveness, router->now_us);
	if (newest)
		settings_hear(router, neighbor, hello);
	if (!neighbor->in_session)
		session_confirm(router, neighbor);
	return true;
}

/*
 * Whether the link worked while the neighbour's hellos did not come: then its queue or the
 * neighbour's CPU was overloaded. On a LAN the counters cannot say who sent a packet.
 */
static bool link_has_worked(const struct router *router, const struct neighbor *neighbor)
{
	const struct interface *interface = neighbor->interface;
	const struct silence *silence = &neighbor->silence;

	return silence->echo_returned ||
	       (interface->neighbor_count == 1 &&
		(interface->control.received_packets > silence->control_packets ||
		 interface_counters(router, interface).received_packets >
			 silence->packets + PROBES_PER_HOLD));
}

static void probe_send(struct router *router, struct neighbor *neighbor)
{
	const struct interface *interface = neighbor->interface;

	if (neighbor->liveness.probed_at_us == neighbor->liveness.asked_at_us)
		neighbor->silence = (struct silence){
			.packets = interface_counters(router, interface).received_packets,
			.control_packets = interface->control.received_packets,
		};
	liveness_probe(&neighbor->liveness, router->now_us);
	forwarding_probe(router, neighbor);
	channel_signal(&neighbor->channel, HELLO_ANSWER);
}

/*
 * A full link does not extend the dead interval: a router that restarts relies on its neighbours
 * having dropped its routes by then. It only keeps the loss of the neighbour from being a flap.
 */
void neighbor_watch(struct router *router, struct neighbor *neighbor)
{
	struct liveness *liveness = &neighbor->liveness;
	const uint64_t hold_us = neighbor->hold_us;
	const uint64_t pause_us = hold_us / PROBES_PER_HOLD;
	const uint64_t overdue_us = neighbor_listens(neighbor)
					    ? (uint64_t)(OVERDUE_FRACTION * (double)hold_us)
					    : hold_us;
	const struct liveness_timers timers = {
		.overdue_us = overdue_us,
		.down_us = hold_us - overdue_us,
		.probe_timeout_us = 2 * pause_us,
	};

	liveness_judge(liveness, &timers, false, router->now_us);
	if (liveness->state == LIVENESS_DOWN) {
		if (!link_has_worked(router, neighbor))
			neighbor_note_failure(router, neighbor);
		neighbor_dismiss(router, neighbor, "it has been silent for its dead interval");
	} else if (router_due(router, liveness_overdue_at_us(liveness, &timers))) {
		if (router->now_us >= liveness->probed_at_us + pause_us)
			probe_send(router, neighbor);
		router_due(router, min_u64(liveness->probed_at_us + pause_us,
					   router->now_us + hold_us - liveness->silence_us));
	}
}

void neighbor_free(struct neighbor *neighbor)
{
	channel_free(&neighbor->channel);
	free(neighbor);
}

void neighbor_remove(struct router *router, struct neighbor *neighbor, const char *reason)
{
	struct neighbor *last = router->neighbors[router->neighbor_count - 1];

	neighbor_down(router, neighbor, reason);
	destinations_remove_slot(router, neighbor->slot);
	last->slot = neighbor->slot;
	router->neighbors[last->slot] = last;
	router->neighbor_count--;
	neighbor->interface->neighbor_count--;
	neighbor->interface->cookies_after_us = router->now_us + 1;
	neighbor_free(neighbor);
}

void neighbor_dismiss(struct router *router, struct neighbor *neighbor, const char *reason)
{
	channel_say_goodbye(router, neighbor);
	neighbor_remove(router, neighbor, reason);
}
