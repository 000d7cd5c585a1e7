/* The solvers on networks whose answers are known, on faulty ones, and on random ones. */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "tests/unit/solve/fixture.h"

#define RANDOM_NETWORKS 150

static const struct solve_options one_ms = {.burst_us = 1000};

/* Solves, and fails unless the status and the sentence are these. Returns the loss. */
static double assert_fault(const struct network *network, enum solve_routing routing,
			   enum solve_status status, const char *words)
{
	struct solution solution = solve(network, routing, &one_ms);
	const double loss = solution.loss;

	ck_assert_int_eq(solution.status, status);
	ck_assert_msg(strstr(solution.fault, words) != NULL, "'%s' lacks '%s'", solution.fault,
		      words);
	solution_free(&solution);
	return loss;
}

START_TEST(three_paths_has_equal_marginal_delays)
{
	struct network network = fixture_three_paths(28);
	struct solution solution = solve(&network, SOLVE_OPTIMUM,
					 &(struct solve_options){.burst_us = 1000, .gap = 1e-9});
	/*
	 * With h hops of bandwidth C, h / (1 - u)^2 is the same on each path, and 7 Mbit/s are
	 * spare.
	 */
	const double spare = 7 / (20 + 10 * sqrt(2) + 5 * sqrt(3));

	assert_certified(&network, &solution, 1e-9, 0);
	assert_mbit(solution, 0, 20 * (1 - spare), 1e-3);
	assert_mbit(solution, 2, 10 * (1 - spare * sqrt(2)), 1e-3);
	assert_mbit(solution, 6, 5 * (1 - spare * sqrt(3)), 1e-3);
	solution_free(&solution);
	network_free(&network);
}
END_TEST

START_TEST(largest_multiples_bracket_the_cut)
{
	struct network network = fixture_three_paths(28);
	const struct multiple optimum = solve_multiple(&network, SOLVE_OPTIMUM, &one_ms);

	ck_assert_double_le(optimum.low, 35.0 / 28 + 1e-9);
	ck_assert_double_ge(optimum.high, 35.0 / 28 - 1e-9);
	ck_assert_double_eq_tol(optimum.low, optimum.high, 2e-3);
	ck_assert_double_eq_tol(solve_multiple(&network, SOLVE_SHORTEST, &one_ms).low, 20.0 / 28,
				1e-9);
	network_free(&network);
}
END_TEST

START_TEST(ecmp_splits_evenly_at_each_router_and_follows_cost)
{
	struct network network = fixture_make("abcdz");
	const size_t ab = fixture_link(&network, "ab", 100, 0);
	const size_t az = fixture_link(&network, "az", 100, 0);
	const size_t bc = fixture_link(&network, "bc", 100, 0);

	fixture_link(&network, "bd", 100, 0);
	fixture_link(&network, "cz", 100, 0);
	fixture_link(&network, "dz", 100, 0);
	network.links[az / 2].cost_us = 3000;
	fixture_demand(&network, "az", 8);

	struct solution ecmp = solve(&network, SOLVE_ECMP, &one_ms);
	struct solution single = solve(&network, SOLVE_SHORTEST, &one_ms);

	assert_mbit(ecmp, az, 4, 1e-9);
	assert_mbit(ecmp, ab, 4, 1e-9);
	assert_mbit(ecmp, bc, 2, 1e-9);
	ck_assert_double_eq_tol(single.max_utilization, 0.08, 1e-9);
	solution_free(&ecmp);
	solution_free(&single);
	network_free(&network);
}
END_TEST

START_TEST(a_slow_link_has_the_burst_time_of_one_packet)
{
	struct network network = fixture_make("ab");

	fixture_link(&network, "ab", 1, 5);
	fixture_demand(&network, "ab", 0.5);

	struct solution solution = solve(&network, SOLVE_OPTIMUM, &(struct solve_options){0});

	ck_assert_double_eq_tol(solution.mean_delay_ms, 5 + 12 / 0.5, 1e-9);
	solution_free(&solution);
	network_free(&network);
}
END_TEST

START_TEST(the_internet_is_behind_every_gateway)
{
	struct network network = fixture_make("agh");
	const size_t ag = fixture_link(&network, "ag", 10, 0);
	const size_t ah = fixture_link(&network, "ah", 30, 0);

	fixture_demand(&network, "a*", 20);
	assert_fault(&network, SOLVE_OPTIMUM, SOLVE_SPLIT, "from a to any gateway");
	network.routers[1].gateway = network.routers[2].gateway = true;

	struct solution solution = solve(&network, SOLVE_OPTIMUM, &one_ms);

	assert_mbit(solution, ag, 5, 0.05);
	assert_mbit(solution, ah, 15, 0.05);
	solution_free(&solution);
	network_free(&network);
}
END_TEST

START_TEST(events_change_the_network_from_their_time_on)
{
	static const struct {
		struct network_event event;
		double utilization;
	} steps[] = {
		{{1, NETWORK_DEMAND_RATE, 0, .rate_bps = 2000000}, 0.1},
		{{2, NETWORK_LINK_BANDWIDTH, 0, .rate_bps = 40000000}, 0.05},
		{{3, NETWORK_LINK_DOWN, .subject = 0}, 0.2},
		{{4, NETWORK_ROUTER_DOWN, .subject = 2}, 0.4},
		{{5, NETWORK_ROUTER_UP, .subject = 2}, 0.2},
		{{6, NETWORK_LINK_UP, .subject = 0}, 0.05},
		{{7, NETWORK_LINK_DELAY, 0, .delay_us = 9000}, 0.2},
	};
	struct network network = fixture_three_paths(10);

	for (size_t i = 0; i < COUNT_OF(steps); i++)
		fixture_event(&network, steps[i].event);
	for (size_t i = 0; i < COUNT_OF(steps); i++) {
		struct solution solution =
			solve(&network, SOLVE_SHORTEST,
			      &(struct solve_options){.at_us = steps[i].event.at_us});

		ck_assert_double_eq_tol(solution.max_utilization, steps[i].utilization, 1e-9);
		solution_free(&solution);
	}
	network_free(&network);
}
END_TEST

START_TEST(demands_that_do_not_fit_name_the_bottleneck_alone)
{
	struct network network = fixture_make("abcd");

	fixture_link(&network, "ab", 100, 0);
	fixture_link(&network, "bc", 10, 0);
	fixture_link(&network, "bd", 6, 0);
	fixture_link(&network, "dc", 21, 0);
	fixture_demand(&network, "ac", 20);

	struct solution solution = solve(&network, SOLVE_OPTIMUM, &one_ms);

	ck_assert_int_eq(solution.status, SOLVE_OVERLOAD);
	ck_assert(isinf(solution.mean_delay_ms));
	ck_assert_double_eq_tol(solution.loss, 0.2, 1e-3);
	ck_assert_ptr_nonnull(strstr(solution.fault, "b -> c (125%), b -> d (125%)"));
	ck_assert_ptr_null(strstr(solution.fault, "a -> b"));
	ck_assert_ptr_null(strstr(solution.fault, "d -> c"));
	solution_free(&solution);
	network_free(&network);
}
END_TEST

START_TEST(demands_that_just_fill_a_cut_do_not_fit)
{
	struct network network = fixture_three_paths(35);

	assert_fault(&network, SOLVE_OPTIMUM, SOLVE_OVERLOAD, "a -> b (100%)");
	network_free(&network);
}
END_TEST

START_TEST(full_links_in_a_row_drop_the_excess_once)
{
	struct network network = fixture_make("abc");

	fixture_link(&network, "ab", 10, 0);
	fixture_link(&network, "bc", 8, 0);
	fixture_demand(&network, "ac", 20);
	ck_assert_double_eq_tol(assert_fault(&network, SOLVE_SHORTEST, SOLVE_OVERLOAD,
					     "b -> c (250%), a -> b (200%)"),
				0.6, 1e-5);
	network_free(&network);
}
END_TEST

START_TEST(a_split_network_names_the_routers)
{
	struct network network = fixture_make("abcd");

	fixture_one_way(&network, "ab", 10, 0);
	fixture_link(&network, "cd", 10, 0);
	fixture_demand(&network, "ab", 2);
	fixture_demand(&network, "ba", 1);
	fixture_demand(&network, "ad", 1);
	for (enum solve_routing routing = 0; routing < SOLVE_ROUTING_COUNT; routing++)
		ck_assert_double_eq_tol(assert_fault(&network, routing, SOLVE_SPLIT,
						     "no path from b to a, from a to d"),
					0.5, 1e-9);
	network_free(&network);
}
END_TEST

START_TEST(no_traffic_is_no_fault)
{
	struct network network = fixture_three_paths(0);

	fixture_demand(&network, "cc", 5);

	struct solution solution = solve(&network, SOLVE_OPTIMUM,
					 &(struct solve_options){.method = (enum solve_method)_i});

	ck_assert_int_eq(solution.status, SOLVE_OK);
	ck_assert(isnan(solution.mean_delay_ms) && isnan(solution.gap) && isnan(solution.loss));
	ck_assert(isinf(solve_multiple(&network, SOLVE_OPTIMUM, &one_ms).low));
	solution_free(&solution);
	network_free(&network);
}
END_TEST

/* Scaled to `fill` of what it can carry. */
static struct network random_network(uint64_t seed, size_t routers, double fill)
{
	struct network network = fixture_random(seed, routers, 3 * routers);
	const struct multiple multiple = solve_multiple(&network, SOLVE_OPTIMUM, &one_ms);

	ck_assert_msg(multiple.high >= multiple.low && multiple.high < 1.002 * multiple.low,
		      "seed %" PRIu64 ": the multiple is from %g to %g", seed, multiple.low,
		      multiple.high);
	ck_assert_double_le(solve_multiple(&network, SOLVE_ECMP, &one_ms).low,
			    multiple.high * (1 + 1e-9));
	network_scale_demands(&network, fill * multiple.low);
	return network;
}

START_TEST(random_networks_have_certificates_that_hold)
{
	static const double fills[] = {0.01, 0.5, 0.8, 0.9, 0.97};

	for (uint64_t seed = 1; seed <= RANDOM_NETWORKS; seed++) {
		const double fill = fills[seed % COUNT_OF(fills)];
		struct network network = random_network(seed, 3 + seed % 23, fill);
		struct solution solution = solve(&network, SOLVE_OPTIMUM, &one_ms);

		assert_certified(&network, &solution, 1e-5, seed);
		solution_free(&solution);
		network_scale_demands(&network, 1.01 / fill);
		solution = solve(&network, SOLVE_OPTIMUM, &one_ms);
		ck_assert_msg(solution.status == SOLVE_OVERLOAD &&
				      strstr(solution.fault, " -> ") != NULL,
			      "seed %" PRIu64 ": no link is blamed", seed);
		solution_free(&solution);
		network_free(&network);
	}
}
END_TEST

/* A loop would strand traffic, and so break the certificate. */
START_TEST(gallager_solves_random_networks_with_an_eta_of_its_own)
{
	for (uint64_t seed = 1; seed <= 20; seed++) {
		struct network network = random_network(seed, 4 + seed % 7, 0.7);
		struct solution solution =
			solve(&network, SOLVE_OPTIMUM,
			      &(struct solve_options){.burst_us = 1000, .method = METHOD_GALLAGER});

		assert_certified(&network, &solution, 1e-3, seed);
		solution_free(&solution);
		network_free(&network);
	}
}
END_TEST

Suite *test_suite(void)
{
	Suite *suite = suite_create("solve: networks");
	TCase *cases = tcase_create("networks");

	tcase_add_test(cases, three_paths_has_equal_marginal_delays);
	tcase_add_test(cases, largest_multiples_bracket_the_cut);
	tcase_add_test(cases, ecmp_splits_evenly_at_each_router_and_follows_cost);
	tcase_add_test(cases, a_slow_link_has_the_burst_time_of_one_packet);
	tcase_add_test(cases, the_internet_is_behind_every_gateway);
	tcase_add_test(cases, events_change_the_network_from_their_time_on);
	tcase_add_test(cases, demands_that_do_not_fit_name_the_bottleneck_alone);
	tcase_add_test(cases, demands_that_just_fill_a_cut_do_not_fit);
	tcase_add_test(cases, full_links_in_a_row_drop_the_excess_once);
	tcase_add_test(cases, a_split_network_names_the_routers);
	tcase_add_loop_test(cases, no_traffic_is_no_fault, METHOD_MULTIPLIERS, METHOD_PRICES + 1);
	tcase_add_test(cases, random_networks_have_certificates_that_hold);
	tcase_add_test(cases, gallager_solves_random_networks_with_an_eta_of_its_own);
	suite_add_tcase(suite, cases);
	return suite;
}
