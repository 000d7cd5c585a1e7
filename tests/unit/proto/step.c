/* Link costs, the step and its gain, whole flows, and the dead band. */
#include <math.h>

#include "proto/route/select.h"
#include "tests/unit/proto/rig.h"
#include "tests/unit/unit.h"

/* A full packet at 10 Mbit/s. */
#define BURST_US 1200.0

/* The share that one round moves to the second neighbour. */
static double step_at(struct rig *rig, double first, double second, double flows)
{
	const double before = rig->destination->hops[1].share.target;

	rig_load(rig, 0, first, flows);
	rig_load(rig, 1, second, NAN);
	rig->router->busy = true;
	select_end_round(rig->router);
	destination_touch(rig->router, rig->destination);
	select_run(rig->router, UINT64_MAX);
	return rig->destination->hops[1].share.target - before;
}

START_TEST(a_link_costs_its_marginal_delay_and_then_a_straight_line)
{
	const struct router_params params = router_params_default();
	struct rig rig;

	rig_start(&rig, &params);

	const struct metric *metric = &rig.router->neighbors[0]->metric;

	rig_load(&rig, 0, 0.5, NAN);
	ck_assert_double_eq_tol(metric->cost_us, 4 * BURST_US, 1);
	ck_assert_double_eq_tol(metric->stiffness_us, 16 * BURST_US, 1);
	rig_load(&rig, 0, 1.45, NAN);
	ck_assert_double_eq_tol(metric->cost_us, (400 + 16000 * 0.5) * BURST_US, 1);
	router_free(rig.router);
}
END_TEST

START_TEST(the_step_is_gain_times_excess_over_stiffness)
{
	struct router_params params = router_params_default();
	struct rig rig;

	params.eta = 0.5 * (_i + 1);
	rig_start(&rig, &params);
	ck_assert_double_eq_tol(step_at(&rig, 0.5, 0, NAN), params.eta * 0.5 * (4 - 1) / (16 + 2),
				1e-6);
	ck_assert_uint_eq(rig.weights[0] + rig.weights[1], WEIGHT_TOTAL);
	router_free(rig.router);
}
END_TEST

/* Noise would otherwise drain the larger share faster than the smaller. */
START_TEST(the_step_is_the_same_from_a_small_share_as_from_a_large)
{
	const struct router_params params = router_params_default();
	struct rig rig;

	rig_start(&rig, &params);
	share_move(&rig.destination->hops[0].share, &rig.destination->hops[1].share,
		   _i ? 0.8 : 0.2);
	ck_assert_double_eq_tol(step_at(&rig, 0.5, 0, NAN), 0.8 * 0.5 * (4 - 1) / (16 + 2), 1e-6);
	router_free(rig.router);
}
END_TEST

START_TEST(no_step_moves_more_than_a_quarter)
{
	struct router_params params = router_params_default();
	struct rig rig;

	params.eta = 1000;
	rig_start(&rig, &params);
	ck_assert_double_eq_tol(step_at(&rig, 0.5, 0, NAN), 0.25, 1e-9);
	router_free(rig.router);
}
END_TEST

START_TEST(the_gain_grows_and_shrinks_unless_it_is_fixed)
{
	struct router_params params = router_params_default();
	struct rig rig;

	params.step_fixed = _i;
	rig_start(&rig, &params);

	const float *gain = &rig.destination->hops[0].step.gain;

	step_at(&rig, 0.5, 0, NAN);
	step_at(&rig, 0.5, 0, NAN);
	ck_assert_float_eq_tol(*gain, params.step_fixed ? 0.5F : 0.6F, 1e-6F);
	ck_assert_double_lt(step_at(&rig, 0.1, 0.5, NAN), 0);
	ck_assert_float_eq_tol(*gain, params.step_fixed ? 0.5F : 0.18F, 1e-6F);
	router_free(rig.router);
}
END_TEST

START_TEST(small_moves_add_up_before_they_are_written)
{
	const struct router_params params = router_params_default();
	struct rig rig;

	rig_start(&rig, &params);

	const unsigned writes = rig.writes;

	ck_assert_double_gt(step_at(&rig, 0.5, 0.497, NAN), 0);
	ck_assert_uint_eq(rig.writes, writes);
	for (int round = 0; round < 10; round++)
		step_at(&rig, 0.5, 0.497, NAN);
	ck_assert_uint_gt(rig.writes, writes);
	router_free(rig.router);
}
END_TEST

/* The difference is less than chance explains in one round. It either lasts or changes sides. */
START_TEST(a_difference_within_the_noise_moves_traffic_only_if_it_lasts)
{
	const struct router_params params = router_params_default();
	const bool lasts = _i;
	struct rig rig;

	rig_start(&rig, &params);
	for (size_t slot = 0; slot < 2; slot++) {
		share_restore(&rig.destination->hops[slot].share, WEIGHT_TOTAL / 2, false);
		rig.router->neighbors[slot]->interface->load.noise_bps = 0.04 * RIG_BANDWIDTH_BPS;
	}
	for (int round = 0; round < 50; round++) {
		const double tilt = lasts || round % 4 < 2 ? 0.04 : -0.04;
		const double moved = step_at(&rig, 0.5 + tilt, 0.5 - tilt, NAN);

		if (!lasts || round < 10)
			ck_assert_double_eq_tol(moved, 0, 1e-9);
	}
	ck_assert_int_eq(rig.weights[1] > 0.55 * WEIGHT_TOTAL, lasts);
	router_free(rig.router);
}
END_TEST

START_TEST(one_flow_stays_where_two_would_part)
{
	const struct router_params params = router_params_default();
	struct rig rig;

	rig_start(&rig, &params);
	ck_assert_double_eq(step_at(&rig, 0.8, 0, 1), 0);
	rig.router->now_us += 3 * SECOND_US;
	ck_assert_double_eq(step_at(&rig, 1, 0, 1), 0);
	ck_assert_double_gt(step_at(&rig, 1, 0, 2), 0);
	router_free(rig.router);
}
END_TEST

START_TEST(full_paths_even_out_their_flows)
{
	static const struct {
		double flows[2];
		bool moves;
	} cases[] = {{{18, 6}, true}, {{12, 12}, false}, {{13, 12}, false}};
	const struct router_params params = router_params_default();
	struct rig rig;

	rig_start(&rig, &params);
	rig.router->now_us += 3 * SECOND_US;
	rig_load(&rig, 0, 1, cases[_i].flows[0]);
	rig_load(&rig, 1, 1, cases[_i].flows[1]);
	rig.router->busy = true;
	select_end_round(rig.router);
	ck_assert_int_eq(rig.destination->hops[1].share.target > 0, cases[_i].moves);
	router_free(rig.router);
}
END_TEST

Suite *test_suite(void)
{
	Suite *suite = suite_create("step");
	TCase *tests = tcase_create("step");

	tcase_add_test(tests, a_link_costs_its_marginal_delay_and_then_a_straight_line);
	tcase_add_loop_test(tests, the_step_is_gain_times_excess_over_stiffness, 0, 3);
	tcase_add_loop_test(tests, the_step_is_the_same_from_a_small_share_as_from_a_large, 0, 2);
	tcase_add_test(tests, no_step_moves_more_than_a_quarter);
	tcase_add_loop_test(tests, the_gain_grows_and_shrinks_unless_it_is_fixed, 0, 2);
	tcase_add_test(tests, small_moves_add_up_before_they_are_written);
	tcase_add_loop_test(tests, a_difference_within_the_noise_moves_traffic_only_if_it_lasts, 0,
			    2);
	tcase_add_test(tests, one_flow_stays_where_two_would_part);
	tcase_add_loop_test(tests, full_paths_even_out_their_flows, 0, 3);
	suite_add_tcase(suite, tests);
	return suite;
}
