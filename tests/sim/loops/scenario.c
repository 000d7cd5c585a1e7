/*
 * Builds a random network, and plays storms on it with a calm after each. No FIB write may ever
 * close a loop, and each calm must bring exactly the right routes.
 */
#include "tests/sim/loops/scenario.h"

#include <stdarg.h>
#include <stdlib.h>

#include "lib/draw.h"
#include "sim/engine/audit.h"

#define POLL_NS (200 * MILLISECOND_NS)
#define STEADY_POLLS 3
#define REPAIR_LIMIT_NS (90 * SECOND_NS)

PRINTF_LIKE(2, 3)
static void scenario_fail(struct scenario *scenario, const char *format, ...)
{
	char *fault = scenario->verdict->fault;
	va_list arguments;

	if (fault[0] != '\0')
		return;

	const size_t used =
		(size_t)sprintf(fault, "at %.6f s, ", (double)scenario->world->now_ns / SECOND_NS);

	va_start(arguments, format);
	vsnprintf(fault + used, sizeof(scenario->verdict->fault) - used, format, arguments);
	va_end(arguments);
	world_log(scenario->world, NULL, "FAILED %s", fault);
}

static void add_link(struct scenario *scenario, size_t a, size_t b)
{
	static const uint64_t rates_bps[] = {2000000, 10000000, 10000000, 20000000, 100000000};
	static const uint64_t delays_us[] = {0, 100, 1000, 5000, 5000, 40000};
	struct network *network = &scenario->network;
	uint64_t *random = &scenario->random;
	const uint64_t rate_bps = rates_bps[draw_below(random, COUNT_OF(rates_bps))];
	const uint64_t delay_us = delays_us[draw_below(random, COUNT_OF(delays_us))];
	const bool hidden = draw_chance(random, 0.1);

	network->links = array_extend(network->links, network->link_count, sizeof(*network->links));
	network->links[network->link_count++] = (struct network_link){
		.end = {a, b},
		.bandwidth_bps = {rate_bps, rate_bps},
		.delay_us = {delay_us, delay_us},
		.buffer_us = 100 * MILLISECOND_US,
		.hidden = hidden,
		.priority = !hidden && draw_chance(random, 0.5),
	};
}

static size_t draw_other(uint64_t *random, size_t count, size_t taken)
{
	return (taken + 1 + draw_below(random, count - 1)) % count;
}

/* Most are small, where misfortunes meet most often: a tree, and further links that make cycles. */
static void build_network(struct scenario *scenario)
{
	struct network *network = &scenario->network;
	uint64_t *random = &scenario->random;
	const size_t count = 3 + draw_below(random, draw_chance(random, 0.05) ? 12 : 4);

	network->name = xstrdup("scenario");
	network->router_count = count;
	network->routers = xcalloc(count, sizeof(*network->routers));
	for (size_t i = 0; i < count; i++) {
		network->routers[i].name = xstrdup((char[]){(char)('a' + i), '\0'});
		if (i > 0)
			add_link(scenario, draw_below(random, i), i);
	}
	for (size_t extra = 1 + draw_below(random, count); extra > 0; extra--) {
		const size_t a = draw_below(random, count);

		add_link(scenario, a, draw_other(random, count, a));
	}
	network->demand_count = 1 + draw_below(random, 3);
	network->demands = xcalloc(network->demand_count, sizeof(*network->demands));
	for (size_t i = 0; i < network->demand_count; i++) {
		const size_t from = draw_below(random, count);
		const bool outside = scenario->covered && i == 0;

		network->demands[i] = (struct network_demand){
			.from = from,
			.to = outside ? NETWORK_NOWHERE : draw_other(random, count, from),
			.flows = 64,
			.packet_bytes = 1250,
			.family = FAMILY_IPV4,
		};
	}
}

static void configure_nodes(struct scenario *scenario, enum algorithm_id algorithm)
{
	uint64_t *random = &scenario->random;
	const bool same_timers = draw_chance(random, 0.7);

	for (uint32_t i = 0; i < scenario->world->node_count; i++) {
		struct node *node = &scenario->world->nodes[i];
		struct router_params *params = &node->config.router;

		params->algorithm = scenario->mixed
					    ? (enum algorithm_id)draw_below(random, ALGORITHM_COUNT)
					    : algorithm;
		params->alpha = algorithm_default_alpha(params->algorithm);
		if (draw_chance(random, 0.4))
			params->graceful_restart_us = (1 + draw_below(random, 3)) * SECOND_US;
		if (!same_timers) {
			params->hello_interval_us =
				(100 + 100 * draw_below(random, 4)) * MILLISECOND_US;
			params->dead_interval_us = 4 * params->hello_interval_us;
		}
		params->version_1_only =
			scenario->world->options.seed % 3 == 0 && draw_chance(random, 0.5);
		node->queues_routes = draw_chance(random, 0.5);
	}
}

static void expect_no_loop_at(struct scenario *scenario, struct node *node, uint32_t prefix)
{
	struct audit_text path;

	if (audit_loop_at(node, prefix, &path))
		scenario_fail(scenario, "a loop for %s: %s",
			      prefix_text(&scenario->world->catalog.entries[prefix].prefix).text,
			      path.text);
}

static void on_loop(void *context, uint32_t prefix, uint32_t index)
{
	struct scenario *scenario = context;

	expect_no_loop_at(scenario, &scenario->world->nodes[index], prefix);
}

/* A second check, which does not depend on the audit of each write. */
static void expect_no_loops(struct scenario *scenario)
{
	struct world *world = scenario->world;

	for (uint32_t prefix = 0; prefix < world->catalog.count; prefix++)
		for (uint32_t i = 0; i < world->node_count; i++)
			if (world->nodes[i].router)
				expect_no_loop_at(scenario, &world->nodes[i], prefix);
}

static bool scenario_passing(const struct scenario *scenario)
{
	return scenario->verdict->fault[0] == '\0';
}

static void play_storm(struct scenario *scenario)
{
	struct world *world = scenario->world;

	world_log(world, NULL, "=== storm");
	for (uint64_t left = 4 + draw_below(&scenario->random, 24);
	     left > 0 && scenario_passing(scenario); left--) {
		/* From within one packet's flight to beyond a dead interval, on a log scale. */
		const double pause_ns = 2e9 * pow(2e-4, random_unit(&scenario->random));

		misfortune_strike(scenario);
		scenario->verdict->misfortunes++;
		world_run_until(world, world->now_ns + (uint64_t)pause_ns);
	}
}

static void await_routes(struct scenario *scenario)
{
	struct world *world = scenario->world;
	const uint64_t start_ns = world->now_ns;
	uint64_t wrong_ns = start_ns;
	struct audit_text fault;

	for (unsigned steady = 0; steady < STEADY_POLLS && scenario_passing(scenario);) {
		world_run_until(world, world->now_ns + POLL_NS);
		steady = audit_routes(world, &fault) ? steady + 1 : 0;
		if (steady == 0)
			wrong_ns = world->now_ns;
		if (wrong_ns - start_ns > REPAIR_LIMIT_NS)
			scenario_fail(scenario, "long after the last event, %s", fault.text);
	}
	scenario->verdict->slowest_repair_s = fmax(scenario->verdict->slowest_repair_s,
						   (double)(wrong_ns - start_ns) / SECOND_NS);
	expect_no_loops(scenario);
}

static void play_calm(struct scenario *scenario, bool mend)
{
	world_log(scenario->world, NULL, "=== calm");
	misfortune_end(scenario, mend);
	await_routes(scenario);
}

/* Most real networks have a default route from the start, and some an aggregate of their own. */
static void announce_covers(struct scenario *scenario)
{
	static const struct prefix internet = {{FAMILY_IPV4, {0}}, 0};
	static const struct prefix aggregate = {{FAMILY_IPV4, {10}}, 8};
	struct world *world = scenario->world;
	uint64_t *random = &scenario->random;

	if (draw_chance(random, 0.6))
		node_announce(&world->nodes[draw_below(random, world->node_count)], &internet,
			      true);
	if (draw_chance(random, 0.3))
		node_announce(&world->nodes[draw_below(random, world->node_count)], &aggregate,
			      false);
}

static void play_all(struct scenario *scenario)
{
	if (scenario->covered)
		announce_covers(scenario);
	/* Some storms begin while the routers are still finding each other. */
	if (draw_chance(&scenario->random, 0.8))
		await_routes(scenario);
	do {
		play_storm(scenario);
		if (scenario_passing(scenario))
			play_calm(scenario, draw_chance(&scenario->random, 0.6));
	} while (scenario_passing(scenario) && draw_chance(&scenario->random, 0.3));
}

struct verdict scenario_play(uint64_t seed, FILE *log)
{
	struct verdict verdict = {0};
	struct scenario scenario = {.random = seed, .verdict = &verdict};
	struct world_options options = {.log = log, .drift = 1e-4};
	struct diagnostics diagnostics = {0};
	const uint64_t choice = seed % (ALGORITHM_COUNT + 1);

	scenario.mixed = choice == ALGORITHM_COUNT;
	scenario.covered = draw_chance(&scenario.random, 0.4);
	options.seed = random_next(&scenario.random);
	options.unsigned_packets = draw_chance(&scenario.random, 0.8); /* for speed */
	build_network(&scenario);
	if (log)
		network_print(&scenario.network, log);
	scenario.world = world_new(&scenario.network, &options, &diagnostics);
	diagnostics_free(&diagnostics);
	scenario.world->on_loop = on_loop;
	scenario.world->context = &scenario;
	configure_nodes(&scenario, (enum algorithm_id)choice);
	scenario.traffic = fluid_model.start(scenario.world, &(struct traffic_options){0});

	play_all(&scenario);

	verdict.changes = scenario.world->changes;
	verdict.simulated_s = (double)scenario.world->now_ns / SECOND_NS;
	fluid_model.free(scenario.traffic);
	world_free(scenario.world);
	network_free(&scenario.network);
	return verdict;
}
