/* The queue of a wire. It is first in, first out, so a packet's fate is known as it enters. */
#include "sim/engine/wire.h"

#include <stdlib.h>

#include "lib/draw.h"

#define CONTROL_ONLY_DROP_NS MILLISECOND_NS

struct queued_packet {
	uint64_t leaves_ns;
	uint32_t bytes;
};

static uint64_t sending_ns(const struct wire *wire, double bytes)
{
	if (wire->bandwidth_bps == 0)
		return 0;
	return (uint64_t)llround(bytes * 8 * SECOND_NS / wire->capacity_bps);
}

/* However slow the link, two full packets fit. */
static double buffer_bytes(const struct wire *wire)
{
	return fmax(wire->bandwidth_bps / 8 * (double)wire->buffer_ns / SECOND_NS,
		    2 * FULL_PACKET_BYTES);
}

double wire_survival(const struct wire *wire, double ip_bytes)
{
	if (!wire->carrier || wire->silent || wire->flapped)
		return 0;
	return 1 - defects_loss(&wire->defects, ip_bytes);
}

/* The part of a fluid that a policer lets pass. A packet that joins the fluid has that chance. */
static double fluid_policed(const struct wire *wire, double offered_bps)
{
	const double policer_bps = (double)wire->defects.policer_bps;
	const double sent_bps = fmin(offered_bps, wire->capacity_bps);

	return policer_bps > 0 && sent_bps > policer_bps ? policer_bps / sent_bps : 1;
}

double wire_fluid_survival(const struct wire *wire, double offered_bps)
{
	return wire_survival(wire, wire->fluid_packet_bytes) * fluid_policed(wire, offered_bps);
}

bool wire_fits(const struct wire *wire, uint32_t ip_bytes)
{
	return wire->defects.mtu_bytes == 0 || ip_bytes <= wire->defects.mtu_bytes;
}

double wire_control_bps(const struct wire *wire, uint64_t duration_us)
{
	return (double)wire->totals.control_bytes * 8 * SECOND_US / (double)duration_us;
}

static void advance_fluid(struct wire *wire, double seconds)
{
	const double offered = wire->fluid_bps / 8 * seconds;
	const double waiting = wire->fluid_backlog_bytes + offered;
	const double sent = fmin(waiting, wire->capacity_bps / 8 * seconds);
	const double dropped = fmax(0, waiting - sent - buffer_bytes(wire));
	const double fitting = 1 - wire->fluid_oversize_bps / fmax(wire->fluid_bps, 1);
	const double delivered = sent * fitting * wire_fluid_survival(wire, wire->fluid_bps);

	wire->fluid_backlog_bytes = waiting - sent - dropped;
	wire->totals.offered_bytes += offered;
	wire->totals.data_bytes += offered;
	wire->totals.offered_packets += offered / wire->fluid_packet_bytes;
	wire->totals.sent_bytes += sent;
	wire->totals.sent_packets += sent / wire->fluid_packet_bytes;
	wire->totals.dropped_packets += dropped / wire->fluid_packet_bytes;
	wire->totals.delivered_bytes += delivered;
	wire->totals.delivered_packets += delivered / wire->fluid_packet_bytes;
}

static void count_sent(struct wire *wire, uint32_t bytes)
{
	wire->totals.sent_bytes += bytes;
	wire->totals.sent_packets++;
}

void wire_advance(struct wire *wire, uint64_t now_ns)
{
	if (wire->fluid_bps > 0 || wire->fluid_backlog_bytes > 0)
		advance_fluid(wire, (double)(now_ns - wire->updated_ns) / SECOND_NS);
	wire->updated_ns = now_ns;
	while (wire->queue_length > 0 && wire->queue[wire->queue_head].leaves_ns <= now_ns) {
		count_sent(wire, wire->queue[wire->queue_head].bytes);
		wire->queue_bytes -= wire->queue[wire->queue_head].bytes;
		wire->queue_head = (wire->queue_head + 1) % wire->queue_capacity;
		wire->queue_length--;
	}
}

static void queue_grow(struct wire *wire)
{
	const size_t capacity = 2 * wire->queue_capacity + 8;
	struct queued_packet *queue = xcalloc(capacity, sizeof(*queue));

	for (size_t i = 0; i < wire->queue_length; i++)
		queue[i] = wire->queue[(wire->queue_head + i) % wire->queue_capacity];
	free(wire->queue);
	wire->queue = queue;
	wire->queue_capacity = capacity;
	wire->queue_head = 0;
}

/* When a packet that joins `queue` now will have left by the trace's deliveries. */
static uint64_t traced_leaving_ns(const struct wire *wire, struct trace_queue *queue,
				  uint64_t now_ns, uint32_t ip_bytes)
{
	const uint64_t now_us = (now_ns + MICROSECOND_NS - 1) / MICROSECOND_NS;

	return (trace_queue_add(queue, now_us + wire->trace_offset_us, ip_bytes) -
		wire->trace_offset_us) *
	       MICROSECOND_NS;
}

/* Returns when the packet will have left. */
static uint64_t queue_append(struct wire *wire, uint64_t now_ns, uint32_t bytes, uint32_t ip_bytes)
{
	if (wire->queue_length == wire->queue_capacity)
		queue_grow(wire);
	if (wire->traced.trace)
		wire->busy_until_ns = traced_leaving_ns(wire, &wire->traced, now_ns, ip_bytes);
	else
		wire->busy_until_ns =
			max_u64(wire->busy_until_ns, now_ns) + sending_ns(wire, bytes);
	wire->queue[(wire->queue_head + wire->queue_length++) % wire->queue_capacity] =
		(struct queued_packet){wire->busy_until_ns, bytes};
	wire->queue_bytes += bytes;
	return wire->busy_until_ns;
}

static bool queue_refuses(const struct wire *wire, uint32_t bytes, uint64_t *random)
{
	/* A packet that joins an overflowing fluid shares its chances. */
	if (wire->fluid_backlog_bytes + FULL_PACKET_BYTES > buffer_bytes(wire))
		return draw_chance(random, 1 - wire->capacity_bps / wire->fluid_bps);
	return wire->queue_length > 0 && wire->queue_bytes + bytes > buffer_bytes(wire);
}

static void count_offer(struct wire *wire, uint64_t now_ns, uint32_t bytes)
{
	wire_advance(wire, now_ns);
	wire->totals.offered_bytes += bytes;
	wire->totals.offered_packets++;
}

static uint64_t count_drop(struct wire *wire)
{
	wire->totals.dropped_packets++;
	return NEVER_NS;
}

static uint64_t propagate(struct wire *wire, uint64_t leaves_ns, uint32_t bytes, uint32_t ip_bytes,
			  uint64_t *random)
{
	if (!wire_fits(wire, ip_bytes) ||
	    policer_drops(&wire->policer, &wire->defects, leaves_ns / MICROSECOND_NS, bytes) ||
	    !draw_chance(random,
			 fluid_policed(wire, wire->fluid_bps) * wire_survival(wire, ip_bytes)))
		return NEVER_NS;
	return leaves_ns + wire->delay_ns +
	       defects_draw_jitter_us(&wire->defects, random) * MICROSECOND_NS;
}

/* For a packet that went through the queue. */
static uint64_t keep_order(struct wire *wire, uint64_t arrives_ns)
{
	if (arrives_ns == NEVER_NS || wire->defects.jitter_us == 0)
		return arrives_ns;
	wire->last_arrival_ns = max_u64(wire->last_arrival_ns, arrives_ns);
	return wire->last_arrival_ns;
}

uint64_t wire_send_data(struct wire *wire, uint64_t now_ns, uint32_t bytes, uint32_t ip_bytes,
			uint64_t *random)
{
	count_offer(wire, now_ns, bytes);
	wire->totals.data_bytes += bytes;
	wire->totals.data_packets++;
	if (wire->bandwidth_bps == 0 || queue_refuses(wire, bytes, random))
		return count_drop(wire);
	return keep_order(wire, propagate(wire, queue_append(wire, now_ns, bytes, ip_bytes), bytes,
					  ip_bytes, random));
}

/* It waits only for its own kind, and the data that comes next pays for it. */
static uint64_t pass_queue(struct wire *wire, uint64_t now_ns, uint32_t bytes)
{
	const uint64_t takes_ns = sending_ns(wire, bytes);

	count_sent(wire, bytes);
	if (wire->traced.trace) {
		struct trace_queue empty = {wire->traced.trace, wire->traced.limit_bytes, 0};

		wire->traced.spent_bytes += bytes;
		return traced_leaving_ns(wire, &empty, now_ns, bytes);
	}
	wire->priority_until_ns = max_u64(wire->priority_until_ns, now_ns) + takes_ns;
	wire->busy_until_ns = max_u64(wire->busy_until_ns, now_ns) + takes_ns;
	return wire->priority_until_ns;
}

uint64_t wire_send_control(struct wire *wire, uint64_t now_ns, uint32_t bytes, uint64_t *random)
{
	count_offer(wire, now_ns, bytes);
	wire->totals.control_packets++;
	wire->totals.control_bytes += bytes;
	if (wire->priority || wire->bandwidth_bps == 0)
		return propagate(wire, pass_queue(wire, now_ns, bytes), bytes, bytes, random);
	if (queue_refuses(wire, bytes, random))
		return count_drop(wire);

	const uint64_t leaves_ns = queue_append(wire, now_ns, bytes, bytes) +
				   sending_ns(wire, wire->fluid_backlog_bytes);

	return keep_order(wire, propagate(wire, leaves_ns, bytes, bytes, random));
}

struct link_counters wire_counters(struct wire *out, struct wire *in, uint64_t now_ns)
{
	wire_advance(out, now_ns);
	wire_advance(in, now_ns);

	const struct wire_totals *totals = &out->totals;
	struct link_counters counters = {
		.sent_bytes = (uint64_t)totals->offered_bytes,
		.sent_packets = (uint64_t)totals->offered_packets,
		.received_bytes = (uint64_t)in->totals.delivered_bytes,
		.received_packets = (uint64_t)in->totals.delivered_packets,
	};

	/* Under `dual` an idle link is free however slow, so this one must look overloaded. */
	if (out->bandwidth_bps == 0) {
		counters.dropped_packets = now_ns / CONTROL_ONLY_DROP_NS;
		return counters;
	}
	if (out->hidden)
		return counters;

	counters.sent_bytes = (uint64_t)totals->sent_bytes;
	counters.sent_packets = (uint64_t)totals->sent_packets;
	counters.dropped_packets = (uint64_t)totals->dropped_packets;
	counters.backlog_bytes = (uint64_t)(out->fluid_backlog_bytes + out->queue_bytes);
	return counters;
}

void wire_free(struct wire *wire)
{
	free(wire->queue);
}
