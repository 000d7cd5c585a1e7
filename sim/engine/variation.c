/* Keeps an entry on the agenda for each wire that flaps, and for each that follows a trace. */
#include "sim/engine/variation.h"

#include <math.h>

/* Packets follow each delivery of a trace; a fluid gets the mean rate over this interval. */
#define TRACE_STEP_US (100 * MILLISECOND_US)

static void on_flap(struct world *world, void *subject);

static void set_flapped(struct world *world, struct wire *wire, bool flapped)
{
	const struct flap *flap = &wire->defects.flap;
	const uint64_t lasts_us = flapped ? flap->silent_us : flap->period_us - flap->silent_us;

	wire_advance(wire, world->now_ns);
	wire->flapped = flapped;
	wire->flap_due_ns = NEVER_NS;
	world->changes++;
	if (flap->silent_us == 0)
		return;
	wire->flap_due_ns = world->now_ns + lasts_us * MICROSECOND_NS;
	agenda_add(&world->agenda, (struct agenda_entry){.at_ns = wire->flap_due_ns,
							 .action = on_flap,
							 .subject = wire});
}

static void on_flap(struct world *world, void *subject)
{
	struct wire *wire = subject;

	/* Ignore an agenda entry left by an earlier flap setting. */
	if (wire->flap_due_ns == world->now_ns)
		set_flapped(world, wire, !wire->flapped);
}

void variation_restart_flap(struct world *world, struct wire *wire)
{
	set_flapped(world, wire, wire->defects.flap.silent_us > 0);
}

static void on_trace_step(struct world *world, void *subject)
{
	struct wire *wire = subject;

	if (wire->trace_due_ns != world->now_ns)
		return;

	const uint64_t at_us = world->now_ns / MICROSECOND_NS + wire->trace_offset_us;
	const uint64_t bytes = trace_offered_bytes(wire->traced.trace, at_us + TRACE_STEP_US) -
			       trace_offered_bytes(wire->traced.trace, at_us);

	wire_advance(wire, world->now_ns);
	/* Keep the capacity above 0, or a backlog would never drain. */
	wire->capacity_bps =
		fmax((double)bytes, TRACE_DELIVERY_BYTES) * 8 * SECOND_US / TRACE_STEP_US;
	world->changes++;
	wire->trace_due_ns += TRACE_STEP_US * MICROSECOND_NS;
	agenda_add(&world->agenda, (struct agenda_entry){.at_ns = wire->trace_due_ns,
							 .action = on_trace_step,
							 .subject = wire});
}

void variation_set_trace(struct world *world, struct wire *wire, const struct trace *trace,
			 uint64_t start_us)
{
	wire_advance(wire, world->now_ns);
	wire->capacity_bps = wire->bandwidth_bps;
	wire->traced = (struct trace_queue){trace, UINT64_MAX, 0}; /* the wire keeps the limit */
	wire->trace_offset_us = start_us - world->now_ns / MICROSECOND_NS;
	wire->trace_due_ns = trace ? world->now_ns : NEVER_NS;
	world->changes++;
	on_trace_step(world, wire);
}

void variation_start(struct world *world)
{
	for (uint32_t i = 0; i < world->wire_count; i++) {
		const struct network_link *link = &world->network->links[i / 2];
		struct wire *wire = &world->wires[i];

		if (wire->defects.flap.silent_us > 0)
			variation_restart_flap(world, wire);
		if (link->traces[i % 2])
			variation_set_trace(world, wire, link->traces[i % 2], link->trace_start_us);
	}
}
