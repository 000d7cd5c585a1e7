/* On links and uplinks that mislead an estimator, we must do no worse than a static routing. */
#include <math.h>

#include "tests/sim/fixture.h"

#define SEEDS 3

struct figures {
	double loss; /* these two are of UDP */
	double delay_ms;
	double first_link_part; /* of the data in the direction of the first demand */
};

static struct figures run(const char *network, int seed, bool fixed_split, unsigned from_s,
			  unsigned until_s)
{
	struct fixture fixture;

	fixture_parse(&fixture, "%s", network);
	fixture_run(&fixture, (struct experiment){.world = {.seed = (uint64_t)seed + 1,
							    .fixed_split = fixed_split},
						  .model = &packet_model,
						  .measure_from_us = from_s * SECOND_US,
						  .duration_us = until_s * SECOND_US});

	const double *load_bps = &fixture.outcome.load_bps[fixture.network.demands[0].download];
	struct tally udp = {0};

	for (size_t i = 0; i < fixture.network.demand_count; i++)
		if (!demand_is_tcp(&fixture.network.demands[i]))
			tally_add(&udp, &fixture.outcome.demands[i]);

	const struct figures figures = {tally_loss(&udp), tally_delay_ms(&udp),
					load_bps[0] / (load_bps[0] + load_bps[2])};

	fixture_free(&fixture);
	return figures;
}

#define HIDDEN "link a b bandwidth 10mbit delay 2ms hidden buffer 300ms"
#define THREE_PATHS                                                                         \
	"link a b bandwidth 20mbit\nlink a c bandwidth 10mbit\nlink c b bandwidth 10mbit\n" \
	"link a d bandwidth 5mbit\nlink d e bandwidth 5mbit\nlink e b bandwidth 5mbit\n"

static const char *const udp_networks[] = {
	/* Random loss beside load. */
	"link gw a bandwidth 20mbit delay 2ms loss 20%\nlink gw b bandwidth 20mbit delay 2ms\n"
	"link a b bandwidth 20mbit delay 2ms\ndemand gw a 18mbit\ndemand gw b 18mbit\n",
	HIDDEN "\n" HIDDEN " loss 15%\ndemand a b 16mbit\ndemand b a 16mbit\n",
	/* A policer, and a hidden buffer too short to show as a queue. */
	"link a b bandwidth 100mbit delay 1ms policer 10mbit\nlink a b bandwidth 10mbit delay "
	"5ms\ndemand a b 14mbit\n",
	"link a b bandwidth 10mbit delay 1ms hidden buffer 5ms\nlink a b bandwidth 10mbit delay "
	"5ms\ndemand a b 14mbit\n",
	/* Traffic that comes and goes, beside a near link that is far too small for it. */
	"link a b bandwidth 3mbit delay 1ms\nlink a b bandwidth 50mbit delay 8ms\ndemand a b "
	"20mbit pareto\n",
	/* TCP beside UDP on the same links. */
	THREE_PATHS "demand a b 14mbit\ndemand a b 10mbit transfers\n",
	THREE_PATHS "demand a b 14mbit\ndemand a b tcp flows 24\n",
};

START_TEST(udp_is_no_worse_than_under_a_split_by_capacity)
{
	const struct figures ours = run(udp_networks[_i / SEEDS], _i, false, 15, 40);
	const struct figures fixed = run(udp_networks[_i / SEEDS], _i, true, 15, 40);
	/* A packet that only the split loses would take a second to repeat. */
	const double fixed_ms = fixed.delay_ms + 1000 * fmax(fixed.loss - ours.loss, 0);

	ck_assert_msg(ours.loss < fixed.loss + 0.02 && ours.delay_ms < 1.25 * fixed_ms + 2,
		      "seed %d: %.1f%% lost at %.1f ms, against %.1f%% at %.1f ms", _i + 1,
		      100 * ours.loss, ours.delay_ms, 100 * fixed.loss, fixed.delay_ms);
}
END_TEST

START_TEST(loss_of_large_packets_alone_is_avoided)
{
	const struct figures ours = run("link a b bandwidth 10mbit delay 1ms\nlink b c bandwidth "
					"10mbit delay 1ms loss 8% over 600\n"
					"link a d bandwidth 10mbit delay 3ms\nlink d c bandwidth "
					"10mbit delay 3ms\ndemand a c 3mbit\n",
					_i, false, 30, 120);

	ck_assert_double_lt(ours.loss, 0.01);
}
END_TEST

/* So near the limit the links count as full, though the traffic is not elastic. */
START_TEST(udp_just_under_the_limit_is_carried)
{
	struct fixture fixture;

	fixture_parse(&fixture, "link a b bandwidth 20mbit\nlink a b bandwidth 10mbit\n"
				"link a b bandwidth 5mbit\ndemand a b 34.3mbit\n");
	fixture_run(&fixture, (struct experiment){.world.seed = (uint64_t)_i + 1,
						  .model = &packet_model,
						  .measure_from_us = 3 * SECOND_US,
						  .duration_us = 30 * SECOND_US});
	ck_assert_double_lt(tally_loss(&fixture.outcome.measured), 0.01);
	fixture_free(&fixture);
}
END_TEST

static void count_moved(void *context, const struct round_details *details)
{
	double *sums = context; /* each link's load in each of the last six spans of 10 s */

	for (size_t link = 0; details->number > 600 && link < 6; link++)
		sums[6 * ((details->number - 601) / 100) + link] +=
			details->load_bps[2 * link] / 100;
}

START_TEST(the_shares_of_lossy_links_settle)
{
	double loads_bps[6 * 6] = {0};
	double moved_bps = 0;
	struct fixture fixture;

	fixture_parse(&fixture, "%s",
		      HIDDEN " loss 2%\n" HIDDEN " loss 4%\n" HIDDEN " loss 6%\n" HIDDEN
			     " loss 10%\n" HIDDEN " loss 15%\n" HIDDEN
			     " loss 25%\ndemand a b 30mbit\n");
	fixture_run(&fixture, (struct experiment){.world.seed = (uint64_t)_i + 1,
						  .model = &packet_model,
						  .duration_us = 120 * SECOND_US,
						  .observe = count_moved,
						  .context = loads_bps});
	for (size_t i = 6; i < COUNT_OF(loads_bps); i++)
		moved_bps += fabs(loads_bps[i] - loads_bps[i - 6]) / 2 / 5;
	ck_assert_msg(moved_bps < 0.05 * 30e6, "seed %d: %.1f Mbit/s move in 10 s", _i + 1,
		      moved_bps / 1e6);
	/* The split by capacity loses 10.3%. */
	ck_assert_double_lt(tally_loss(&fixture.outcome.measured), 0.07);
	fixture_free(&fixture);
}
END_TEST

static void expect_full_mtu(void *context, const struct round_details *details)
{
	struct neighbor_view view;

	(void)context;
	for (size_t i = 0; view_neighbor(details->world->nodes[0].router, i, &view); i++)
		ck_assert_msg(!view.mtu_is_short, "in round %zu", details->number);
}

START_TEST(heavy_random_loss_is_no_short_mtu)
{
	struct fixture fixture;

	fixture_parse(&fixture,
		      "link a b bandwidth 20mbit delay 1ms\nat 1s link a b loss %d%%\nconfig "
		      "dead-interval 3s\ndemand a b 1mbit\n",
		      30 + 10 * (_i % 3));
	fixture_run(&fixture, (struct experiment){.world.seed = (uint64_t)_i + 1,
						  .model = &packet_model,
						  .duration_us = 200 * SECOND_US,
						  .observe = expect_full_mtu});
	fixture_free(&fixture);
}
END_TEST

static void keep_interface(void *context, const struct round_details *details)
{
	ck_assert(view_interface(details->world->nodes[0].router, 0, context));
}

/* The doctor's advice for a shaper comes from the measured rate. */
START_TEST(an_idle_estimate_grows_and_the_measured_rate_does_not)
{
	struct interface_view view;
	struct fixture fixture;

	fixture_parse(&fixture, HIDDEN "\ndemand a b 12mbit\nat 5s demand a b 0\n");
	fixture_run(&fixture, (struct experiment){.model = &packet_model,
						  .duration_us = 40 * SECOND_US,
						  .observe = keep_interface,
						  .context = &view});
	ck_assert_double_gt(view.bandwidth_bps, 15e6);
	ck_assert_double_eq_tol(view.measured_bps, 10e6, 0.5e6);
	fixture_free(&fixture);
}
END_TEST

#define UPLINK(down, up, rest) \
	"link home isp bandwidth " #up "mbit return-bandwidth " #down "mbit hidden " rest "\n"
#define FAST UPLINK(100, 5, "delay 10ms")
#define SLOW UPLINK(20, 5, "delay 10ms")
#define PAUSE(s) "at " #s "s router home pause\nat " #s "150ms router home resume\n"
/* Each begins at 20 s, and seldom meets another. */
#define DOWNLOADS                                                                              \
	"demand home isp 0 transfers download median-size 10MB max-size 10MB sigma 0\nat 20s " \
	"demand home isp number 1 15mbit\n"
#define UPLOADS                                                                                 \
	"demand home isp 0 transfers median-size 2MB max-size 2MB sigma 0\nat 20s demand home " \
	"isp number 1 3mbit\n"
#define UNTIL_20S(demand) "demand home isp " demand "\nat 20s demand home isp number 2 0\n"

static const struct {
	const char *lines, *lone, *before;
} uplink_cases[] = {
	{FAST SLOW, DOWNLOADS, ""},
	/* Uploads fill one direction, beside a light and steady stream in the other. */
	{FAST SLOW, DOWNLOADS,
	 UNTIL_20S("9mbit transfers median-size 1MB") "demand home isp tcp flows 2 limit 2mbit "
						      "download\n"},
	/* Flows that are limited by their applications. */
	{FAST SLOW, DOWNLOADS,
	 "demand home isp tcp flows 3 limit 1mbit download\ndemand home isp tcp flows 4 limit "
	 "300kbit download start 5s\n"},
	{UPLINK(100, 5, "delay 10ms jitter 15ms") SLOW, DOWNLOADS,
	 UNTIL_20S("3mbit transfers download")},
	{FAST SLOW, DOWNLOADS,
	 UNTIL_20S("8mbit transfers download") PAUSE(3) PAUSE(7) PAUSE(12) PAUSE(16) PAUSE(19)},
	/* Many small flows, such as DNS. */
	{UPLINK(100, 5, "delay 20ms") SLOW, DOWNLOADS,
	 "demand home isp 200kbit transfers download median-size 300B sigma 0\n"},
	/* The line was slow for a while, and the daemon restarts with that estimate. */
	{FAST SLOW, DOWNLOADS,
	 UNTIL_20S("15mbit transfers download") "at 1s link home isp number 1 bandwidth 5mbit\nat "
						"19s link home isp number 1 bandwidth 100mbit\nat "
						"21s router home restart\n"},
	/* The near line never shows a queue, as behind a policer. */
	{UPLINK(100, 5, "delay 20ms") UPLINK(1000, 5, "delay 5ms return-policer 20mbit"), DOWNLOADS,
	 ""},
	{UPLINK(20, 20, "delay 12ms") UPLINK(20, 2, "delay 10ms"), UPLOADS, ""},
};

START_TEST(lone_transfers_take_the_faster_uplink_whatever_came_before)
{
	char network[2048];

	snprintf(network, sizeof(network),
		 "%srouter home config uplink to-isp\nrouter home config uplink link2\n%s%s",
		 uplink_cases[_i / SEEDS].lines, uplink_cases[_i / SEEDS].lone,
		 uplink_cases[_i / SEEDS].before);

	const double part = run(network, _i, false, 30, 200).first_link_part;

	/* The slower line is tried now and then, and takes some that meet others. */
	ck_assert_msg(part > 0.75, "seed %d: the faster line carries %.0f%%", _i + 1, 100 * part);
}
END_TEST

Suite *test_suite(void)
{
	Suite *suite = suite_create("estimates");
	TCase *cases = tcase_create("estimates");

	tcase_add_loop_test(cases, udp_is_no_worse_than_under_a_split_by_capacity, 0,
			    COUNT_OF(udp_networks) * SEEDS);
	tcase_add_loop_test(cases, loss_of_large_packets_alone_is_avoided, 0, SEEDS);
	tcase_add_loop_test(cases, udp_just_under_the_limit_is_carried, 0, SEEDS);
	tcase_add_loop_test(cases, the_shares_of_lossy_links_settle, 0, SEEDS);
	tcase_add_loop_test(cases, heavy_random_loss_is_no_short_mtu, 0, 3 * SEEDS);
	tcase_add_test(cases, an_idle_estimate_grows_and_the_measured_rate_does_not);
	tcase_add_loop_test(cases, lone_transfers_take_the_faster_uplink_whatever_came_before, 0,
			    COUNT_OF(uplink_cases) * SEEDS);
	suite_add_tcase(suite, cases);
	return suite;
}
