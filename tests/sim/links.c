/* What simulated daemons make of links that lose, flap, jitter or misreport, and of policy. */
#include "tests/sim/fixture.h"

#define DETOUR                                  \
	"link a c bandwidth 20mbit delay 1ms\n" \
	"link c b bandwidth 20mbit delay 1ms\n"
#define DIRECT "link a b bandwidth 20mbit delay 1ms "
#define TRIANGLE DIRECT "\n" DETOUR
#define SEEDS 3

static void run_packets(struct fixture *fixture, int seed, uint64_t from_s, uint64_t until_s)
{
	fixture_run(fixture, (struct experiment){.model = &packet_model,
						 .world.seed = (uint64_t)seed + 1,
						 .measure_from_us = from_s * SECOND_US,
						 .duration_us = until_s * SECOND_US});
}

static double lost(const struct fixture *fixture)
{
	return tally_loss(&fixture->outcome.measured);
}

static struct neighbor_view neighbor_on(struct world *world, const char *router,
					const char *interface)
{
	struct neighbor_view view;

	for (size_t i = 0; view_neighbor(node_named(world, router)->router, i, &view); i++)
		if (strcmp(view.interface, interface) == 0)
			return view;
	ck_abort_msg("%s has no neighbor on %s", router, interface);
}

START_TEST(a_faulty_link_is_left)
{
	static const struct {
		const char *network;
		uint64_t from_s;
		double loss_max;
	} cases[] = {
		{DIRECT "loss 30% return-loss 0%\n" DETOUR "demand a b 2mbit", 5, 0.01},
		{TRIANGLE "at 3s link a b loss 30% one-way\ndemand a b 2mbit", 5, 0.01},
		{TRIANGLE "at 1s link a b loss 3% one-way\ndemand a b 2mbit", 5, 0.005},
		{DIRECT "flap 1500ms every 3s\n" DETOUR "demand a b 2mbit", 2, 1e-9},
		{DIRECT "return-flap 1500ms every 3s\n" DETOUR "demand b a 2mbit", 2, 1e-9},
		{DIRECT "mtu 1400\n" DETOUR "demand a b 2mbit packet-size 1500", 1, 1e-9},
		{TRIANGLE "at 3s link a b mtu 1400\ndemand a b 2mbit packet-size 1500", 5, 1e-9},
		/* The choice is made a hop before the fault. */
		{"link s a bandwidth 20mbit delay 1ms\nlink s c bandwidth 20mbit delay 5ms\n" DIRECT
		 "loss 30%\nlink c b bandwidth 20mbit delay 5ms\ndemand s b 2mbit",
		 5, 0.01},
	};
	struct fixture fixture;

	fixture_parse(&fixture, "%s\n", cases[_i / SEEDS].network);
	run_packets(&fixture, _i, cases[_i / SEEDS].from_s, 30);
	ck_assert_double_lt(lost(&fixture), cases[_i / SEEDS].loss_max);
	fixture_free(&fixture);
}
END_TEST

START_TEST(a_link_that_heals_is_taken_back)
{
	static const char *const faults[][2] = {
		{"loss 30%", "loss 0%"},
		{"loss 3%", "loss 0%"},
		{"flap 1500ms every 3s", "flap off"},
		{"mtu 1200", "mtu off"},
	};
	struct fixture fixture;

	fixture_parse(&fixture,
		      TRIANGLE "demand a b 2mbit\nat 1s link a b %s\nat 15s link a b %s\n",
		      faults[_i / SEEDS][0], faults[_i / SEEDS][1]);
	run_packets(&fixture, _i, 32, 35);
	ck_assert_double_gt(fixture_load_bps(&fixture, "a", "b"), 1.8e6);
	fixture_free(&fixture);
}
END_TEST

START_TEST(loss_counts_in_its_own_direction)
{
	struct fixture fixture;

	fixture_parse(&fixture, DIRECT "return-loss 20%%\n" DETOUR "demand a b 2mbit\n");
	run_packets(&fixture, _i, 5, 15);
	ck_assert_double_gt(fixture_load_bps(&fixture, "a", "b"), 1.8e6);
	fixture_free(&fixture);
}
END_TEST

START_TEST(a_lossy_link_takes_what_has_no_room_elsewhere)
{
	struct fixture fixture;

	fixture_parse(&fixture, DIRECT "loss 5%%\n" DETOUR "demand a b 28mbit\n");
	run_packets(&fixture, _i, 8, 15);
	ck_assert_double_gt(fixture_load_bps(&fixture, "a", "b"), 8e6);
	ck_assert_double_lt(lost(&fixture), 0.03);
	fixture_free(&fixture);
}
END_TEST

START_TEST(congestion_is_neither_loss_nor_a_short_mtu)
{
	struct fixture fixture;

	fixture_parse(&fixture, "link a b bandwidth 10mbit delay 2ms %s\ndemand a b 14mbit\n",
		      _i ? "hidden" : "");
	fixture_boot(&fixture);

	void *traffic = packet_model.start(fixture.world, &(struct traffic_options){0});

	for (int i = 0; i < 40; i++) {
		run_for(fixture.world, 0.25);
		ck_assert_double_eq(neighbor_on(fixture.world, "a", "to-b").parts.loss, 0);
		ck_assert(!neighbor_on(fixture.world, "a", "to-b").mtu_is_short);
	}
	packet_model.free(traffic);
	fixture_free(&fixture);
}
END_TEST

START_TEST(the_only_path_is_used_whatever_is_wrong_with_it)
{
	static const struct {
		const char *words;
		double loss_max;
	} cases[] = {
		{"loss 10%", 0.12},
		{"flap 1500ms every 6s", 0.35},
		{"mtu 1300", 1e-9},
		{"\nrouter b config interface to-a backup", 1e-9},
	};
	struct fixture fixture;

	fixture_parse(&fixture, DIRECT "%s\ndemand a b 2mbit\n", cases[_i].words);
	run_packets(&fixture, _i, 6, 30);
	ck_assert_double_lt(lost(&fixture), cases[_i].loss_max);
	fixture_free(&fixture);
}
END_TEST

START_TEST(a_link_that_failed_once_returns_soon)
{
	struct fixture fixture;

	fixture_parse(&fixture, TRIANGLE "demand a b 2mbit\nat 1s link a b %s\nat 4s link a b up\n",
		      _i ? "silent" : "down");
	run_packets(&fixture, _i, 8, 9);
	ck_assert_double_gt(fixture_load_bps(&fixture, "a", "b"), 1.7e6);
	fixture_free(&fixture);
}
END_TEST

START_TEST(the_mtu_is_found_to_the_byte)
{
	static const unsigned sizes[] = {1499, 1492, 1400, 1280, 577};
	struct fixture fixture;

	fixture_parse(&fixture, DIRECT "mtu %u return-mtu off\n", sizes[_i]);
	fixture_boot(&fixture);
	run_for(fixture.world, 3);
	ck_assert_uint_eq(neighbor_on(fixture.world, "a", "to-b").mtu, sizes[_i]);
	ck_assert(!neighbor_on(fixture.world, "b", "to-a").mtu_is_short);
	fixture_free(&fixture);
}
END_TEST

START_TEST(policy_at_one_end_holds_both_ways)
{
	static const struct {
		const char *option;
		unsigned demand_mbit;
		double least_bps, most_bps;
	} cases[] = {
		{"backup", 30, 0, 1e3},
		{"penalty 20ms", 2, 0, 1e3},
		{"penalty 20ms", 25, 6e6, 12e6},
		{"penalty 1ms", 2, 1.9e6, 2.1e6},
	};
	struct fixture fixture;

	fixture_parse(&fixture, TRIANGLE "router %s %s\ndemand a b %umbit\n",
		      _i % 2 ? "a config interface to-b" : "b config interface to-a",
		      cases[_i / 2].option, cases[_i / 2].demand_mbit);
	fixture_run(&fixture, (struct experiment){0});
	ck_assert_double_ge(fixture_load_bps(&fixture, "a", "b"), cases[_i / 2].least_bps);
	ck_assert_double_le(fixture_load_bps(&fixture, "a", "b"), cases[_i / 2].most_bps);
	fixture_free(&fixture);
}
END_TEST

/* Of two direct links, the second is a backup. */
START_TEST(a_backup_ranks_below_a_short_mtu_and_above_what_is_failing)
{
	static const struct {
		const char *words;
		bool backup_is_used;
	} cases[] = {
		{"mtu 1400", false},
		{"flap 1500ms every 3s", true},
		{"\nat 1s link a b number 1 down", true},
	};
	struct fixture fixture;

	fixture_parse(&fixture,
		      DIRECT "%s\n" DIRECT "\nrouter a config interface link2 backup\n"
			     "demand a b 2mbit\n",
		      cases[_i].words);
	run_packets(&fixture, _i, 7, 15);
	ck_assert_double_eq(lost(&fixture), 0);
	ck_assert_double_eq_tol(fixture.outcome.load_bps[2], 2e6 * cases[_i].backup_is_used, 1e5);
	fixture_free(&fixture);
}
END_TEST

/*
 * Appends a path from a to b through the routers NAME1, NAME2 and so on. Each letter of `kinds` is
 * a link: a backup, one with a short MTU, or else a plain one.
 */
static void path_append(char *text, size_t size, char name, const char *kinds, unsigned delay_ms)
{
	for (size_t i = 0; kinds[i] != '\0'; i++) {
		const char from[] = {i == 0 ? 'a' : name, (char)(i == 0 ? 0 : '0' + i), 0};
		const bool last = kinds[i + 1] == '\0';
		const char to[] = {last ? 'b' : name, (char)(last ? 0 : '1' + i), 0};
		size_t used = strlen(text);

		used += (size_t)snprintf(text + used, size - used,
					 "link %s %s bandwidth 20mbit delay %ums%s\n", from, to,
					 delay_ms, kinds[i] == 'm' ? " mtu 1400" : "");
		if (kinds[i] == 'b')
			snprintf(text + used, size - used,
				 "router %s config interface to-%s backup\n", from, to);
	}
}

/* The path through p1 is the slower, but has the lesser last resorts. */
START_TEST(last_resorts_of_one_kind_never_outweigh_a_worse_kind)
{
	static const char *const cases[][2] = {
		{"-bbb", "--"}, /* with q1 drained */
		{"-mmmmm", "-b"},
		{"-bbb", "-bbbb"},
		{"-bmmmmm", "-bb"},
	};
	char text[2048] = "";
	struct fixture fixture;

	path_append(text, sizeof(text), 'p', cases[_i][0], 5);
	path_append(text, sizeof(text), 'q', cases[_i][1], 1);
	fixture_parse(&fixture, "%s", text);
	fixture_boot(&fixture);
	node_drain(node_named(fixture.world, "q1"), 0, _i == 0);
	run_for(fixture.world, 20);
	ck_assert_double_eq(share_via(fixture.world, "a", "b", "p1"), 1);
	fixture_free(&fixture);
}
END_TEST

/* Router s has two links to a, and uses the faster one. */
START_TEST(a_path_is_named_for_its_worst_kind_of_last_resort)
{
	char text[2048] = "link s a bandwidth 20mbit delay 1ms\n"
			  "link s a bandwidth 20mbit delay 9ms\n";
	struct fixture fixture;
	struct hop_view hop;

	path_append(text, sizeof(text), 'p', _i ? "mmmm" : "bbb", 1);
	fixture_parse(&fixture, "%s", text);
	fixture_boot(&fixture);
	run_for(fixture.world, 20);
	for (size_t i = 0; i < 2; i++) {
		ck_assert(view_hop(node_named(fixture.world, "s")->router,
				   destination_at(fixture.world, "s", "b").group, i, &hop));
		ck_assert_int_eq(hop.status, strcmp(hop.interface, "to-a") == 0 ? HOP_IN_USE
					     : _i				? HOP_SHORT_MTU
										: HOP_BACKUP);
	}
	fixture_free(&fixture);
}
END_TEST

START_TEST(no_estimate_moves_a_shortest_path)
{
	struct fixture fixture;

	fixture_parse(&fixture,
		      "link a b bandwidth 20mbit hidden\nlink a b bandwidth 5mbit hidden\n"
		      "config algorithm shortest\nconfig interface * delay 1ms\n"
		      "demand a b 18mbit\n");
	fixture_run(&fixture, (struct experiment){0});
	ck_assert_double_eq_tol(fixture.outcome.load_bps[0], 9e6, 1e3);
	fixture_free(&fixture);
}
END_TEST

START_TEST(jitter_is_not_a_queue)
{
	struct fixture fixture;

	fixture_parse(&fixture, "link a b bandwidth 30mbit jitter 20ms hidden\n"
				"link a b bandwidth 10mbit hidden\ndemand a b 26mbit\n");
	run_packets(&fixture, _i, 5, 15);
	ck_assert_double_lt(lost(&fixture), 1e-4);
	ck_assert_double_lt(tally_delay_ms(&fixture.outcome.measured), 20);
	fixture_free(&fixture);
}
END_TEST

Suite *test_suite(void)
{
	Suite *suite = suite_create("links");
	TCase *cases = tcase_create("links");

	tcase_add_loop_test(cases, a_faulty_link_is_left, 0, 8 * SEEDS);
	tcase_add_loop_test(cases, a_link_that_heals_is_taken_back, 0, 4 * SEEDS);
	tcase_add_loop_test(cases, loss_counts_in_its_own_direction, 0, SEEDS);
	tcase_add_loop_test(cases, a_lossy_link_takes_what_has_no_room_elsewhere, 0, SEEDS);
	tcase_add_loop_test(cases, congestion_is_neither_loss_nor_a_short_mtu, 0, 2);
	tcase_add_loop_test(cases, the_only_path_is_used_whatever_is_wrong_with_it, 0, 4);
	tcase_add_loop_test(cases, a_link_that_failed_once_returns_soon, 0, 2);
	tcase_add_loop_test(cases, the_mtu_is_found_to_the_byte, 0, 5);
	tcase_add_loop_test(cases, policy_at_one_end_holds_both_ways, 0, 8);
	tcase_add_loop_test(cases, a_backup_ranks_below_a_short_mtu_and_above_what_is_failing, 0,
			    3);
	tcase_add_loop_test(cases, last_resorts_of_one_kind_never_outweigh_a_worse_kind, 0, 4);
	tcase_add_loop_test(cases, a_path_is_named_for_its_worst_kind_of_last_resort, 0, 2);
	tcase_add_test(cases, no_estimate_moves_a_shortest_path);
	tcase_add_loop_test(cases, jitter_is_not_a_queue, 0, SEEDS);
	suite_add_tcase(suite, cases);
	return suite;
}
