/* An advert's two encodings: the body of a route TLV, and one entry of a short routes TLV. */
#ifndef PROTO_WIRE_ROUTE_H
#define PROTO_WIRE_ROUTE_H

#include "proto/wire/wire.h"

/* Whether its last resorts cannot be read from its cost. Only the long form has room for them. */
bool route_needs_counts(const struct route *route);

void route_tlv_write(struct writer *writer, const struct tlv *tlv);
void route_tlv_read(struct reader *reader, struct tlv *tlv);

/* The label and the cost are exact. Stiffness, delay and spare rate are rounded to 8 bits. */
void put_short_route(struct writer *writer, const struct route *route);

#endif
