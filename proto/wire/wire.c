/* Encodes and decodes the packet format of docs/protocol.md. */
#include "proto/wire/wire.h"

#include "proto/wire/route.h"

#define MAGIC 0x6d
#define FLAG_AUTHENTICATED 0x01
#define TLV_BODY_MAX 255
#define PIECE_HEADER_SIZE 25

static void cookie_write(struct writer *writer, const struct tlv *tlv)
{
	put_bytes(writer, tlv->cookie.bytes, WIRE_COOKIE_SIZE);
}

static void cookie_read(struct reader *reader, struct tlv *tlv)
{
	get_bytes(reader, tlv->cookie.bytes, WIRE_COOKIE_SIZE);
}

static void hello_write(struct writer *writer, const struct tlv *tlv)
{
	const struct hello *hello = &tlv->hello;

	put_u8(writer, hello->flags);
	put_u8(writer, hello->algorithm);
	put_u8(writer, hello->refresh);
	put_u32(writer, hello->hold_ms);
	put_u32(writer, hello->session);
	put_u32(writer, hello->peer_session);
	put_u32(writer, hello->sequence);
	put_u32(writer, hello->ack);
	put_u64(writer, hello->ack_bits);
	if (hello->avoid != 0 || hello->penalty_us > 0 || hello->features != 0) {
		put_u8(writer, hello->avoid);
		put_scaled(writer, hello->penalty_us);
	}
	if (hello->features != 0)
		put_u8(writer, hello->features);
}

static void hello_read(struct reader *reader, struct tlv *tlv)
{
	struct hello *hello = &tlv->hello;

	hello->flags = get_u8(reader);
	hello->algorithm = get_u8(reader);
	hello->refresh = get_u8(reader);
	hello->hold_ms = get_u32(reader);
	hello->session = get_u32(reader);
	hello->peer_session = get_u32(reader);
	hello->sequence = get_u32(reader);
	hello->ack = get_u32(reader);
	hello->ack_bits = get_u64(reader);
	if (reader_left(reader) >= 3) {
		hello->avoid = get_u8(reader);
		hello->penalty_us = get_scaled(reader);
	} else {
		hello->avoid = hello->flags & HELLO_DRAINED ? AVOID_DRAINED : 0;
		hello->penalty_us = 0;
	}
	hello->features = reader_left(reader) > 0 ? get_u8(reader) : 0;
	reader->failed |= hello->session == 0;
}

static void short_hello_write(struct writer *writer, const struct tlv *tlv)
{
	const struct short_hello *hello = &tlv->short_hello;

	put_u8(writer, hello->flags);
	put_u32(writer, hello->sessions);
	put_u16(writer, hello->sequence);
	put_u16(writer, hello->ack);
	put_varint(writer, ~hello->ack_bits);
	put_u32(writer, hello->transit_us);
	put_coarse(writer, hello->link_cost_us);
}

static void short_hello_read(struct reader *reader, struct tlv *tlv)
{
	struct short_hello *hello = &tlv->short_hello;

	hello->flags = get_u8(reader);
	hello->sessions = get_u32(reader);
	hello->sequence = get_u16(reader);
	hello->ack = get_u16(reader);
	hello->ack_bits = ~get_varint(reader);
	hello->transit_us = get_u32(reader);
	hello->link_cost_us = get_coarse(reader);
}

static void transit_write(struct writer *writer, const struct tlv *tlv)
{
	put_u32(writer, tlv->transit_us);
}

static void transit_read(struct reader *reader, struct tlv *tlv)
{
	tlv->transit_us = get_u32(reader);
}

static void arrival_write(struct writer *writer, const struct tlv *tlv)
{
	put_u32(writer, tlv->arrival.sequence);
	put_u32(writer, tlv->arrival.clock_us);
	put_u64(writer, tlv->arrival.bytes);
	if (tlv->arrival.packets != 0)
		put_u32(writer, tlv->arrival.packets);
}

static void arrival_read(struct reader *reader, struct tlv *tlv)
{
	tlv->arrival.sequence = get_u32(reader);
	tlv->arrival.clock_us = get_u32(reader);
	tlv->arrival.bytes = get_u64(reader);
	tlv->arrival.packets = reader_left(reader) >= 4 ? get_u32(reader) : 0;
}

static void potential_write(struct writer *writer, const struct tlv *tlv)
{
	put_scaled(writer, tlv->potential.spread_us);
	put_scaled(writer, tlv->potential.least_cost_us);
	put_scaled(writer, tlv->potential.own_us);
}

static void potential_read(struct reader *reader, struct tlv *tlv)
{
	tlv->potential.spread_us = get_scaled(reader);
	tlv->potential.least_cost_us = get_scaled(reader);
	tlv->potential.own_us = get_scaled(reader);
}

static void short_routes_write(struct writer *writer, const struct tlv *tlv)
{
	put_bytes(writer, tlv->short_routes.bytes, tlv->short_routes.size);
}

static void short_routes_read(struct reader *reader, struct tlv *tlv)
{
	tlv->short_routes = *reader;
}

static void put_range(struct writer *writer, const struct request *range)
{
	put_u32(writer, range->router_id);
	put_u64(writer, range->generation);
	put_u32(writer, range->after);
	put_u32(writer, range->through);
}

static void get_range(struct reader *reader, struct request *range)
{
	range->router_id = get_u32(reader);
	range->generation = get_u64(reader);
	range->after = get_u32(reader);
	range->through = get_u32(reader);
	reader->failed |= range->router_id == 0 || range->after >= range->through;
}

static void request_write(struct writer *writer, const struct tlv *tlv)
{
	put_range(writer, &tlv->request);
}

static void request_read(struct reader *reader, struct tlv *tlv)
{
	get_range(reader, &tlv->request);
}

static void piece_write(struct writer *writer, const struct tlv *tlv)
{
	const struct piece *piece = &tlv->piece;

	put_range(writer, &piece->range);
	put_u32(writer, piece->base);
	put_u8(writer, piece->last);
	for (size_t i = 0; i < piece->count; i++) {
		put_u32(writer, piece->entries[i].sequence);
		put_u8(writer, piece->entries[i].flags);
		put_prefix(writer, &piece->entries[i].prefix);
	}
}

static void piece_read(struct reader *reader, struct tlv *tlv)
{
	struct piece *piece = &tlv->piece;

	get_range(reader, &piece->range);
	piece->base = get_u32(reader);
	piece->last = get_u8(reader) & 1;
	piece->count = 0;
	for (uint32_t previous = piece->range.after; !reader->failed && reader_left(reader) > 0;) {
		struct piece_entry *entry = &piece->entries[piece->count++];

		entry->sequence = get_u32(reader);
		entry->flags = get_u8(reader) & (ENTRY_WITHDRAWN | ENTRY_ANYCAST);
		entry->prefix = get_prefix(reader);
		reader->failed |=
			entry->sequence <= previous || entry->sequence > piece->range.through;
		previous = entry->sequence;
	}
}

static size_t entry_size(const struct piece_entry *entry)
{
	return 7 + (entry->prefix.length + 7U) / 8;
}

_Static_assert((TLV_BODY_MAX - PIECE_HEADER_SIZE) / 7 < WIRE_PIECE_ENTRIES,
	       "the entries of the longest TLV, and a broken one after them, fit a piece");

bool piece_add(struct piece *piece, const struct piece_entry *entry)
{
	size_t size = PIECE_HEADER_SIZE + entry_size(entry);

	for (size_t i = 0; i < piece->count; i++)
		size += entry_size(&piece->entries[i]);
	if (size > TLV_BODY_MAX)
		return false;
	piece->entries[piece->count++] = *entry;
	return true;
}

static const struct {
	void (*write)(struct writer *writer, const struct tlv *tlv);
	void (*read)(struct reader *reader, struct tlv *tlv);
} codecs[TLV_TYPE_END] = {
	[TLV_CHALLENGE] = {cookie_write, cookie_read},
	[TLV_RESPONSE] = {cookie_write, cookie_read},
	[TLV_HELLO] = {hello_write, hello_read},
	[TLV_TRANSIT] = {transit_write, transit_read},
	[TLV_ROUTE] = {route_tlv_write, route_tlv_read},
	[TLV_REQUEST] = {request_write, request_read},
	[TLV_PIECE] = {piece_write, piece_read},
	[TLV_POTENTIAL] = {potential_write, potential_read},
	[TLV_ARRIVAL] = {arrival_write, arrival_read},
	[TLV_SHORT_HELLO] = {short_hello_write, short_hello_read},
	[TLV_SHORT_ROUTES] = {short_routes_write, short_routes_read},
};

void wire_write_header(struct writer *writer, const struct wire_header *header)
{
	put_u8(writer, MAGIC);
	put_u8(writer, WIRE_VERSION);
	put_u8(writer, header->authenticated ? FLAG_AUTHENTICATED : 0);
	put_u8(writer, 0);
	put_u32(writer, header->router_id);
	put_u64(writer, header->instance);
	put_u64(writer, header->clock_us);
}

bool wire_read_header(struct reader *reader, struct wire_header *header, enum reject *reason)
{
	const uint8_t magic = get_u8(reader);
	const uint8_t version = get_u8(reader);

	header->authenticated = get_u8(reader) & FLAG_AUTHENTICATED;
	get_u8(reader);
	header->router_id = get_u32(reader);
	header->instance = get_u64(reader);
	header->clock_us = get_u64(reader);

	const bool ours = !reader->failed && magic == MAGIC;

	*reason = ours && version != WIRE_VERSION ? REJECT_VERSION : REJECT_MALFORMED;
	return ours && version == WIRE_VERSION && header->router_id != 0;
}

bool wire_write(struct writer *writer, const struct tlv *tlv)
{
	struct writer attempt = *writer;

	put_u8(&attempt, (uint8_t)tlv->type);
	put_u8(&attempt, 0);
	codecs[tlv->type].write(&attempt, tlv);
	if (attempt.failed)
		return false;
	attempt.bytes[writer->used + 1] = (uint8_t)(attempt.used - writer->used - 2);
	attempt.tlv_at = writer->used;
	*writer = attempt;
	return true;
}

bool wire_write_short_route(struct writer *writer, const struct route *route)
{
	uint8_t bytes[TLV_BODY_MAX];
	struct writer entry = {.bytes = bytes, .size = sizeof(bytes)};
	uint8_t *last = writer->bytes + writer->tlv_at;

	if (route_needs_counts(route))
		return wire_write(writer, &(struct tlv){.type = TLV_ROUTE, .route = *route});
	put_short_route(&entry, route);
	if (writer->used == 0 || last[0] != TLV_SHORT_ROUTES || last[1] + entry.used > TLV_BODY_MAX)
		return wire_write(writer,
				  &(struct tlv){TLV_SHORT_ROUTES,
						.short_routes = {bytes, .size = entry.used}});
	if (entry.used > writer->size - writer->used)
		return false;
	put_bytes(writer, bytes, entry.used);
	last[1] = (uint8_t)(last[1] + entry.used);
	return true;
}

void wire_pad(struct writer *writer)
{
	static const uint8_t zeros[TLV_BODY_MAX];

	while (writer->size - writer->used >= 2) {
		const size_t left = writer->size - writer->used - 2;
		/* Half the maximum, since a full TLV could leave one byte, which no TLV fills. */
		const size_t size = left <= TLV_BODY_MAX ? left : TLV_BODY_MAX / 2;

		put_u8(writer, TLV_PADDING);
		put_u8(writer, (uint8_t)size);
		put_bytes(writer, zeros, size);
	}
}

bool wire_read(struct reader *reader, struct tlv *tlv)
{
	while (!reader->failed && reader_left(reader) > 0) {
		const uint8_t type = get_u8(reader);
		const uint8_t size = get_u8(reader);

		if (reader->failed || size > reader_left(reader)) {
			reader->failed = true;
			break;
		}
		/* A body may be longer than we expect: later releases add fields at the end. */
		struct reader body = {.bytes = reader->bytes + reader->used, .size = size};

		reader->used += size;
		if (type >= TLV_TYPE_END || codecs[type].read == NULL)
			continue;
		tlv->type = type;
		codecs[type].read(&body, tlv);
		reader->failed = body.failed;
		return !body.failed;
	}
	return false;
}
