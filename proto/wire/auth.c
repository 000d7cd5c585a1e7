/* Packet MACs, challenge cookies and the replay window. */
#include "proto/wire/auth.h"

#include <sodium.h>

static void mac_compute(const uint8_t key[KEY_SIZE], const struct datagram *datagram, size_t size,
			uint8_t mac[MAC_SIZE])
{
	crypto_generichash_state state;

	crypto_generichash_init(&state, key, KEY_SIZE, MAC_SIZE);
	crypto_generichash_update(&state, (const uint8_t *)&datagram->source,
				  sizeof(datagram->source));
	crypto_generichash_update(&state, (const uint8_t *)&datagram->destination,
				  sizeof(datagram->destination));
	crypto_generichash_update(&state, datagram->bytes, size);
	crypto_generichash_final(&state, mac, MAC_SIZE);
}

void auth_sign(const struct keyring *keyring, const struct datagram *datagram,
	       uint8_t mac[MAC_SIZE])
{
	mac_compute(keyring->keys[0], datagram, datagram->size, mac);
}

bool auth_verify(const struct keyring *keyring, const struct datagram *datagram)
{
	if (datagram->size < WIRE_HEADER_SIZE + MAC_SIZE)
		return false;

	const size_t size = datagram->size - MAC_SIZE;

	for (size_t i = 0; i < keyring->count; i++) {
		uint8_t mac[MAC_SIZE];

		mac_compute(keyring->keys[i], datagram, size, mac);
		if (crypto_verify_16(mac, datagram->bytes + size) == 0)
			return true;
	}
	return false;
}

static uint64_t secret_hash(const uint8_t secret[SEED_SIZE], const struct writer *message)
{
	uint8_t hash[crypto_generichash_BYTES_MIN];
	struct reader reader = {.bytes = hash, .size = sizeof(hash)};

	crypto_generichash(hash, sizeof(hash), message->bytes, message->used, secret, SEED_SIZE);
	return get_u64(&reader);
}

struct cookie cookie_make(const uint8_t secret[SEED_SIZE], uint64_t time_us,
			  const struct datagram *from, uint64_t instance)
{
	uint8_t bytes[64];
	struct writer message = {.bytes = bytes, .size = sizeof(bytes)};
	struct cookie cookie;
	struct writer writer = {.bytes = cookie.bytes, .size = sizeof(cookie.bytes)};

	put_u64(&message, time_us);
	put_u32(&message, from->ifindex);
	put_bytes(&message, &from->source, sizeof(from->source));
	put_u64(&message, instance);

	put_u64(&writer, time_us);
	put_u64(&writer, secret_hash(secret, &message));
	return cookie;
}

bool cookie_open(const struct cookie *cookie, const uint8_t secret[SEED_SIZE],
		 const struct datagram *from, uint64_t instance, uint64_t *time_us)
{
	struct reader reader = {.bytes = cookie->bytes, .size = sizeof(cookie->bytes)};

	*time_us = get_u64(&reader);

	const struct cookie expected = cookie_make(secret, *time_us, from, instance);

	return crypto_verify_16(cookie->bytes, expected.bytes) == 0;
}

uint64_t auth_random(const uint8_t secret[SEED_SIZE], uint64_t nth)
{
	uint8_t bytes[sizeof(nth)];
	struct writer message = {.bytes = bytes, .size = sizeof(bytes)};

	put_u64(&message, nth);
	return secret_hash(secret, &message);
}

void replay_start(struct replay_window *window, uint64_t clock_us)
{
	*window = (struct replay_window){.floor_us = clock_us, .newest_us = clock_us};
}

bool replay_is_fresh(const struct replay_window *window, uint64_t clock_us)
{
	if (clock_us > window->newest_us)
		return true;
	for (size_t i = 0; i < REPLAY_WINDOW; i++)
		if (window->seen_us[i] == clock_us)
			return false;
	return clock_us > window->floor_us;
}

void replay_record(struct replay_window *window, uint64_t clock_us)
{
	window->floor_us = max_u64(window->floor_us, window->seen_us[window->next]);
	window->newest_us = max_u64(window->newest_us, clock_us);
	window->seen_us[window->next] = clock_us;
	window->next = (window->next + 1) % REPLAY_WINDOW;
}
