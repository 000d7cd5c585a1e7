/* What the wires' defects do to a fluid, to packets and to the protocol, and the fixed split. */
#include <stdlib.h>
#include <unistd.h>

#include "tests/sim/fixture.h"

#define LINK "link a b bandwidth 10mbit delay 5ms "
#define BOTH_WAYS "\ndemand a b 2mbit\ndemand b a 2mbit\n"

static const struct traffic_model *const models[] = {&fluid_model, &packet_model};

/* With no daemons, nothing routes round a defect. All but the first round is measured. */
static void run_fixed(struct fixture *fixture, const struct traffic_model *model, double lean)
{
	fixture_run(fixture, (struct experiment){.world = {.fixed_split = true, .lean = lean},
						 .model = model,
						 .measure_from_us = 1});
}

static double loss_of(const struct fixture *fixture, size_t demand)
{
	return tally_loss(&fixture->outcome.demands[demand]);
}

START_TEST(each_defect_loses_its_share_in_its_direction)
{
	static const struct {
		const char *words;
		double losses[2];
	} cases[] = {
		{"loss 30% return-loss 0%", {0.3, 0}},
		{"return-flap 1s every 4s", {0, 0.25}},
		{"mtu 1249 return-mtu 1250", {1, 0}},
		{"\nat 10s link b a loss 50% one-way", {0, 0.25}},
		{"\nat 10s link a b flap 1s every 2s\nat 14500ms link a b flap off",
		 {0.125, 0.125}},
		{"loss 30% over 1249 return-loss 30% over 1500", {0.3, 0}},
		{"policer 1mbit\nat 10s link b a policer off one-way", {0.5, 0.25}},
		{"mtu 1000\nat 5s link a b mtu off one-way", {0.25, 1}},
	};
	struct fixture fixture;

	fixture_parse(&fixture, LINK "%s" BOTH_WAYS, cases[_i / 2].words);
	run_fixed(&fixture, models[_i % 2], 0);
	for (size_t way = 0; way < 2; way++)
		ck_assert_double_eq_tol(loss_of(&fixture, way), cases[_i / 2].losses[way], 0.025);
	fixture_free(&fixture);
}
END_TEST

START_TEST(jitter_delays_a_fluid_as_it_does_packets_and_keeps_their_order)
{
	struct fixture fixture;
	double delays_ms[2];

	fixture_parse(&fixture, LINK "jitter 20ms\ndemand a b %s flows 1\n",
		      _i ? "5mbit" : "100kbit");
	for (size_t i = 0; i < 2; i++) {
		run_fixed(&fixture, models[i], 0);
		delays_ms[i] = tally_delay_ms(&fixture.outcome.measured);
	}
	ck_assert_double_eq_tol(delays_ms[0], delays_ms[1], 2.5);
	ck_assert_double_eq_tol(delays_ms[1], _i ? 21 : 16, 2);
	ck_assert_uint_eq(fixture.outcome.whole.reordered, 0);
	fixture_free(&fixture);
}
END_TEST

/* 12 Mbit/s for a second, then 3 Mbit/s for a second. */
static void write_trace(char *path)
{
	FILE *file = fdopen(mkstemp(path), "w");

	ck_assert_ptr_nonnull(file);
	for (unsigned at_ms = 1; at_ms <= 2000; at_ms++) {
		if (at_ms <= 1000 || at_ms % 4 == 0)
			fprintf(file, "%u\n", at_ms);
	}
	fclose(file);
}

START_TEST(a_trace_sets_the_rate_of_each_moment)
{
	char path[] = "/tmp/mindelay-trace-XXXXXX";
	const bool late = _i / 2;
	struct fixture fixture;

	write_trace(path);
	fixture_parse(&fixture, "link a b trace %s trace-start %ds\ndemand a b 30mbit\n", path,
		      late);
	unlink(path);
	run_fixed(&fixture, models[_i % 2], 0);
	for (size_t i = 5; i < fixture.outcome.round_count; i += 10) {
		const struct round *round = &fixture.outcome.rounds[i];
		const bool slow = (round->end_us / SECOND_US + late) % 2;

		ck_assert_double_eq_tol(round->tally.delivered_bytes * 80, slow ? 3e6 : 12e6,
					0.2e6);
	}
	fixture_free(&fixture);
}
END_TEST

START_TEST(defects_reach_control_packets)
{
	static const char *const defects[] = {"loss 100% one-way", "flap 5s every 6s", "mtu 68"};
	struct fixture fixture;

	fixture_parse(&fixture, LINK "\nat 1s link a b %s\n", defects[_i]);
	fixture_run(&fixture, (struct experiment){.duration_us = 6 * SECOND_US});
	ck_assert_uint_gt(fixture.outcome.neighbors_lost, 0);
	fixture_free(&fixture);
}
END_TEST

/* A full packet takes 10 ms by the first link, and 20 ms by the second. */
#define TWO_LINKS "link a b bandwidth 12mbit delay 9ms\nlink a b bandwidth 6mbit delay 18ms\n"

START_TEST(a_fixed_split_leans_to_the_nearer_path)
{
	struct fixture fixture;

	fixture_parse(&fixture, TWO_LINKS "demand a b 9mbit\n");
	run_fixed(&fixture, &fluid_model, _i);
	ck_assert_double_eq_tol(fixture.outcome.load_bps[2], 9e6 / (1 + (2 << _i)), 1e4);
	ck_assert_uint_eq(fixture.outcome.control.packets, 0);
	fixture_free(&fixture);
}
END_TEST

START_TEST(static_shortest_paths_split_only_among_equal_ones)
{
	struct fixture fixture;

	fixture_parse(&fixture, TWO_LINKS "link a b bandwidth 6mbit delay 8ms\ndemand a b 4mbit\n");
	run_fixed(&fixture, &fluid_model, INFINITY);
	ck_assert_double_eq_tol(fixture.outcome.load_bps[0], 2e6, 1e4);
	ck_assert_double_eq(fixture.outcome.load_bps[2], 0);
	fixture_free(&fixture);
}
END_TEST

START_TEST(a_flow_with_a_limit_sends_what_its_application_writes)
{
	struct fixture fixture;

	fixture_parse(&fixture, LINK "\ndemand a b tcp flows 3 limit 1mbit %s\n",
		      _i ? "download" : "");
	run_fixed(&fixture, &packet_model, 0);
	ck_assert_double_eq_tol(fixture.outcome.tcp.goodput_bps, 3e6, 0.05e6);
	ck_assert_double_gt(fixture.outcome.load_bps[_i], 3e6);
	fixture_free(&fixture);
}
END_TEST

START_TEST(a_paused_daemon_is_silent_until_it_resumes)
{
	struct fixture fixture;

	fixture_parse(&fixture, LINK "\nat 1s router a pause\nat %s router a resume\n",
		      _i ? "4s" : "1300ms");
	fixture_run(&fixture, (struct experiment){.duration_us = 6 * SECOND_US});
	ck_assert_int_eq(fixture.outcome.neighbors_lost > 0, _i);
	fixture_free(&fixture);
}
END_TEST

START_TEST(a_fixed_split_follows_the_carrier)
{
	struct fixture fixture;

	fixture_parse(&fixture, TWO_LINKS "demand a b 3mbit\n"
					  "at 5s link a b number 2 down\n"
					  "at 15s link a b number 2 up\n");
	run_fixed(&fixture, &fluid_model, 0);
	ck_assert_double_eq_tol(fixture.outcome.load_bps[2], 0.5e6, 1e4);
	ck_assert_double_eq(loss_of(&fixture, 0), 0);
	fixture_free(&fixture);
}
END_TEST

Suite *test_suite(void)
{
	Suite *suite = suite_create("defects");
	TCase *cases = tcase_create("defects");

	tcase_add_loop_test(cases, each_defect_loses_its_share_in_its_direction, 0, 16);
	tcase_add_loop_test(cases, jitter_delays_a_fluid_as_it_does_packets_and_keeps_their_order,
			    0, 2);
	tcase_add_loop_test(cases, a_trace_sets_the_rate_of_each_moment, 0, 4);
	tcase_add_loop_test(cases, defects_reach_control_packets, 0, 3);
	tcase_add_loop_test(cases, a_fixed_split_leans_to_the_nearer_path, 0, 3);
	tcase_add_test(cases, a_fixed_split_follows_the_carrier);
	tcase_add_test(cases, static_shortest_paths_split_only_among_equal_ones);
	tcase_add_loop_test(cases, a_flow_with_a_limit_sends_what_its_application_writes, 0, 2);
	tcase_add_loop_test(cases, a_paused_daemon_is_silent_until_it_resumes, 0, 2);
	suite_add_tcase(suite, cases);
	return suite;
}
