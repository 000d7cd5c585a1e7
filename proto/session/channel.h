/* The numbered packets to and from one neighbour: what goes in them, when, and what was lost. */
#ifndef PROTO_SESSION_CHANNEL_H
#define PROTO_SESSION_CHANNEL_H

#include "lib/bitset.h"
#include "proto/session/budget.h"
#include "proto/wire/wire.h"

struct neighbor;

/* How soon an advert must go out. */
enum send_priority {
	SEND_REPAIR,	/* now, whatever the budget */
	SEND_PROMPT,	/* within milliseconds */
	SEND_LAZY,	/* within a round */
	SEND_PIGGYBACK, /* with the next packet that leaves anyway */
	SEND_TRICKLE,	/* eventually: no route choice depends on it */
	SEND_PRIORITIES,
	SEND_NEVER = SEND_PRIORITIES
};

/* The last full hellos. A short hello leaves out all that they said and that has not changed. */
struct greeting {
	struct hello told;    /* our last hello */
	uint32_t settings_in; /* the first packet with its settings; 0: they have arrived */
	struct hello heard;   /* the neighbour's newest hello */
	double link_cost_us;  /* of its link to us; 0: it does not say */
};

/* The numbered packets between us and a neighbour, and what is waiting to go in them. */
struct channel {
	uint32_t sent;	      /* the last sequence used */
	uint32_t settled;     /* up to here, each packet is known to be received or lost */
	uint32_t needs_ack;   /* the last packet whose loss must be found quickly */
	uint32_t last_advert; /* the last packet that carried an advert */
	uint32_t received;
	uint64_t received_bits;
	uint32_t transit_us; /* of packet `received` */
	double loss;

	struct bitset adverts[SEND_PRIORITIES];
	uint32_t cursors[SEND_PRIORITIES];
	struct request *requests; /* ours, not yet sent */
	size_t request_count;
	struct request *orders; /* the neighbour's, not yet served */
	size_t order_count;
	unsigned order_pieces; /* sent for orders[0] so far */

	struct greeting greeting;
	uint8_t flags; /* for the next hello alone */
	bool has_response;
	struct cookie response;
	bool has_arrival;
	struct receipt arrival;

	uint64_t sent_at_us;
	uint64_t due_at_us; /* a packet must go by then, even an empty one */
	uint64_t lazy_at_us;
	uint64_t serve_at_us;
	unsigned retries;
	struct budget budget;
	uint64_t trickle_at_us;
};

/* Drops all queued data, when the neighbour begins a new session at `sequence`. */
void channel_restart(struct channel *channel, uint32_t sequence);
void channel_free(struct channel *channel);

void channel_record(struct channel *channel, const struct hello *hello, uint32_t transit_us);
/* True if the hello acknowledges a packet that none has before. */
bool channel_acknowledge(struct router *router, struct neighbor *neighbor,
			 const struct hello *hello);

/* Each of these causes a packet to be sent at once. */
void channel_signal(struct channel *channel, uint8_t hello_flags);
void channel_respond(struct channel *channel, const struct cookie *cookie);

/* Queues a report that a probe has arrived. */
void channel_report_arrival(const struct router *router, struct neighbor *neighbor,
			    uint32_t sequence, uint64_t arrived_at_us);

void channel_queue(struct channel *channel, uint32_t group, enum send_priority priority);
bool channel_has_queued(const struct channel *channel, uint32_t group);
void channel_unqueue(struct channel *channel, uint32_t group);
/* Whether every advert and signal so far has arrived. */
bool channel_is_settled(const struct channel *channel);

/* Sends whatever is due. */
void channel_run(struct router *router, struct neighbor *neighbor);
/* Repeats the last hello without changing the channel, so it is safe during any callback. */
void channel_repeat_hello(struct router *router, const struct neighbor *neighbor, uint64_t now_us);
void channel_say_goodbye(struct router *router, struct neighbor *neighbor);

/* Whether both ends support the feature. */
static inline bool greeting_has(const struct greeting *greeting, uint8_t feature)
{
	return greeting->told.features & greeting->heard.features & feature;
}

/* Restores a short hello. False if it belongs to another session. */
bool channel_restore_hello(const struct neighbor *neighbor, const struct short_hello *shortened,
			   struct hello *hello);

#endif
