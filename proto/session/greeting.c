/* Short hellos, which leave out all that the last full one said and that has not changed. */
#include "proto/session/greeting.h"

/* With at most this many packets unacknowledged, 16 bits identify a sequence number. */
#define UNSETTLED_MAX 1024

static bool settings_equal(const struct hello *a, const struct hello *b)
{
	return a->algorithm == b->algorithm && a->refresh == b->refresh &&
	       a->hold_ms == b->hold_ms && a->session == b->session &&
	       a->peer_session == b->peer_session && a->avoid == b->avoid &&
	       a->penalty_us == b->penalty_us && a->features == b->features;
}

bool greeting_shorten(struct greeting *greeting, const struct hello *hello, uint32_t settled,
		      struct short_hello *shortened)
{
	/* Packet `settled` always arrived, so the neighbour has the settings that it carried. */
	if (!settings_equal(hello, &greeting->told))
		greeting->settings_in = hello->sequence;
	else if (!serial_after(greeting->settings_in, settled))
		greeting->settings_in = 0;
	greeting->told = *hello;
	*shortened = (struct short_hello){
		.flags = hello->flags,
		.sessions = hello->session ^ hello->peer_session,
		.sequence = (uint16_t)hello->sequence,
		.ack = (uint16_t)hello->ack,
		.ack_bits = hello->ack_bits,
	};
	return greeting_has(greeting, FEATURE_SHORT) && greeting->settings_in == 0 &&
	       hello->sequence - settled < UNSETTLED_MAX;
}

static uint32_t nearest(uint16_t low_bits, uint32_t near)
{
	const uint32_t least = near - INT16_MAX;

	return least + (uint16_t)(low_bits - least);
}

bool greeting_restore(const struct greeting *greeting, const struct short_hello *shortened,
		      uint32_t session, uint32_t sent, struct hello *hello)
{
	*hello = greeting->heard;
	hello->flags = shortened->flags;
	hello->sequence = nearest(shortened->sequence, greeting->heard.sequence);
	hello->ack = nearest(shortened->ack, sent);
	hello->ack_bits = shortened->ack_bits;
	return hello->session != 0 && hello->peer_session == session &&
	       shortened->sessions == (hello->session ^ session);
}
