/* The state file, which is kept across restarts. docs/protocol.md has the format. */
#include <sodium.h>
#include <stdlib.h>

#include "proto/prefix/mapping.h"
#include "proto/session/neighbor.h"

#define STATE_MAGIC UINT64_C(0x6d696e64656c6179) /* "mindelay" */
#define STATE_VERSION 1
#define STATE_HAS_LABELS 0x01
#define CHECKSUM_SIZE 16

#define HEADER_SIZE 32
#define RECORD_SIZE_MAX (4 + 18 + 13 + 10 * NEXTHOPS_MAX)

struct record {
	struct destination_key key;
	struct guard guard;
	size_t share_count;
	struct saved_share shares[NEXTHOPS_MAX];
};

static void record_write(struct writer *writer, const struct router *router,
			 const struct destination *destination)
{
	struct saved_share shares[NEXTHOPS_MAX];
	size_t count = 0;

	for (; count < destination->saved_count; count++)
		shares[count] = destination->saved[count];
	FOREACH(neighbor, router)
		if (destination->hops[neighbor->slot].weight > 0 && count < NEXTHOPS_MAX)
			shares[count++] = (struct saved_share){
				neighbor->interface->info.ifindex, neighbor->router_id,
				hop_traffic_weight(destination,
						   &destination->hops[neighbor->slot])};
	/* A next hop that matches no neighbour marks a held destination. Old releases skip it. */
	if (count == 0 && destination->state == DESTINATION_HELD)
		shares[count++] = (struct saved_share){0};
	put_u32(writer, destination->key.router_id);
	if (destination->key.router_id == 0)
		put_prefix(writer, &destination->key.prefix);
	put_u32(writer, destination->guard.label.epoch);
	put_u32(writer, destination->guard.label.height_us);
	put_u32(writer, destination->guard.want);
	put_u8(writer, (uint8_t)count);
	for (size_t i = 0; i < count; i++) {
		put_u32(writer, shares[i].ifindex);
		put_u32(writer, shares[i].router_id);
		put_u16(writer, shares[i].weight);
	}
}

static bool record_read(struct reader *reader, struct record *record)
{
	if (reader_left(reader) == 0)
		return false;
	*record = (struct record){.key.router_id = get_u32(reader), .guard.has_label = true};
	if (record->key.router_id == 0)
		record->key.prefix = get_prefix(reader);
	record->guard.label.epoch = get_u32(reader);
	record->guard.label.height_us = get_u32(reader);
	record->guard.want = get_u32(reader);
	record->share_count = get_u8(reader);
	reader->failed |= record->share_count > NEXTHOPS_MAX;
	for (size_t i = 0; !reader->failed && i < record->share_count; i++) {
		record->shares[i].ifindex = get_u32(reader);
		record->shares[i].router_id = get_u32(reader);
		record->shares[i].weight = get_u16(reader);
	}
	return !reader->failed;
}

uint8_t *router_save(const struct router *router, size_t *size)
{
	const bool labels = router->phase == PHASE_STOPPED_GRACEFULLY;
	const size_t room =
		HEADER_SIZE + (labels ? router->destination_count * RECORD_SIZE_MAX : 0);
	struct writer writer = {.bytes = xcalloc(1, room + CHECKSUM_SIZE), .size = room};
	/* Until the sweep, a neighbour may still use the hold time from before our restart. */
	const uint64_t hold_us =
		max_u64(router->params.dead_interval_us, router->swept ? 0 : router->old_hold_us);

	put_u64(&writer, STATE_MAGIC);
	put_u32(&writer, STATE_VERSION);
	put_u32(&writer, labels ? STATE_HAS_LABELS : 0);
	put_u32(&writer, router->params.router_id);
	put_u32(&writer, (uint32_t)(hold_us / MILLISECOND_US));
	put_u64(&writer, router->self->list.version.generation);
	FOR_EACH_DESTINATION(destination, router)
		if (labels && destination->guard.has_label)
			record_write(&writer, router, destination);
	crypto_generichash(writer.bytes + writer.used, CHECKSUM_SIZE, writer.bytes, writer.used,
			   NULL, 0);
	*size = writer.used + CHECKSUM_SIZE;
	return writer.bytes;
}

static bool record_restore(struct router *router, const struct record *record)
{
	struct destination *destination = destination_find(router, &record->key);

	if (destination == NULL)
		destination = destination_new(router, &record->key, 0);
	if (destination == NULL)
		return false;
	destination->guard = record->guard;
	destination->restart |= RESTART_MUTED;
	free(destination->saved);
	destination->saved = xcalloc(record->share_count, sizeof(*record->shares));
	destination->saved_count = record->share_count;
	memcpy(destination->saved, record->shares, record->share_count * sizeof(*record->shares));
	if (record->key.router_id != 0)
		return true;
	/* Neighbours may still route the prefix to us by this destination. */
	if (record->share_count > 0 && !destination->local)
		destination->state = DESTINATION_HELD;
	mapping_update(router, &record->key.prefix);
	return true;
}

static bool checksum_matches(const uint8_t *bytes, size_t size)
{
	uint8_t checksum[CHECKSUM_SIZE];

	if (size < HEADER_SIZE + CHECKSUM_SIZE)
		return false;
	crypto_generichash(checksum, sizeof(checksum), bytes, size - CHECKSUM_SIZE, NULL, 0);
	return memcmp(checksum, bytes + size - CHECKSUM_SIZE, CHECKSUM_SIZE) == 0;
}

static bool records_are_valid(struct reader reader)
{
	struct record record;

	while (record_read(&reader, &record))
		if (serial_after(record.guard.label.epoch, record.guard.want))
			return false;
	return !reader.failed;
}

const char *router_restore(struct router *router, const uint8_t *bytes, size_t size)
{
	struct reader reader = {.bytes = bytes, .size = size};
	struct record record;

	/* Even a damaged file shows that the router has run before. */
	router->start = START_LABELS_LOST;
	if (!checksum_matches(bytes, size) || get_u64(&reader) != STATE_MAGIC)
		return "it is damaged";
	if (get_u32(&reader) != STATE_VERSION)
		return "it is from a newer release";
	reader.size -= CHECKSUM_SIZE;

	const bool labels = get_u32(&reader) & STATE_HAS_LABELS;
	const uint32_t router_id = get_u32(&reader);
	const uint64_t hold_us = get_u32(&reader) * MILLISECOND_US;
	const uint64_t generation = get_u64(&reader);

	router->old_hold_us = min_u64(hold_us, HOLD_MAX_US);
	if (router_id != router->params.router_id)
		return "it is of another router id";
	if (!records_are_valid(reader))
		return "it is damaged";
	origin_renew(router, generation);

	bool complete = labels;

	while (labels && record_read(&reader, &record))
		if (destination_key_is_routable(&record.key))
			complete &= record_restore(router, &record);
	router->start = complete ? START_RESTORED : START_LABELS_LOST;
	return NULL;
}
