/* TCP under the control law: new flows go where they finish first, and long ones end up even. */
#include <math.h>

#include "proto/route/destination.h"
#include "tests/sim/fixture.h"

#define SEEDS 4

/* Paths of 5, 10 and 15 ms. */
static void paths_parse(struct fixture *fixture, unsigned near_mbit, unsigned far_mbit,
			const char *rest)
{
	fixture_parse(fixture,
		      "link a b bandwidth %umbit delay 5ms\n"
		      "link a c bandwidth 10mbit delay 5ms\nlink c b bandwidth 10mbit delay 5ms\n"
		      "link a d bandwidth %umbit delay 5ms\nlink d e bandwidth %umbit delay 5ms\n"
		      "link e b bandwidth %umbit delay 5ms\n%s\n",
		      near_mbit, far_mbit, far_mbit, far_mbit, rest);
}

static const struct outcome *run(struct fixture *fixture, uint64_t seed, bool fixed_split)
{
	fixture_run(fixture,
		    (struct experiment){.world = {.seed = seed, .fixed_split = fixed_split},
					.model = &packet_model,
					.duration_us = 20 * SECOND_US});
	ck_assert_uint_eq(fixture->outcome.loops, 0);
	return &fixture->outcome;
}

/* Shares alone take 0.9 of the time or more. */
START_TEST(transfers_finish_sooner_than_under_a_split_by_capacity)
{
	static const struct {
		unsigned near_mbit, far_mbit;
		const char *demand;
	} cases[] = {
		{20, 5, "demand a b 14mbit transfers"},
		{20, 5, "demand a b 21mbit transfers download"},
		{5, 20, "demand a b 21mbit transfers"},
	};
	double ratio = 1, reordered = 0, packets = 0;

	for (uint64_t seed = 1; seed <= SEEDS; seed++) {
		struct fixture ours, fixed;

		paths_parse(&ours, cases[_i].near_mbit, cases[_i].far_mbit, cases[_i].demand);
		paths_parse(&fixed, cases[_i].near_mbit, cases[_i].far_mbit, cases[_i].demand);
		ratio *= run(&ours, seed, false)->tcp.finish.mean_us /
			 run(&fixed, seed, true)->tcp.finish.mean_us;
		reordered += (double)ours.outcome.measured.reordered;
		packets += (double)ours.outcome.measured.packets;
		fixture_free(&ours);
		fixture_free(&fixed);
	}
	ck_assert_msg(pow(ratio, 1.0 / SEEDS) < 0.8, "seeds 1 to %d: %.2f of the time", SEEDS,
		      pow(ratio, 1.0 / SEEDS));
	ck_assert_double_lt(reordered / packets, 0.001);
}
END_TEST

/* The paths are alike at the first router, which must learn of the queue from its neighbour. */
START_TEST(new_flows_avoid_a_queue_further_on)
{
	struct fixture fixture;

	fixture_parse(&fixture,
		      "link a c bandwidth 20mbit delay 2ms\nlink c b bandwidth 20mbit delay 2ms\n"
		      "link a d bandwidth 20mbit delay 4ms\nlink d b bandwidth 20mbit delay 4ms\n"
		      "demand c b tcp flows 2\ndemand a b 8mbit transfers\n");
	run(&fixture, (uint64_t)_i + 1, false);
	ck_assert_msg(fixture_load_bps(&fixture, "a", "c") <
			      0.15 * fixture_load_bps(&fixture, "a", "d"),
		      "seed %d", _i + 1);
	fixture_free(&fixture);
}
END_TEST

/* They all start at once, on one path. Four flows can do no better than 0.94. */
START_TEST(long_flows_fill_the_paths_and_share_them)
{
	static const char *const demands[] = {"demand a b tcp flows 4", "demand a b tcp flows 8",
					      "demand a b tcp flows 24",
					      "demand a b tcp flows 240"};
	const uint64_t seed = (uint64_t)_i / COUNT_OF(demands) + 1;
	struct fixture fixture;

	paths_parse(&fixture, 20, 5, demands[(size_t)_i % COUNT_OF(demands)]);

	const struct outcome *outcome = run(&fixture, seed, false);

	ck_assert_msg(outcome->tcp.goodput_bps > 0.97 * 35e6 * 1448 / 1514 &&
			      outcome->tcp.jain_index > 0.88,
		      "seed %d: %.1f Mbit/s, Jain's index %.2f", (int)seed,
		      outcome->tcp.goodput_bps / 1e6, outcome->tcp.jain_index);
	fixture_free(&fixture);
}
END_TEST

START_TEST(a_lone_flow_ends_up_on_the_widest_path)
{
	struct fixture fixture;

	paths_parse(&fixture, 5, 20, "demand a b tcp flows 1");
	ck_assert_double_gt(run(&fixture, 1, false)->tcp.goodput_bps, 18e6);
	fixture_free(&fixture);
}
END_TEST

/* A flood of small flows ends the placing, as it would overflow whichever path was best. */
START_TEST(a_fluid_after_transfers_is_split_again)
{
	struct fixture fixture;

	paths_parse(&fixture, 20, 5,
		    "demand a b 8mbit transfers\ndemand a b 0 poisson flows 512\n"
		    "at 5s demand a b number 1 0\nat 6s demand a b number 2 27mbit");
	ck_assert_double_lt(tally_loss(&run(&fixture, (uint64_t)_i + 1, false)->measured), 1e-4);
	fixture_free(&fixture);
}
END_TEST

/* Each of `count` routers behind b has this demand from a. */
static void spread_parse(struct fixture *fixture, size_t count, const char *demand)
{
	char rest[8192] = "";

	for (size_t i = 0, used = 0; i < count; i++)
		used += (size_t)snprintf(rest + used, sizeof(rest) - used,
					 "link b t%zu bandwidth 1gbit\ndemand a t%zu %s\n", i, i,
					 demand);
	paths_parse(fixture, 20, 5, rest);
}

/* A step for each in every round is over 600 writes a second, and reorders 0.5% of packets. */
START_TEST(many_busy_destinations_take_turns)
{
	struct fixture fixture;

	spread_parse(&fixture, 100, "240kbit transfers");

	const struct outcome *outcome = run(&fixture, 1, false);

	ck_assert_uint_lt(outcome->group_writes, 20 * 250);
	ck_assert_uint_lt(outcome->measured.reordered, outcome->measured.packets / 1000);
	ck_assert_double_gt(fixture_load_bps(&fixture, "a", "d"), 5e5);
	fixture_free(&fixture);
}
END_TEST

START_TEST(thirty_busy_destinations_cost_a_bounded_number_of_writes)
{
	struct fixture fixture;

	spread_parse(&fixture, 30, "700kbit transfers");
	ck_assert_uint_lt(run(&fixture, 1, false)->group_writes, 20 * 200);
	fixture_free(&fixture);
}
END_TEST

/* Far more groups need a write than there are turns, or than one run may write. */
START_TEST(a_graceful_stop_leaves_the_shares_in_every_group)
{
	struct fixture fixture;
	unsigned split = 0;

	spread_parse(&fixture, 100, "240kbit transfers");
	fixture_boot(&fixture);

	struct world *world = fixture.world;
	void *traffic = packet_model.start(world, &(struct traffic_options){0});
	struct router *router = node_named(world, "a")->router;

	world_run_until(world, world->now_ns + 10 * SECOND_NS);
	ck_assert_uint_gt(router->scheduler.busiest_count, 0);
	router->params.graceful_restart_us = 10 * SECOND_US;
	router_stop(router, router->now_us);
	/* No neighbour answers, and the stop times out at its first run. */
	router_run(router, router->now_us + 2 * SECOND_US);
	ck_assert(router_stopped(router));
	FOR_EACH_DESTINATION(destination, router)
		for (size_t slot = 0; slot < router->neighbor_count; slot++) {
			const struct hop *hop = &destination->hops[slot];

			ck_assert_double_eq_tol(hop->weight, hop->share.carried * WEIGHT_TOTAL, 3);
			split += hop->weight > 100 && hop->weight < 900;
		}
	ck_assert_uint_gt(split, 30);
	packet_model.free(traffic);
	fixture_free(&fixture);
}
END_TEST

START_TEST(long_flows_to_many_destinations_share_the_paths)
{
	struct fixture fixture;

	spread_parse(&fixture, 50, "tcp flows 1");
	fixture_run(&fixture, (struct experiment){.world.seed = 1,
						  .model = &packet_model,
						  .duration_us = 40 * SECOND_US});
	ck_assert_double_gt(fixture.outcome.tcp.jain_index, 0.92);
	ck_assert_uint_lt(fixture.outcome.group_writes, 40 * 100);
	fixture_free(&fixture);
}
END_TEST

/* What the test of misfortunes drives, and what it has seen. */
struct storm {
	struct world *world;
	void *traffic;
	uint64_t random;
	unsigned strikes;
	unsigned placing; /* routers that were, summed over the strikes */
};

static void storm_wait(struct storm *storm, uint64_t span_ms)
{
	world_run_until(storm->world, storm->world->now_ns + span_ms * MILLISECOND_NS);
}

static void storm_apply(struct storm *storm, enum network_event_kind kind, size_t subject)
{
	world_apply(storm->world, &(struct network_event){.kind = kind, .subject = subject});
	packet_model.update(storm->traffic);
}

static unsigned routers_placing(const struct world *world)
{
	unsigned count = 0;

	for (uint32_t i = 0; i < world->node_count; i++)
		count += world->nodes[i].router &&
			 world->nodes[i].router->scheduler.busiest_count > 0;
	return count;
}

/* One misfortune, which is over when this returns. */
static void storm_strike(struct storm *storm)
{
	struct world *world = storm->world;
	const size_t link = random_next(&storm->random) % world->network->link_count;
	struct node *node = &world->nodes[random_next(&storm->random) % world->node_count];
	const uint64_t span_ms = 20 + random_next(&storm->random) % 800;

	storm->strikes++;
	storm->placing += routers_placing(world);
	switch (random_next(&storm->random) % 6) {
	case 0:
		storm_apply(storm, NETWORK_LINK_SILENT, link);
		storm_wait(storm, 2 * span_ms);
		storm_apply(storm, NETWORK_LINK_UP, link);
		break;
	case 1:
		for (int flap = 0; flap < 2; flap++) {
			storm_apply(storm, NETWORK_LINK_DOWN, link);
			storm_wait(storm, span_ms / 2);
			storm_apply(storm, NETWORK_LINK_UP, link);
			storm_wait(storm, span_ms / 2);
		}
		break;
	case 2:
		node->config.router.graceful_restart_us = span_ms % 2 * 10 * SECOND_US;
		node_reload(node);
		storm_apply(storm, NETWORK_ROUTER_RESTART, node->index);
		break;
	case 3:
		storm_apply(storm, NETWORK_ROUTER_KILL, node->index);
		storm_wait(storm, span_ms);
		storm_apply(storm, NETWORK_ROUTER_START, node->index);
		break;
	case 4:
		node->config.router.algorithm = random_next(&storm->random) % ALGORITHM_COUNT;
		node_reload(node);
		break;
	default:
		/* The kernels refuse some writes, and have no buckets for a while. */
		world->faults.group_refusal = 0.2;
		storm_wait(storm, span_ms);
		world->faults.group_refusal = 0;
		world->counts_flows = false;
		storm_wait(storm, span_ms / 4);
		world->counts_flows = true;
	}
	storm_wait(storm, span_ms);
}

/* The links across let traffic turn either way, so that only the labels keep it from looping. */
START_TEST(placing_survives_misfortunes_and_ends_with_the_traffic)
{
	const uint64_t seed = (uint64_t)_i + 1;
	struct diagnostics diagnostics = {0};
	struct audit_text fault;
	struct fixture fixture;

	paths_parse(&fixture, 5, 5,
		    "link c d bandwidth 10mbit delay 1ms\nlink c e bandwidth 10mbit delay 1ms\n"
		    "demand a b 9mbit transfers\ndemand d b 3mbit transfers\n"
		    "demand e a 4mbit transfers\n"
		    "at 30s demand a b 0\nat 30s demand d b 0\nat 30s demand e a 0");

	struct world *world = fixture.world =
		world_new(&fixture.network, &(struct world_options){.seed = seed}, &diagnostics);
	struct storm storm = {.world = world, .random = seed};

	ck_assert_ptr_nonnull(world);
	diagnostics_free(&diagnostics);
	storm_wait(&storm, 5000);
	storm.traffic = packet_model.start(world, &(struct traffic_options){0});
	storm_wait(&storm, 2000);
	while (world->now_ns < 35 * SECOND_NS)
		storm_strike(&storm);
	ck_assert_msg(storm.placing > storm.strikes, "seed %d: few were placing", (int)seed);
	storm_wait(&storm, 120000);
	ck_assert_msg(world->loops == 0, "seed %d: a loop", (int)seed);
	ck_assert_msg(audit_routes(world, &fault), "seed %d: %s", (int)seed, fault.text);
	ck_assert_msg(routers_placing(world) == 0, "seed %d: still placing", (int)seed);
	for (uint32_t i = 0; i < world->node_count; i++) {
		const struct router *router = world->nodes[i].router;

		ck_assert_msg(router && !router->busy && !(router->work & WORK_REVIEW),
			      "seed %d: %s is not idle", (int)seed, world->nodes[i].name);
	}
	packet_model.free(storm.traffic);
	fixture_free(&fixture);
}
END_TEST

Suite *test_suite(void)
{
	Suite *suite = suite_create("placing");
	TCase *tests = tcase_create("placing");

	tcase_set_timeout(tests, 120);
	tcase_add_loop_test(tests, transfers_finish_sooner_than_under_a_split_by_capacity, 0, 3);
	tcase_add_loop_test(tests, new_flows_avoid_a_queue_further_on, 0, 2);
	tcase_add_loop_test(tests, long_flows_fill_the_paths_and_share_them, 0, 8);
	tcase_add_test(tests, a_lone_flow_ends_up_on_the_widest_path);
	tcase_add_loop_test(tests, a_fluid_after_transfers_is_split_again, 0, 2);
	tcase_add_test(tests, many_busy_destinations_take_turns);
	tcase_add_test(tests, thirty_busy_destinations_cost_a_bounded_number_of_writes);
	tcase_add_test(tests, a_graceful_stop_leaves_the_shares_in_every_group);
	tcase_add_test(tests, long_flows_to_many_destinations_share_the_paths);
	suite_add_tcase(suite, tests);
	tests = tcase_create("misfortunes");
	tcase_set_timeout(tests, 120);
	tcase_add_loop_test(tests, placing_survives_misfortunes_and_ends_with_the_traffic, 0, 8);
	suite_add_tcase(suite, tests);
	return suite;
}
