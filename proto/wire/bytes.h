/* Big-endian integers in a bounded buffer. An overrun sets `failed`, to be checked at the end. */
#ifndef PROTO_WIRE_BYTES_H
#define PROTO_WIRE_BYTES_H

#include <string.h>

#include "lib/address.h"

struct writer {
	uint8_t *bytes;
	size_t size;
	size_t used;
	size_t tlv_at; /* the offset of the last TLV written */
	bool failed;
};

struct reader {
	const uint8_t *bytes;
	size_t size;
	size_t used;
	bool failed;
};

static inline void put_bytes(struct writer *writer, const void *bytes, size_t size)
{
	if (size > writer->size - writer->used) {
		writer->failed = true;
		return;
	}
	memcpy(writer->bytes + writer->used, bytes, size);
	writer->used += size;
}

static inline void put_u8(struct writer *writer, uint8_t value)
{
	put_bytes(writer, &value, 1);
}

static inline void put_u16(struct writer *writer, uint16_t value)
{
	put_bytes(writer, (const uint8_t[]){(uint8_t)(value >> 8), (uint8_t)value}, 2);
}

static inline void put_u32(struct writer *writer, uint32_t value)
{
	const uint8_t bytes[] = {(uint8_t)(value >> 24), (uint8_t)(value >> 16),
				 (uint8_t)(value >> 8), (uint8_t)value};

	put_bytes(writer, bytes, sizeof(bytes));
}

static inline void put_u64(struct writer *writer, uint64_t value)
{
	put_u32(writer, (uint32_t)(value >> 32));
	put_u32(writer, (uint32_t)value);
}

static inline size_t reader_left(const struct reader *reader)
{
	return reader->size - reader->used;
}

static inline void get_bytes(struct reader *reader, void *bytes, size_t size)
{
	if (size > reader_left(reader)) {
		reader->failed = true;
		memset(bytes, 0, size);
		return;
	}
	memcpy(bytes, reader->bytes + reader->used, size);
	reader->used += size;
}

static inline uint8_t get_u8(struct reader *reader)
{
	uint8_t value;

	get_bytes(reader, &value, 1);
	return value;
}

static inline uint16_t get_u16(struct reader *reader)
{
	uint8_t bytes[2];

	get_bytes(reader, bytes, sizeof(bytes));
	return (uint16_t)(bytes[0] << 8 | bytes[1]);
}

static inline uint32_t get_u32(struct reader *reader)
{
	uint8_t bytes[4];

	get_bytes(reader, bytes, sizeof(bytes));
	return (uint32_t)bytes[0] << 24 | (uint32_t)bytes[1] << 16 | (uint32_t)bytes[2] << 8 |
	       bytes[3];
}

static inline uint64_t get_u64(struct reader *reader)
{
	const uint64_t high = get_u32(reader);

	return high << 32 | get_u32(reader);
}

/* Family, length, and only the bytes that the length covers. */
static inline void put_prefix(struct writer *writer, const struct prefix *prefix)
{
	put_u8(writer, prefix->address.family);
	put_u8(writer, prefix->length);
	put_bytes(writer, prefix->address.bytes, (prefix->length + 7U) / 8);
}

static inline struct prefix get_prefix(struct reader *reader)
{
	struct prefix prefix = {.address.family = get_u8(reader)};

	prefix.length = get_u8(reader);
	if (prefix.length <= 128)
		get_bytes(reader, prefix.address.bytes, (prefix.length + 7U) / 8);
	if (!prefix_is_valid(&prefix))
		reader->failed = true;
	return prefix;
}

/* In numbers.c. Every bit pattern of these is valid, and none decodes to a NaN. */

/* A non-negative integer in 16 bits, accurate to 0.1%: 6 bits of exponent, 10 of mantissa. */
void put_scaled(struct writer *writer, double value);
float get_scaled(struct reader *reader);

/* The same in 8 bits, accurate to 6.25%: 5 of exponent, 3 of mantissa. The limit is about 10^10. */
void put_coarse(struct writer *writer, double value);
float get_coarse(struct reader *reader);

/* Exact, in 7 bits to a byte, the lowest first. The high bit says that another byte follows. */
void put_varint(struct writer *writer, uint64_t value);
uint64_t get_varint(struct reader *reader);

#endif
