/* The helpers of the simulator's tests. */
#include "tests/sim/fixture.h"

#include <stdarg.h>
#include <stdlib.h>

#define BOOT_NS (5 * SECOND_NS)

static void expect_success(bool success, struct diagnostics *diagnostics)
{
	ck_assert_msg(success, "%s", diagnostics->count > 0 ? diagnostics->items[0].text : "");
	diagnostics_free(diagnostics);
}

void fixture_parse(struct fixture *fixture, const char *format, ...)
{
	struct diagnostics diagnostics = {0};
	va_list arguments;
	char *text;

	va_start(arguments, format);

	const int size = vasprintf(&text, format, arguments);

	va_end(arguments);
	ck_assert_int_ge(size, 0);
	*fixture = (struct fixture){0};
	expect_success(network_parse(&fixture->network, "test", text, (size_t)size, &diagnostics),
		       &diagnostics);
	free(text);
}

void fixture_free(struct fixture *fixture)
{
	if (fixture->world)
		world_free(fixture->world);
	outcome_free(&fixture->outcome);
	network_free(&fixture->network);
}

void fixture_run(struct fixture *fixture, struct experiment experiment)
{
	struct diagnostics diagnostics = {0};

	if (!experiment.model)
		experiment.model = &fluid_model;
	if (experiment.duration_us == 0)
		experiment.duration_us = 20 * SECOND_US;
	if (experiment.measure_from_us == 0)
		experiment.measure_from_us = NEVER_US;
	outcome_free(&fixture->outcome);
	expect_success(
		experiment_run(&fixture->network, &experiment, &fixture->outcome, &diagnostics),
		&diagnostics);
	ck_assert_msg(fixture->outcome.startup_s > 0, "%s", fixture->outcome.startup_fault.text);
	ck_assert_uint_eq(fixture->outcome.loops, 0);
}

double fixture_load_bps(const struct fixture *fixture, const char *from, const char *to)
{
	const struct wire *wires = fixture->outcome.wires;
	const size_t count = 2 * fixture->network.link_count;
	size_t i = 0;

	while (i < count && (wires[i].from != network_find_router(&fixture->network, from) ||
			     wires[i].to != network_find_router(&fixture->network, to)))
		i++;
	ck_assert_uint_lt(i, count);
	return fixture->outcome.load_bps[i];
}

void fixture_boot(struct fixture *fixture)
{
	struct diagnostics diagnostics = {0};
	struct audit_text fault;

	fixture->world = world_new(&fixture->network, &(struct world_options){0}, &diagnostics);
	expect_success(fixture->world, &diagnostics);
	world_run_until(fixture->world, BOOT_NS);
	ck_assert_msg(audit_routes(fixture->world, &fault), "%s", fault.text);
}

struct node *node_named(const struct world *world, const char *name)
{
	const size_t index = network_find_router(world->network, name);

	ck_assert_uint_lt(index, world->node_count);
	return &world->nodes[index];
}

static uint32_t prefix_number(struct world *world, const char *target)
{
	return world_demand_prefix(
		world, &(struct network_demand){.to = node_named(world, target)->index});
}

double share_via(struct world *world, const char *router, const char *target, const char *via)
{
	const struct fib_group *group = fib_lookup(&node_named(world, router)->fib, &world->catalog,
						   prefix_number(world, target));
	double share = 0;

	for (uint32_t i = 0; group && i < group->count; i++) {
		if (world->wires[group->hops[i].wire].to == node_named(world, via)->index)
			share += (double)group->hops[i].weight / group->weight_total;
	}
	return share;
}

struct destination_view destination_at(struct world *world, const char *router, const char *target)
{
	const struct router *daemon = node_named(world, router)->router;
	const uint32_t prefix = prefix_number(world, target);
	struct destination_view destination;
	struct route_view route;

	ck_assert(view_lookup(daemon, &world->catalog.entries[prefix].prefix.address, &route));
	ck_assert(view_group(daemon, route.group, &destination));
	return destination;
}

void run_for(struct world *world, double seconds)
{
	world_run_until(world, world->now_ns + (uint64_t)(seconds * SECOND_NS));
}

void run_for_ms(struct world *world, uint64_t time_ms)
{
	world_run_until(world, world->now_ns + time_ms * MILLISECOND_NS);
}
