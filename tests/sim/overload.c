/* An overloaded link or a paused daemon is not taken for a link that flaps or does not forward. */
#include "tests/sim/fixture.h"

#define SEEDS 4
#define STEP_NS (SECOND_NS / 10)

static struct world *boot(struct fixture *fixture, int seed)
{
	struct diagnostics diagnostics = {0};
	const struct world_options options = {.seed = (uint64_t)seed + 1, .echoes = true};

	fixture->world = world_new(&fixture->network, &options, &diagnostics);
	diagnostics_free(&diagnostics);
	world_run_until(fixture->world, 10 * SECOND_NS);
	return fixture->world;
}

struct verdicts {
	bool flapping;
	bool bypassed;
};

/* What any router thinks of any neighbour at any time within so many seconds. */
static struct verdicts watch(struct world *world, double seconds)
{
	const uint64_t until_ns = world->now_ns + (uint64_t)(seconds * SECOND_NS);
	struct verdicts verdicts = {0};
	struct neighbor_view view;

	while (world->now_ns < until_ns) {
		world_run_until(world, world->now_ns + STEP_NS);
		for (uint32_t node = 0; node < world->node_count; node++)
			for (size_t i = 0; view_neighbor(world->nodes[node].router, i, &view);
			     i++) {
				verdicts.flapping |= view.flapping;
				verdicts.bypassed |= view.bypassed;
			}
	}
	return verdicts;
}

static void assert_no_fault(struct world *world, double seconds)
{
	const struct verdicts verdicts = watch(world, seconds);

	ck_assert(!verdicts.flapping);
	ck_assert(!verdicts.bypassed);
}

START_TEST(an_overloaded_link_is_no_fault)
{
	static const char *const cases[] = {
		"\ndemand a b 40mbit",
		"hidden\ndemand a b 10mbit",
		"hidden\ndemand a b 40mbit",
		"policer 1mbit\ndemand a b 1900kbit",
		"hidden buffer 2s\ndemand a b 10mbit",
		"hidden buffer 5ms\ndemand a b 20mbit\ndemand b a 20mbit",
	};
	struct fixture fixture;

	fixture_parse(&fixture, "link a b bandwidth 2mbit delay 2ms %s\n", cases[_i / SEEDS]);

	struct world *world = boot(&fixture, _i);
	void *traffic = packet_model.start(world, &(struct traffic_options){0});

	assert_no_fault(world, 60);
	packet_model.free(traffic);
	fixture_free(&fixture);
}
END_TEST

START_TEST(a_paused_daemon_is_no_fault)
{
	struct fixture fixture;

	fixture_parse(&fixture, "link a b bandwidth 10mbit delay %dms\n", _i % 2 ? 1 : 100);

	struct world *world = boot(&fixture, _i);

	for (int pause = 1; pause <= 10; pause++) {
		node_pause(node_named(world, "a"));
		assert_no_fault(world, 0.4 * pause);
		node_resume(node_named(world, "a"));
		assert_no_fault(world, 8);
	}
	ck_assert_uint_gt(view_router(node_named(world, "b")->router).counters.neighbors_lost, 0);
	fixture_free(&fixture);
}
END_TEST

/* As when a virtual machine that holds both is suspended. */
START_TEST(a_pause_of_both_daemons_loses_no_neighbor)
{
	struct fixture fixture;

	fixture_parse(&fixture, "link a b bandwidth 10mbit delay 100ms\n");

	struct world *world = boot(&fixture, _i);

	for (uint32_t i = 0; i < 2; i++)
		node_pause(&world->nodes[i]);
	assert_no_fault(world, 5);
	for (uint32_t i = 0; i < 2; i++)
		node_resume(&world->nodes[i]);
	assert_no_fault(world, 5);
	for (uint32_t i = 0; i < 2; i++)
		ck_assert_uint_eq(view_router(world->nodes[i].router).counters.neighbors_lost, 0);
	fixture_free(&fixture);
}
END_TEST

START_TEST(real_faults_are_still_found)
{
	struct fixture fixture;

	fixture_parse(&fixture, "link a b bandwidth 10mbit delay 1ms\n"
				"link b d bandwidth 10mbit delay 1ms\n"
				"link a c bandwidth 10mbit delay 9ms\n"
				"link c d bandwidth 10mbit delay 9ms\n");

	struct world *world = boot(&fixture, _i);

	node_named(world, "b")->drops_echoes = true;
	ck_assert(watch(world, 8).bypassed);
	ck_assert_double_eq(share_via(world, "a", "d", "c"), 1);
	ck_assert_double_eq(share_via(world, "a", "b", "b"), 1);
	node_named(world, "b")->drops_echoes = false;
	watch(world, 10);
	assert_no_fault(world, 1);
	ck_assert_double_eq(share_via(world, "a", "d", "b"), 1);

	world->wires[_i % 2].silent = true;
	watch(world, 2);
	world->wires[_i % 2].silent = false;
	ck_assert(watch(world, 2).flapping);
	fixture_free(&fixture);
}
END_TEST

Suite *test_suite(void)
{
	Suite *suite = suite_create("overload");
	TCase *cases = tcase_create("overload");

	tcase_set_timeout(cases, 120);
	tcase_add_loop_test(cases, an_overloaded_link_is_no_fault, 0, 6 * SEEDS);
	tcase_add_loop_test(cases, a_paused_daemon_is_no_fault, 0, SEEDS);
	tcase_add_loop_test(cases, a_pause_of_both_daemons_loses_no_neighbor, 0, SEEDS);
	tcase_add_loop_test(cases, real_faults_are_still_found, 0, SEEDS);
	suite_add_tcase(suite, cases);
	return suite;
}
