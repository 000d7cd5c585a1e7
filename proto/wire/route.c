/* Encodes and decodes an advert, in the full and the short form. */
#include "proto/wire/route.h"

/* Flags of a short route, set when its optional fields are present. */
enum {
	SHORT_WANT = 1 << 6,
	SHORT_LAST_FLOW = 1 << 7,
};

#define SPARE_UNIT_BPS 1000

/* In a route TLV: the counts of last resorts follow. */
#define LONG_COUNTS (1 << 6)
/* More than any path has, and low enough to add to without overflow. */
#define LAST_RESORTS_MAX (UINT32_C(64) * RESORT_DRAINED)

static void put_key(struct writer *writer, const struct destination_key *key, unsigned flags)
{
	if (key->router_id == 0) {
		put_u8(writer, (uint8_t)(flags | ROUTE_PREFIX));
		put_prefix(writer, &key->prefix);
	} else {
		put_u8(writer, (uint8_t)flags);
		put_u32(writer, key->router_id);
	}
}

/* Also zeroes the other fields of the route. */
static void get_key(struct reader *reader, struct route *route)
{
	const uint8_t flags = get_u8(reader);

	*route = (struct route){.flags = flags & (uint8_t)~ROUTE_PREFIX};
	if (flags & ROUTE_PREFIX) {
		route->key.prefix = get_prefix(reader);
	} else {
		route->key.router_id = get_u32(reader);
		reader->failed |= route->key.router_id == 0;
	}
}

static uint32_t cost_of(const struct metric *metric)
{
	const double cost_us = metric_total_us(metric);

	return is_infinite(cost_us) ? WIRE_COST_INFINITE
				    : (uint32_t)clamp(cost_us + 0.5, 0, WIRE_COST_INFINITE - 1);
}

static void cost_set(struct metric *metric, uint32_t cost_us)
{
	metric_set_total(metric, cost_us == WIRE_COST_INFINITE ? (double)INFINITY : cost_us);
}

static void put_version(struct writer *writer, const struct route *route)
{
	if (!(route->flags & ROUTE_VERSION))
		return;
	put_u64(writer, route->version.generation);
	put_u32(writer, route->version.sequence);
	put_u64(writer, route->newest_generation);
	put_u32(writer, route->omitted);
}

static void get_version(struct reader *reader, struct route *route)
{
	if (!(route->flags & ROUTE_VERSION))
		return;
	route->version.generation = get_u64(reader);
	route->version.sequence = get_u32(reader);
	route->newest_generation = get_u64(reader);
	route->omitted = get_u32(reader);
}

bool route_needs_counts(const struct route *route)
{
	struct metric read;

	if (route->metric.last_resorts == 0 || is_infinite(route->metric.cost_us))
		return false;
	cost_set(&read, cost_of(&route->metric));
	return read.last_resorts != route->metric.last_resorts;
}

void route_tlv_write(struct writer *writer, const struct tlv *tlv)
{
	const struct route *route = &tlv->route;
	const bool counts = route_needs_counts(route);

	put_key(writer, &route->key, (uint8_t)(route->flags | (counts ? LONG_COUNTS : 0)));
	put_u32(writer, route->label.epoch);
	put_u32(writer, route->label.height_us);
	put_u32(writer, route->want);
	put_u32(writer, cost_of(&route->metric));
	put_scaled(writer, route->metric.stiffness_us);
	put_scaled(writer, route->metric.last_flow_bps);
	put_scaled(writer, route->metric.next_flow_bps);
	put_version(writer, route);
	if (route->flags & ROUTE_PRESENT) {
		put_scaled(writer, route->metric.delay_us);
		put_scaled(writer, route->metric.spare_bps);
	}
	if (counts)
		put_u32(writer, route->metric.last_resorts);
}

void route_tlv_read(struct reader *reader, struct tlv *tlv)
{
	struct route *route = &tlv->route;
	struct metric *metric = &route->metric;

	get_key(reader, route);
	route->label.epoch = get_u32(reader);
	route->label.height_us = get_u32(reader);
	route->want = get_u32(reader);
	cost_set(metric, get_u32(reader));
	metric->stiffness_us = get_scaled(reader);
	metric->last_flow_bps = get_scaled(reader);
	metric->next_flow_bps = get_scaled(reader);
	get_version(reader, route);
	metric->delay_us =
		route->flags & ROUTE_PRESENT ? get_scaled(reader) : (float)metric->cost_us;
	metric->spare_bps =
		route->flags & ROUTE_PRESENT ? get_scaled(reader) : metric->next_flow_bps;
	if (route->flags & LONG_COUNTS)
		metric->last_resorts = (uint32_t)min_u64(get_u32(reader), LAST_RESORTS_MAX);
	route->flags &= (uint8_t)~LONG_COUNTS;
}

/* Zigzag encoding of a difference modulo 2^32: the sign goes in the lowest bit. */
static void put_difference(struct writer *writer, uint32_t difference)
{
	put_varint(writer, difference >> 31 ? ~(difference << 1) : difference << 1);
}

static uint32_t get_difference(struct reader *reader)
{
	const uint32_t code = (uint32_t)get_varint(reader);

	return code & 1 ? ~(code >> 1) : code >> 1;
}

void put_short_route(struct writer *writer, const struct route *route)
{
	const struct metric *metric = &route->metric;
	const bool wants = route->want != route->label.epoch;
	const bool full = path_is_full(metric);

	put_key(writer, &route->key,
		(uint8_t)(route->flags | (wants ? SHORT_WANT : 0) | (full ? SHORT_LAST_FLOW : 0)));
	put_varint(writer, route->label.epoch);
	put_varint(writer, route->label.height_us);
	if (wants)
		put_difference(writer, route->want - route->label.epoch);
	put_difference(writer, cost_of(metric) - route->label.height_us);
	put_coarse(writer, metric->stiffness_us);
	if (full)
		put_scaled(writer, metric->last_flow_bps);
	put_scaled(writer, metric->next_flow_bps);
	put_version(writer, route);
	if (route->flags & ROUTE_PRESENT) {
		put_coarse(writer, metric->delay_us);
		put_coarse(writer, metric->spare_bps / SPARE_UNIT_BPS);
	}
}

bool wire_read_short_route(struct reader *reader, struct route *route)
{
	struct metric *metric = &route->metric;

	if (reader_left(reader) == 0)
		return false;
	get_key(reader, route);
	route->label.epoch = (uint32_t)get_varint(reader);
	route->label.height_us = (uint32_t)get_varint(reader);
	route->want = route->label.epoch + (route->flags & SHORT_WANT ? get_difference(reader) : 0);
	cost_set(metric, route->label.height_us + get_difference(reader));
	metric->stiffness_us = get_coarse(reader);
	metric->last_flow_bps = route->flags & SHORT_LAST_FLOW ? get_scaled(reader) : INFINITY;
	metric->next_flow_bps = get_scaled(reader);
	get_version(reader, route);
	metric->delay_us =
		route->flags & ROUTE_PRESENT ? get_coarse(reader) : (float)metric->cost_us;
	metric->spare_bps = route->flags & ROUTE_PRESENT ? get_coarse(reader) * SPARE_UNIT_BPS
							 : metric->next_flow_bps;
	route->flags &= (uint8_t) ~(SHORT_WANT | SHORT_LAST_FLOW);
	return !reader->failed;
}
