/* Neighbours and our sessions with them: how they begin, survive a restart, and end. */
#ifndef PROTO_SESSION_NEIGHBOR_H
#define PROTO_SESSION_NEIGHBOR_H

#include "proto/balance/law.h"
#include "proto/monitor/echo.h"
#include "proto/session/channel.h"
#include "proto/session/interface.h"

/* Evidence that the link still works, gathered from when a hello became overdue. */
struct silence {
	bool echo_returned;
	uint64_t packets, control_packets; /* the interface's receive counters at that time */
};

struct neighbor {
	struct interface *interface;
	size_t slot; /* its index in router->neighbors, and in every destination's hops */
	struct address address;
	struct address local_address;
	uint32_t router_id;
	uint64_t instance;
	struct replay_window replay;

	uint32_t session;
	uint32_t peer_session;
	bool up;	 /* it has confirmed that it hears us */
	bool in_session; /* up, and not between two sessions of a graceful restart */
	bool has_stale_adverts;
	bool remembered;
	bool bypassed;	/* it has stopped forwarding our echoes */
	bool restoring; /* we still ask it to keep our old adverts */
	uint8_t flags;	/* these three are of its newest hello */
	uint8_t algorithm;
	uint8_t refresh;
	uint64_t up_at_us;
	uint64_t hold_us; /* its dead interval */
	struct liveness liveness;
	struct silence silence;
	struct echo echo;
	uint64_t echo_token; /* 0: none is outstanding */

	struct channel channel;
	struct link link;
	struct cost_state cost_state;
	struct fullness fullness;
	struct metric metric; /* of the link */
};

static inline struct neighbor *neighbor_next(const struct router *router,
					     const struct neighbor *after)
{
	const size_t slot = after != NULL ? after->slot + 1 : 0;

	return slot < router->neighbor_count ? router->neighbors[slot] : NULL;
}

struct neighbor *neighbor_find(const struct router *router, const struct interface *interface,
			       const struct address *address);

/* The sender has answered a challenge. NULL if max-neighbors is reached. */
struct neighbor *neighbor_admit(struct router *router, struct interface *interface,
				const struct datagram *datagram, const struct wire_header *header);

/*
 * `newest` says that no later packet has come before this one. False if the rest of the packet
 * is not for our session; the neighbour may then be gone.
 */
bool neighbor_hear(struct router *router, struct neighbor *neighbor, const struct hello *hello,
		   bool newest);

/* Recomputes the metric of its link, and has the destinations reconsidered if it has changed. */
void neighbor_update_metric(struct router *router, struct neighbor *neighbor);
/* Updates only the part of the metric that places new flows. */
void neighbor_update_present(const struct router *router, struct neighbor *neighbor);

/* Probes a silent neighbour, and removes it after its dead interval. */
void neighbor_watch(struct router *router, struct neighbor *neighbor);

/* Whether it has a session and is not restarting, and so can take adverts and requests. */
bool neighbor_listens(const struct neighbor *neighbor);

/* The link's MTU has changed. */
void neighbor_note_mtu(struct router *router, struct neighbor *neighbor);
/* Counts a failure of its link, which is held down when it returns. */
void neighbor_note_failure(struct router *router, const struct neighbor *neighbor);

/* Removing a neighbour moves the last one into its slot. Dismissing also sends a goodbye first. */
void neighbor_remove(struct router *router, struct neighbor *neighbor, const char *reason);
void neighbor_dismiss(struct router *router, struct neighbor *neighbor, const char *reason);
void neighbor_free(struct neighbor *neighbor);

/* In forwarding.c. */

/* Sends an echo if one is due. It needs no timer: a router runs at least once a round. */
void forwarding_run(struct router *router, struct neighbor *neighbor);
/* Sends an extra echo, to learn whether the link to a silent neighbour still works. */
void forwarding_probe(struct router *router, struct neighbor *neighbor);
/* False if the datagram is not an echo. */
bool forwarding_receive(struct router *router, const struct datagram *datagram);

#endif
