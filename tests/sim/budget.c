/* Control traffic: who is told of which costs, and how much of a link that takes. */
#include "tests/sim/fixture.h"

/* Three unequal ways from a to b, and a chain of two routers that hangs off c. */
#define SPUR                          \
	"link a b bandwidth 20mbit\n" \
	"link a c bandwidth 10mbit\n" \
	"link c b bandwidth 10mbit\n" \
	"link a d bandwidth 5mbit\n"  \
	"link d b bandwidth 5mbit\n"  \
	"link c s bandwidth 2mbit\n"  \
	"link s t bandwidth 2mbit\n"

static double control_bps(const struct fixture *fixture, const char *from, const char *to,
			  uint64_t duration_us)
{
	const struct network *network = &fixture->network;
	const struct wire *wires = fixture->outcome.wires;

	for (size_t i = 0; i < 2 * network->link_count; i++)
		if (wires[i].from == network_find_router(network, from) &&
		    wires[i].to == network_find_router(network, to))
			return wire_control_bps(&wires[i], duration_us);
	ck_abort_msg("no link from %s to %s", from, to);
}

START_TEST(a_spur_hears_little_of_load_elsewhere)
{
	const bool loaded = _i;
	const uint64_t duration_us = 10 * SECOND_US;
	struct fixture fixture;

	fixture_parse(&fixture, SPUR "demand a b %s flows 512\n", loaded ? "28mbit" : "0mbit");
	fixture_run(&fixture,
		    (struct experiment){.model = &packet_model, .duration_us = duration_us});
	ck_assert_double_lt(control_bps(&fixture, "c", "s", duration_us), loaded ? 12e3 : 8e3);
	ck_assert_double_lt(control_bps(&fixture, "s", "c", duration_us), loaded ? 12e3 : 8e3);
	ck_assert_double_lt(control_bps(&fixture, "s", "t", duration_us), loaded ? 12e3 : 8e3);
	fixture_free(&fixture);
}
END_TEST

/* Were s still taken to have no choice, t would be deaf to the load on the way through it. */
START_TEST(a_spur_that_gains_a_second_way_balances)
{
	struct fixture fixture;

	fixture_parse(&fixture, "link t s bandwidth 50mbit\nlink s c bandwidth 50mbit\n"
				"link c b bandwidth 10mbit\nlink t b bandwidth 10mbit\n"
				"demand t b 16mbit\n"
				"at 0s link t b down\nat 5s link t b up\n");
	fixture_run(&fixture, (struct experiment){.duration_us = 12 * SECOND_US,
						  .measure_from_us = 10 * SECOND_US});
	ck_assert_double_eq_tol(fixture_load_bps(&fixture, "c", "b"), 8e6, 0.2e6);
	fixture_free(&fixture);
}
END_TEST

START_TEST(what_decides_nothing_arrives_in_the_end)
{
	struct fixture fixture;

	fixture_parse(&fixture, SPUR "at 1s link c b delay 5ms\nat 1s link a c delay 5ms\n");
	fixture_boot(&fixture);

	struct world *world = fixture.world;
	const double before_us = destination_at(world, "t", "b").cost_us;

	world_apply(world, &fixture.network.events[0]);
	world_apply(world, &fixture.network.events[1]);
	world_run_until(world, world->now_ns + 10 * SECOND_NS);
	ck_assert_double_gt(destination_at(world, "t", "b").cost_us, before_us + 4000);
	fixture_free(&fixture);
}
END_TEST

START_TEST(a_slow_link_gives_a_hundredth)
{
	struct diagnostics diagnostics = {0};
	struct fixture fixture = {0};

	ck_assert(network_open(&fixture.network, "grid:4x4,bandwidth=1mbit",
			       &(struct network_options){.seed = 1}, &diagnostics));
	fixture_run(&fixture, (struct experiment){.world.noise = 0.05});
	ck_assert_double_lt(fixture.outcome.control.worst_fraction, 0.01);
	fixture_free(&fixture);
}
END_TEST

/* Every router hears of each epoch. Without a limit there are some 800, which crowd out costs. */
START_TEST(a_short_budget_is_not_spent_on_destinations_without_flows)
{
	struct diagnostics diagnostics = {0};
	struct fixture fixture = {0};

	ck_assert(network_open(
		&fixture.network,
		"waxman:35,links=70,bandwidth=1mbit,delay=5ms,buffer=1s,rate=1mbit,redraw=10s",
		&(struct network_options){.seed = 1}, &diagnostics));
	fixture_run(&fixture, (struct experiment){.model = &packet_model, .world.seed = 1});
	ck_assert_uint_lt(fixture.outcome.epochs_requested, 500);
	ck_assert_double_lt(fixture.outcome.control.worst_fraction, 0.01);
	fixture_free(&fixture);
}
END_TEST

Suite *test_suite(void)
{
	Suite *suite = suite_create("budget");
	TCase *cases = tcase_create("budget");

	tcase_add_loop_test(cases, a_spur_hears_little_of_load_elsewhere, 0, 2);
	tcase_add_test(cases, a_spur_that_gains_a_second_way_balances);
	tcase_add_test(cases, what_decides_nothing_arrives_in_the_end);
	tcase_add_test(cases, a_slow_link_gives_a_hundredth);
	tcase_add_test(cases, a_short_budget_is_not_spent_on_destinations_without_flows);
	suite_add_tcase(suite, cases);
	return suite;
}
