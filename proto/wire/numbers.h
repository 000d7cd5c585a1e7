/* Compact number encodings. Every bit pattern is valid, and none decodes to a NaN. */
#ifndef PROTO_WIRE_NUMBERS_H
#define PROTO_WIRE_NUMBERS_H

#include "proto/wire/bytes.h"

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
