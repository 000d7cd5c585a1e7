/* Flows from hash buckets, their size, and where new ones go. None of it needs a router. */
#include "proto/balance/flows.h"
#include "proto/balance/law.h"
#include "tests/unit/unit.h"

START_TEST(flows_that_share_buckets_are_counted)
{
	static const unsigned cases[] = {1, 24, 240, 1000};
	const unsigned flows = cases[_i];
	uint64_t random = 1;
	double sum = 0;

	for (int trial = 0; trial < 50; trial++) {
		bool taken[WEIGHT_TOTAL] = {0};
		uint32_t used = 0;

		for (unsigned flow = 0; flow < flows; flow++) {
			bool *bucket = &taken[random_next(&random) % WEIGHT_TOTAL];

			used += !*bucket;
			*bucket = true;
		}
		sum += used * flows_per_bucket(used, WEIGHT_TOTAL);
	}
	ck_assert_double_eq_tol(sum / 50, flows, 0.02 * flows);
	ck_assert(isfinite(flows_per_bucket(WEIGHT_TOTAL, WEIGHT_TOTAL)));
}
END_TEST

START_TEST(few_fast_flows_are_whole_until_a_flood_comes)
{
	struct flow_size size = {0};

	flow_size_observe(&size, 20e6, NAN);
	ck_assert(!size.whole);
	for (int round = 0; round < 100; round++)
		flow_size_observe(&size, 20e6, 10);
	ck_assert_double_eq_tol(flow_size_bytes(&size), 50000, 1);
	ck_assert(size.whole);
	for (int round = 0; round < 100; round++)
		flow_size_observe(&size, 20e6, 50);
	ck_assert_msg(size.whole, "10 kB is enough to go on");
	for (int round = 0; round < 3; round++)
		flow_size_observe(&size, 20e6, 400);
	ck_assert(!size.whole);
}
END_TEST

static struct metric saturated_for(uint64_t span_us, double flows, double packet_fill)
{
	const struct link_state link = {.bandwidth_bps = 10e6,
					.load_bps = 10e6,
					.present_bps = 10e6,
					.utilization = 1,
					.flow_ceiling_bps = INFINITY,
					.packet_fill = packet_fill};
	struct fullness fullness = {0};
	struct metric metric = {0};

	link_metric(&fullness, span_us, &link, flows, &metric);
	return metric;
}

START_TEST(a_link_is_full_only_if_it_stays_saturated_by_counted_flows)
{
	const struct metric brief = saturated_for(SECOND_US, 2, 1);
	const struct metric uncounted = saturated_for(9 * SECOND_US, NAN, 1);
	const struct metric full = saturated_for(3 * SECOND_US, 2, 1);

	ck_assert(!path_is_full(&brief) && !path_is_full(&uncounted));
	ck_assert_float_eq_tol(full.last_flow_bps, 10e6F / 4, 1);
	ck_assert_float_eq_tol(full.next_flow_bps, 10e6F * 4 / 27, 1);
}
END_TEST

/* Six flows of data, and the acknowledgements of six others at half as many packets. */
START_TEST(acknowledgements_want_no_bandwidth)
{
	ck_assert_float_eq_tol(saturated_for(3 * SECOND_US, 12, 2.0 / 3).last_flow_bps,
			       saturated_for(3 * SECOND_US, 6, 1).last_flow_bps, 1);
}
END_TEST

START_TEST(new_flows_take_the_open_path_that_finishes_first)
{
	static const struct {
		double burst_bytes;
		float near_delay_us;
		enum hop_status far_status;
		size_t before, after;
	} cases[] = {
		{15e3, 5e3F, HOP_IN_USE, 1, 0},	    /* small: the near one */
		{200e3, 5e3F, HOP_IN_USE, 0, 1},    /* large: the wide one */
		{15e3, 50e3F, HOP_IN_USE, 0, 1},    /* a queue on the near one */
		{15e3, 50e3F, HOP_NOT_BELOW, 0, 0}, /* the labels come first */
		{15e3, 12e3F, HOP_IN_USE, 0, 0},    /* a near tie is not worth a write */
		{15e3, 11e3F, HOP_IN_USE, 1, 1},
	};
	struct share shares[2] = {0};
	struct candidate paths[2] = {
		{.share = &shares[0],
		 .path = {.delay_us = cases[_i].near_delay_us, .spare_bps = 5e6F}},
		{.share = &shares[1],
		 .path = {.delay_us = 15e3F, .spare_bps = 20e6F},
		 .status = cases[_i].far_status},
	};

	shares[cases[_i].before].target = 1;
	ck_assert_uint_eq(choose_next_hop((struct candidates){paths, 2}, cases[_i].burst_bytes),
			  cases[_i].after);
	ck_assert(shares[cases[_i].after].target == 1 && shares[!cases[_i].after].target == 0);
}
END_TEST

/* The round in which a lone flow first leaves a full path for an idle one. */
static int round_of_move(float queue_us)
{
	const struct router_params params = router_params_default();
	const struct link_state link = {.bandwidth_bps = 20e6};
	struct share shares[2] = {{.member = true, .carried = 1, .flows = 1}};
	struct step_state steps[2] = {0};
	struct candidate paths[2] = {
		{.link = &link,
		 .share = &shares[0],
		 .step = &steps[0],
		 .rank_us = 1e6,
		 .stiffness_us = 1e6,
		 .path = {.delay_us = queue_us, .last_flow_bps = 5e6F}},
		{.link = &link,
		 .share = &shares[1],
		 .step = &steps[1],
		 .path = {.last_flow_bps = INFINITY, .next_flow_bps = 20e6F}},
	};

	for (int round = 1; round < 100; round++) {
		const struct step step =
			law_step(&params, (struct candidates){paths, 2}, true, &(float){0});

		ck_assert_double_eq(shares[0].carried, 1);
		if (step.flows == 0)
			continue;
		ck_assert(step.flows == 1 && step.from == 0 && step.to == 1);
		return round;
	}
	return 0;
}

START_TEST(a_placed_flow_moves_whole_and_later_if_it_would_overtake_itself)
{
	ck_assert_int_eq(round_of_move(0), 4);
	ck_assert_int_eq(round_of_move(100e3F), 20);
}
END_TEST

Suite *test_suite(void)
{
	Suite *suite = suite_create("flows");
	TCase *tests = tcase_create("flows");

	tcase_add_loop_test(tests, flows_that_share_buckets_are_counted, 0, 4);
	tcase_add_test(tests, few_fast_flows_are_whole_until_a_flood_comes);
	tcase_add_test(tests, a_link_is_full_only_if_it_stays_saturated_by_counted_flows);
	tcase_add_test(tests, acknowledgements_want_no_bandwidth);
	tcase_add_loop_test(tests, new_flows_take_the_open_path_that_finishes_first, 0, 6);
	tcase_add_test(tests, a_placed_flow_moves_whole_and_later_if_it_would_overtake_itself);
	suite_add_tcase(suite, tests);
	return suite;
}
