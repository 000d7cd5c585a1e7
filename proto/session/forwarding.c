/*
 * Tests with echoes whether a neighbour's kernel forwards, and avoids a neighbour that does not. As
 * with BFD's echo (RFC 5881), the neighbour's daemon takes no part, so it may be of any release.
 */

#include <sodium.h>

#include "proto/session/neighbor.h"

/* More than the protocol and the echoes themselves put on a link. */
#define DATA_MIN_BPS 20e3

static void echo_send(struct router *router, struct neighbor *neighbor)
{
	/* The token changes only on its return: a late echo counts, and a replay does not. */
	if (neighbor->echo_token == 0)
		neighbor->echo_token = router_random(router);

	const struct datagram echo = {
		.ifindex = neighbor->interface->info.ifindex,
		.source = neighbor->local_address,
		.destination = neighbor->address,
		.hop_limit = PROTOCOL_HOP_LIMIT,
		.bytes = (const uint8_t *)&neighbor->echo_token,
		.size = ECHO_SIZE,
	};

	neighbor->echo.send_failed = !router->ops.send_echo(router->context, &echo);
}

/* Of the last 16 packets. This shows the start of an overload sooner than any average. */
static double recent_loss(uint64_t received_bits)
{
	return __builtin_popcount((uint16_t)~received_bits) / 16.0;
}

static struct echo_link echo_link_of(const struct neighbor *neighbor)
{
	const struct channel *channel = &neighbor->channel;
	const struct link *link = &neighbor->link;
	const double mean = fmax(channel->loss, link->state.loss);
	const double out = fmax(mean, recent_loss(channel->greeting.heard.ack_bits));
	const double back = fmax(mean, recent_loss(channel->received_bits));

	return (struct echo_link){
		.acked_at_us = link->timed_at_us,
		.loss = 1 - (1 - out) * (1 - back),
		.full = link_is_queued(link) || link_may_overflow(link) ||
			(neighbor->flags & HELLO_QUEUED),
		.busy = link->state.load_bps >= DATA_MIN_BPS,
	};
}

void forwarding_run(struct router *router, struct neighbor *neighbor)
{
	struct echo *echo = &neighbor->echo;

	if (router->ops.send_echo == NULL || !neighbor_listens(neighbor) ||
	    router->phase >= PHASE_DRAINING || neighbor->address.family != FAMILY_IPV6 ||
	    !address_is_link_local(&neighbor->address))
		return;

	const struct echo_link link = echo_link_of(neighbor);
	const bool missed = echo->liveness.awaiting && echo->liveness.state != LIVENESS_CHECKING;

	if (echo_run(echo, &link, router->now_us)) {
		echo_send(router, neighbor);
		if (missed && echo->liveness.state != LIVENESS_DOWN)
			channel_signal(&neighbor->channel, HELLO_ANSWER);
	}
	if (neighbor->bypassed != (echo->liveness.state == LIVENESS_DOWN))
		router->work |= WORK_LINKS_CHANGED;
	neighbor->bypassed = echo->liveness.state == LIVENESS_DOWN;
}

void forwarding_probe(struct router *router, struct neighbor *neighbor)
{
	if (neighbor->echo.liveness.state != LIVENESS_CHECKING)
		echo_send(router, neighbor);
}

bool forwarding_receive(struct router *router, const struct datagram *datagram)
{
	if (datagram->size != ECHO_SIZE || datagram->hop_limit != PROTOCOL_HOP_LIMIT - 1 ||
	    !address_equal(&datagram->source, &datagram->destination))
		return false;
	FOREACH(neighbor, router) {
		if (neighbor->interface->info.ifindex != datagram->ifindex ||
		    neighbor->echo_token == 0 ||
		    sodium_memcmp(&neighbor->echo_token, datagram->bytes, ECHO_SIZE) != 0)
			continue;
		neighbor->echo_token = 0;
		neighbor->silence.echo_returned = true;
		liveness_answer(&neighbor->echo.liveness, router->now_us);
	}
	return true;
}
