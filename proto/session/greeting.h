/* Short hellos, which leave out all that the last full one said and that has not changed. */
#ifndef PROTO_SESSION_GREETING_H
#define PROTO_SESSION_GREETING_H

#include "proto/wire/wire.h"

/* Starts zeroed with each session. */
struct greeting {
	struct hello told;    /* our last hello */
	uint32_t settings_in; /* the first packet with its settings; 0: they have arrived */
	struct hello heard;   /* the neighbour's newest hello */
	double link_cost_us;  /* of its link to us; 0: it does not say */
};

/* Whether both ends support the feature. */
static inline bool greeting_has(const struct greeting *greeting, uint8_t feature)
{
	return greeting->told.features & greeting->heard.features & feature;
}

/*
 * Notes a hello that is about to be sent. `settled` is the last packet whose fate is known. True,
 * with the fields of a hello filled in, if the neighbour could restore it from the short form.
 */
bool greeting_shorten(struct greeting *greeting, const struct hello *hello, uint32_t settled,
		      struct short_hello *shortened);
/* `session` and `sent` are ours. False if the short hello belongs to another session. */
bool greeting_restore(const struct greeting *greeting, const struct short_hello *shortened,
		      uint32_t session, uint32_t sent, struct hello *hello);

#endif
