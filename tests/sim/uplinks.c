/* Uplinks behind NAT, and gateways with the tunnel, on simulated daemons. */
#include <stdlib.h>

#include "tests/sim/fixture.h"

#define HOME                                                 \
	"link home isp bandwidth 20mbit delay 10ms hidden\n" \
	"link home isp bandwidth 8mbit delay 15ms hidden\n"  \
	"router home config uplink to-isp\n"                 \
	"router home config uplink link2"

#define GATEWAYS                                             \
	"link east isp bandwidth 10mbit delay 10ms hidden\n" \
	"link west isp bandwidth 10mbit delay 10ms hidden\n" \
	"link site east bandwidth 50mbit delay 1ms\n"        \
	"link site west bandwidth 50mbit delay 1ms\n"        \
	"router east config announce 0.0.0.0/0\n"            \
	"router west config announce 0.0.0.0/0\n"            \
	"router east config uplink to-isp\n"                 \
	"router west config uplink to-isp"

/* In both networks the first two links are the uplinks. */
enum {
	FIRST_UP,
	FIRST_DOWN,
	SECOND_UP,
	SECOND_DOWN,
};

/* Far more than the echoes take. */
#define IDLE_BPS 30e3

static void run(struct fixture *fixture, unsigned from_s, unsigned until_s)
{
	fixture_run(fixture, (struct experiment){.world.seed = 1,
						 .model = &packet_model,
						 .duration_us = until_s * SECOND_US,
						 .measure_from_us = from_s * SECOND_US});
}

START_TEST(transfers_use_both_uplinks_and_none_changes_its_exit)
{
	struct fixture fixture;

	fixture_parse(&fixture, HOME "\ndemand home isp 16mbit transfers download\n");
	run(&fixture, 5, 30);
	ck_assert_uint_eq(fixture.outcome.exit_changes, 0);
	ck_assert_uint_eq(fixture.outcome.tcp.finish.unfinished, 0);
	ck_assert_double_gt(fixture.outcome.load_bps[SECOND_DOWN], 1e6);
	ck_assert_double_gt(fixture.outcome.load_bps[FIRST_DOWN],
			    fixture.outcome.load_bps[SECOND_DOWN]);
	fixture_free(&fixture);
}
END_TEST

START_TEST(long_downloads_that_start_together_fill_both_uplinks)
{
	struct fixture fixture;

	fixture_parse(&fixture, HOME "\ndemand home isp tcp flows 4 download\n");
	run(&fixture, 5, 15);
	ck_assert_double_gt(fixture.outcome.tcp.goodput_bps, 0.9 * 28e6);
	fixture_free(&fixture);
}
END_TEST

START_TEST(the_flows_of_a_failed_uplink_go_on_by_the_other)
{
	struct fixture fixture;

	fixture_parse(&fixture,
		      HOME "\ndemand home isp 2mbit flows 16\n"
			   "demand home isp 2mbit transfers download\n"
			   "at 5s link home isp number 1 %s\n",
		      _i ? "down" : "silent");
	run(&fixture, 9, 15);
	ck_assert_uint_gt(fixture.outcome.exit_changes, 0);
	ck_assert_double_lt(tally_loss(&fixture.outcome.demands[0]), 0.01);
	ck_assert_uint_eq(fixture.outcome.tcp.finish.unfinished, 0);
	ck_assert_double_lt(fixture.outcome.load_bps[FIRST_UP], IDLE_BPS);
	fixture_free(&fixture);
}
END_TEST

START_TEST(a_backup_carries_traffic_only_while_the_other_uplink_is_down)
{
	struct fixture fixture;

	fixture_parse(&fixture, HOME " backup\ndemand home isp 2mbit flows 16\n"
				     "at 5s link home isp number 1 silent\n"
				     "at 12s link home isp number 1 up\n");
	run(&fixture, 1, 5);
	ck_assert_double_lt(fixture.outcome.load_bps[SECOND_UP], IDLE_BPS);
	run(&fixture, 9, 12);
	ck_assert_double_eq_tol(fixture.outcome.load_bps[SECOND_UP], 2e6, 0.2e6);
	run(&fixture, 16, 20);
	ck_assert_double_lt(fixture.outcome.load_bps[SECOND_UP], IDLE_BPS);
	ck_assert_double_eq(tally_loss(&fixture.outcome.measured), 0);
	fixture_free(&fixture);
}
END_TEST

/* Without the stored numbers, the gateways would be numbered in the order of their adverts. */
START_TEST(connections_keep_their_exits_when_the_daemon_is_killed_and_started)
{
	struct fixture fixture;
	const char *client = _i ? "site" : "home";

	fixture_parse(&fixture,
		      "%s\ndemand %s isp tcp flows 8 download\n"
		      "at 3s router %s kill\nat 4s router %s start\n",
		      _i ? GATEWAYS : HOME, client, client, client);
	run(&fixture, 15, 20);
	ck_assert_uint_eq(fixture.outcome.exit_changes, 0);
	ck_assert_double_gt(fixture.outcome.tcp.goodput_bps, 0.85 * (_i ? 20e6 : 28e6));
	fixture_free(&fixture);
}
END_TEST

START_TEST(a_restart_keeps_the_numbers_and_the_capacities)
{
	struct fixture fixture;

	fixture_parse(&fixture, HOME "\ndemand home isp 1mbit\n");
	fixture_boot(&fixture);

	struct node *home = node_named(fixture.world, "home");

	node_kill(home);
	free(home->uplinks.stored);
	home->uplinks.stored = xstrdup("7 0 20000000 0 to-isp\n3 0 8000000 0 link2\n");
	node_start(home);
	node_stop(home, true);
	world_run_until(fixture.world, 10 * SECOND_NS);
	ck_assert_str_eq(home->uplinks.stored, "7 0 20000000 0 to-isp\n3 0 8000000 0 link2\n");
	ck_assert_ptr_eq(home->nat.exits[3].uplink, &fixture.world->wires[SECOND_UP]);
	fixture_free(&fixture);
}
END_TEST

START_TEST(a_pause_of_the_daemon_is_no_queue_and_no_failure)
{
	struct fixture fixture;

	fixture_parse(&fixture, HOME "\ndemand home isp 1mbit\n");
	fixture_boot(&fixture);

	struct world *world = fixture.world;
	struct node *home = node_named(world, "home");
	const struct health *health = path_health(home->uplinks.exits->list[0], IPV4);

	while (!health->liveness.awaiting)
		world_run_until(world, world->now_ns + MILLISECOND_NS);
	node_pause(home);
	world_run_until(world, world->now_ns + 3 * SECOND_NS);
	node_resume(home);
	world_run_until(world, world->now_ns + MILLISECOND_NS);
	ck_assert_double_lt(health_delay(health)->queue_us, 1000);
	ck_assert_int_eq(health->liveness.state, LIVENESS_UP);
	fixture_free(&fixture);
}
END_TEST

START_TEST(two_gateways_share_the_transfers_of_a_site)
{
	struct fixture fixture;

	fixture_parse(&fixture, GATEWAYS "\ndemand site isp 12mbit transfers download\n");
	run(&fixture, 5, 30);
	ck_assert_uint_eq(fixture.outcome.exit_changes, 0);
	ck_assert_uint_eq(fixture.outcome.tcp.finish.unfinished, 0);
	ck_assert_double_gt(fixture.outcome.load_bps[FIRST_DOWN], 3e6);
	ck_assert_double_gt(fixture.outcome.load_bps[SECOND_DOWN], 3e6);
	fixture_free(&fixture);
}
END_TEST

START_TEST(the_flows_of_a_gateway_that_fails_go_on_by_the_other)
{
	static const char *const failures[] = {"link east isp silent", "router east down"};
	struct fixture fixture;

	fixture_parse(&fixture, GATEWAYS "\ndemand site isp 2mbit flows 16\nat 5s %s\n",
		      failures[_i]);
	run(&fixture, 10, 15);
	ck_assert_uint_gt(fixture.outcome.exit_changes, 0);
	ck_assert_double_eq(tally_loss(&fixture.outcome.measured), 0);
	ck_assert_double_eq_tol(fixture.outcome.load_bps[SECOND_UP], 2e6, 0.2e6);
	fixture_free(&fixture);
}
END_TEST

/* The site hears of no tunnel, so the core chooses the gateway by the default route. */
#define PLAIN_SITE                                                               \
	"link east isp bandwidth 50mbit delay 5ms hidden\n"                      \
	"link west isp bandwidth 50mbit delay 5ms hidden\n"                      \
	"link core east bandwidth 10mbit delay 1ms\n"                            \
	"link core west bandwidth 10mbit delay 3ms\n"                            \
	"link site core bandwidth 100mbit delay 1ms\n"                           \
	"router site config interface to-core import deny fd6d:696e:6465::/64\n" \
	"router east config announce 0.0.0.0/0\n"                                \
	"router west config announce 0.0.0.0/0\n"                                \
	"router west config uplink to-isp\n"                                     \
	"router east config uplink to-isp"

/* fixture_run() would complain of the routes that the site denies. */
static void run_plain_site(struct fixture *fixture)
{
	const struct experiment experiment = {.world.seed = 1,
					      .model = &packet_model,
					      .duration_us = 30 * SECOND_US,
					      .measure_from_us = 10 * SECOND_US};

	ck_assert(experiment_run(&fixture->network, &experiment, &fixture->outcome,
				 &(struct diagnostics){0}));
}

START_TEST(a_gateways_penalty_counts_for_flows_that_follow_the_default_route)
{
	struct fixture fixture;

	fixture_parse(&fixture, PLAIN_SITE " penalty 500ms\ndemand site isp 6mbit transfers\n");
	run_plain_site(&fixture);
	ck_assert_double_lt(fixture.outcome.load_bps[FIRST_UP], 0.2e6);
	ck_assert_double_gt(fixture.outcome.load_bps[SECOND_UP], 4e6);
	fixture_free(&fixture);
}
END_TEST

START_TEST(idle_connections_that_follow_the_default_route_keep_their_gateway)
{
	struct fixture fixture;

	/* Each of the UDP flows sends about once in two seconds. */
	fixture_parse(&fixture, PLAIN_SITE "\ndemand site isp 10mbit transfers\n"
					   "demand site isp 240kbit flows 40\n");
	run_plain_site(&fixture);
	ck_assert_uint_eq(fixture.outcome.exit_changes, 0);
	ck_assert_double_gt(fixture.outcome.load_bps[FIRST_UP], 2e6);
	ck_assert_double_gt(fixture.outcome.load_bps[SECOND_UP], 2e6);
	fixture_free(&fixture);
}
END_TEST

START_TEST(gateways_and_prefixes_beyond_the_limits_are_reported)
{
	struct fixture fixture;
	char *text;
	size_t size;
	FILE *out = open_memstream(&text, &size);

	/* The gateways deny the tunnel's routes, so that they do not probe one another. */
	for (int i = 0; i <= GATEWAYS_MAX; i++)
		fprintf(out,
			"link g%d isp bandwidth 10mbit\nlink site g%d bandwidth 10mbit\n"
			"router g%d config uplink to-isp\nrouter g%d config announce 0.0.0.0/0\n"
			"router g%d config interface to-site import deny fd6d:696e:6465::/64\n",
			i, i, i, i, i);
	for (int i = 0; i < HOST_PREFIXES_MAX; i++)
		fprintf(out, "router site config announce 172.16.%d.0/24\n", i);
	fclose(out);
	fixture_parse(&fixture, "%sdemand site isp 1mbit\n", text);
	free(text);

	struct world *world = fixture.world =
		world_new(&fixture.network, &(struct world_options){0}, &(struct diagnostics){0});

	world_run_until(world, 5 * SECOND_NS);

	const struct exits *exits = node_named(world, "site")->uplinks.exits;

	ck_assert(exits->gateways_left_out && exits->hosts_left_out);
	ck_assert_uint_eq(exits->count, GATEWAYS_MAX);

	/* The one that was left out takes the place of one that has gone. */
	node_set_power(&world->nodes[exits->list[0]->router_id - 1], false);
	world_run_until(world, world->now_ns + 70 * SECOND_NS);
	ck_assert(!exits->gateways_left_out);
	ck_assert_uint_eq(exits->count, GATEWAYS_MAX);
	fixture_free(&fixture);
}
END_TEST

START_TEST(a_fixed_split_draws_connections_by_the_capacity_in_their_direction)
{
	struct fixture fixture;
	const bool download = _i;

	fixture_parse(&fixture,
		      "link home isp bandwidth 10mbit return-bandwidth 30mbit delay 5ms hidden\n"
		      "link home isp bandwidth 30mbit return-bandwidth 10mbit delay 5ms hidden\n"
		      "router home config uplink to-isp\nrouter home config uplink link2\n"
		      "demand home isp 8mbit transfers sigma 0 %s\n",
		      download ? "download" : "");
	fixture_run(&fixture, (struct experiment){.world = {.seed = 1, .fixed_split = true},
						  .model = &packet_model});

	const double *load_bps = &fixture.outcome.load_bps[download];

	ck_assert_double_eq_tol(load_bps[FIRST_UP] / (load_bps[FIRST_UP] + load_bps[SECOND_UP]),
				download ? 0.75 : 0.25, 0.06);
	ck_assert_uint_eq(fixture.outcome.exit_changes, 0);
	ck_assert_uint_eq(fixture.outcome.tcp.finish.unfinished, 0);
	fixture_free(&fixture);
}
END_TEST

Suite *test_suite(void)
{
	Suite *suite = suite_create("uplinks");
	TCase *cases = tcase_create("uplinks");
	TCase *limits = tcase_create("limits");

	tcase_set_timeout(cases, 120);
	tcase_add_test(cases, transfers_use_both_uplinks_and_none_changes_its_exit);
	tcase_add_test(cases, long_downloads_that_start_together_fill_both_uplinks);
	tcase_add_loop_test(cases, the_flows_of_a_failed_uplink_go_on_by_the_other, 0, 2);
	tcase_add_test(cases, a_backup_carries_traffic_only_while_the_other_uplink_is_down);
	tcase_add_loop_test(
		cases, connections_keep_their_exits_when_the_daemon_is_killed_and_started, 0, 2);
	tcase_add_test(cases, a_restart_keeps_the_numbers_and_the_capacities);
	tcase_add_test(cases, a_pause_of_the_daemon_is_no_queue_and_no_failure);
	tcase_add_test(cases, two_gateways_share_the_transfers_of_a_site);
	tcase_add_loop_test(cases, the_flows_of_a_gateway_that_fails_go_on_by_the_other, 0, 2);
	tcase_add_loop_test(
		cases, a_fixed_split_draws_connections_by_the_capacity_in_their_direction, 0, 2);
	tcase_add_test(cases, a_gateways_penalty_counts_for_flows_that_follow_the_default_route);
	tcase_add_test(cases, idle_connections_that_follow_the_default_route_keep_their_gateway);
	tcase_add_test(limits, gateways_and_prefixes_beyond_the_limits_are_reported);
	tcase_set_timeout(limits, 120);
	suite_add_tcase(suite, limits);
	suite_add_tcase(suite, cases);
	return suite;
}
