/* Compact number encodings: two small floating-point formats, and varints. */
#include <math.h>

#include "lib/util.h"
#include "proto/wire/bytes.h"

#define SCALED_MANTISSA_BITS 10
#define SCALED_INFINITE 0xffff
#define SCALED_MAX 0x1p62

#define COARSE_MANTISSA_BITS 3
#define COARSE_INFINITE 0xff

#define VARINT_MORE 0x80

static unsigned shift_of(uint64_t whole, unsigned mantissa_bits)
{
	return whole >> mantissa_bits < 2 ? 0
					  : 63 - mantissa_bits - (unsigned)__builtin_clzll(whole);
}

static uint64_t whole_of(double value)
{
	return (uint64_t)(clamp(value, 0, SCALED_MAX) + 0.5);
}

static float value_of(unsigned code, unsigned mantissa_bits)
{
	const unsigned exponent = code >> mantissa_bits, one = 1U << mantissa_bits;

	if (exponent == 0)
		return (float)code;
	return (float)(one + code % one) * (float)(UINT64_C(1) << (exponent - 1));
}

void put_scaled(struct writer *writer, double value)
{
	const uint64_t whole = whole_of(value);
	const unsigned shift = shift_of(whole, SCALED_MANTISSA_BITS);

	put_u16(writer, value >= SCALED_MAX
				? SCALED_INFINITE
				: (uint16_t)((shift << SCALED_MANTISSA_BITS) + (whole >> shift)));
}

float get_scaled(struct reader *reader)
{
	const uint16_t code = get_u16(reader);

	return code == SCALED_INFINITE ? INFINITY : value_of(code, SCALED_MANTISSA_BITS);
}

/* Rounds to nearest: truncation would bias a sum along a path downwards at every hop. */
void put_coarse(struct writer *writer, double value)
{
	const uint64_t whole = whole_of(value);
	const unsigned shift = shift_of(whole, COARSE_MANTISSA_BITS);
	const uint64_t code =
		(shift << COARSE_MANTISSA_BITS) + ((whole + (UINT64_C(1) << shift) / 2) >> shift);

	put_u8(writer, (uint8_t)min_u64(code, COARSE_INFINITE));
}

float get_coarse(struct reader *reader)
{
	const uint8_t code = get_u8(reader);

	return code == COARSE_INFINITE ? INFINITY : value_of(code, COARSE_MANTISSA_BITS);
}

void put_varint(struct writer *writer, uint64_t value)
{
	for (; value >= VARINT_MORE; value >>= 7)
		put_u8(writer, (uint8_t)(value | VARINT_MORE));
	put_u8(writer, (uint8_t)value);
}

uint64_t get_varint(struct reader *reader)
{
	uint64_t value = 0;

	for (unsigned shift = 0; shift < 64; shift += 7) {
		const uint8_t byte = get_u8(reader);

		value |= (uint64_t)(byte % VARINT_MORE) << shift;
		if (byte < VARINT_MORE)
			return value;
	}
	reader->failed = true;
	return 0;
}
