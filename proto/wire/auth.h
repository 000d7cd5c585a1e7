/* Packet MACs, challenge cookies and the replay window. */
#ifndef PROTO_WIRE_AUTH_H
#define PROTO_WIRE_AUTH_H

#include "proto/wire/wire.h"

#define MAC_SIZE 16
#define REPLAY_WINDOW 64

/* The newest clocks accepted from a neighbour. Anything at or below `floor_us` is too old. */
struct replay_window {
	uint64_t floor_us;
	uint64_t newest_us;
	uint64_t seen_us[REPLAY_WINDOW];
	size_t next;
};

/* The MAC of the datagram's bytes and addresses, under the first key. */
void auth_sign(const struct keyring *keyring, const struct datagram *datagram,
	       uint8_t mac[MAC_SIZE]);
/* Whether the datagram ends in a MAC under any of the keys. */
bool auth_verify(const struct keyring *keyring, const struct datagram *datagram);

/* A stateless challenge cookie: the time, and a keyed hash of it and of the sender. */
struct cookie cookie_make(const uint8_t secret[SEED_SIZE], uint64_t time_us,
			  const struct datagram *from, uint64_t instance);
/* Whether we made the cookie for that sender and instance. Sets the time at which we did. */
bool cookie_open(const struct cookie *cookie, const uint8_t secret[SEED_SIZE],
		 const struct datagram *from, uint64_t instance, uint64_t *time_us);

/* The nth number of a pseudorandom stream keyed by the secret. */
uint64_t auth_random(const uint8_t secret[SEED_SIZE], uint64_t nth);

/* Starts a window that accepts only clocks after `clock_us`. */
void replay_start(struct replay_window *window, uint64_t clock_us);
bool replay_is_fresh(const struct replay_window *window, uint64_t clock_us);
void replay_record(struct replay_window *window, uint64_t clock_us);

#endif
