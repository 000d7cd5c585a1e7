/* The solvers against the figures and tables of the papers that they come from. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "network/solve/gallager.h"
#include "network/solve/relaxation.h"
#include "tests/unit/solve/fixture.h"

/* A link so wide that it costs `cost` whatever its load, given a burst time of 1 us. */
static size_t linear_link(struct network *network, const char *ends, double cost)
{
	return fixture_one_way(network, ends, 1e6, cost - 0.001);
}

struct iteration {
	struct problem problem;
	struct gallager gallager;
	double *share;
};

/* With no share set yet. */
static void iteration_start(struct iteration *iteration, const struct network *network)
{
	iteration->problem = problem_make(network, &(struct solve_options){.burst_us = 1});

	struct flows flows = flows_shortest(&iteration->problem, false);

	iteration->gallager = gallager_make(&flows);
	iteration->share = flows_of(&iteration->gallager.shares, 0);
	memset(iteration->share, 0, iteration->problem.arc_count * sizeof(double));
	flows_free(&flows);
}

static void iteration_free(struct iteration *iteration)
{
	gallager_free(&iteration->gallager);
	problem_free(&iteration->problem);
}

static double iteration_total(const struct iteration *iteration)
{
	double total = 0;

	for (size_t a = 0; a < iteration->problem.arc_count; a++)
		total += iteration->gallager.flows.load[a] * iteration->gallager.prices[a];
	return total;
}

START_TEST(gallager_figures_6_and_7_an_idle_router_optimises_too)
{
	struct network network = fixture_make("1234");
	const size_t direct = linear_link(&network, "14", 3);
	const size_t to_2 = linear_link(&network, "12", 1);
	const size_t to_3 = linear_link(&network, "23", 2);
	const size_t from_3 = linear_link(&network, "34", 1);
	const size_t from_2 = linear_link(&network, "24", 1);
	const double r = 5;
	struct iteration it;

	fixture_demand(&network, "14", r);
	iteration_start(&it, &network);
	it.share[direct] = it.share[to_3] = it.share[from_3] = 1;
	ck_assert(gallager_route(&it.gallager));
	ck_assert_double_eq_tol(iteration_total(&it), 3 * r, 1e-6);

	/* Router 1 sees nothing to gain until router 2 has changed its mind. */
	ck_assert(gallager_step(&it.gallager, 1));
	ck_assert_double_eq(it.share[direct], 1);
	ck_assert_double_eq(it.share[from_2], 1);

	/* Then it moves eta * excess / traffic a step. */
	ck_assert(gallager_step(&it.gallager, 1));
	ck_assert_double_eq_tol(it.share[to_2], 1 / r, 1e-6);
	for (int i = 0; i < 5; i++)
		ck_assert(gallager_step(&it.gallager, 1));
	ck_assert_double_eq_tol(iteration_total(&it), 2 * r, 1e-6);
	iteration_free(&it);
	network_free(&network);
}
END_TEST

/* In the figure the link from 1 to 3 costs 1, a tie. At 0.5, only the block keeps router 1 off. */
START_TEST(gallager_figure_10_an_improper_link_blocks_its_router)
{
	struct network network = fixture_make("1234");
	const size_t a12 = linear_link(&network, "12", 2);
	const size_t a13 = linear_link(&network, "13", _i == 0 ? 1 : 0.5);
	const size_t a24 = linear_link(&network, "24", 2);
	const size_t a31 = linear_link(&network, "31", 1);
	const size_t a34 = linear_link(&network, "34", 1);
	const double marginal[] = {4, 2, 3, 0};
	const double eta = 0.01;
	struct iteration it;

	fixture_demand(&network, "14", 1);
	fixture_demand(&network, "34", 1);
	iteration_start(&it, &network);
	it.share[a12] = it.share[a24] = 1;
	it.share[a31] = it.share[a34] = 0.5;
	ck_assert(gallager_route(&it.gallager));
	gallager_evaluate(&it.gallager, 0, eta);
	for (size_t i = 0; i < 4; i++) {
		ck_assert_double_eq_tol(it.gallager.marginal[i], marginal[i], 1e-6);
		ck_assert(it.gallager.blocked[i] == (i == 2));
	}
	for (int i = 0; i < 200; i++) {
		ck_assert(gallager_step(&it.gallager, eta));
		ck_assert(it.share[a13] == 0 || it.share[a31] == 0);
	}
	ck_assert_double_eq_tol(it.share[a13], 1, 1e-9);
	iteration_free(&it);
	network_free(&network);
}
END_TEST

START_TEST(gallager_settles_with_a_small_eta_and_not_with_a_large_one)
{
	struct network network = fixture_three_paths(28);
	struct solve_options options = {.burst_us = 1000, .method = METHOD_GALLAGER, .step = 0.01};
	struct solution small = solve(&network, SOLVE_OPTIMUM, &options);

	options.step = 10;

	struct solution large = solve(&network, SOLVE_OPTIMUM, &options);

	assert_certified(&network, &small, 1e-3, 0);
	ck_assert_double_eq(small.step, 0.01);
	ck_assert_int_eq(large.status, SOLVE_UNSETTLED);
	ck_assert_ptr_nonnull(
		strstr(large.fault, "eta is too large: iteration 1 overloads a -> b"));
	solution_free(&small);
	solution_free(&large);
	network_free(&network);
}
END_TEST

static const struct {
	double c24;
	double flows[5]; /* 13, 21, 24, 32, 34 */
	double potentials[4];
} dual_tables[] = {
	{4, {6.894, 0.894, 3.106, 0, 6.894}, {3.189, 3.477, 0.970, 0}},
	{8, {6, 0, 4, 0, 6}, {2.250, 1.000, 0.750, 0}},
	{16, {6, 0, 4.672, 0.672, 5.328}, {2.114, 0.412, 0.614, 0}},
};

static const struct solve_options dual_methods[] = {
	{.objective = OBJECTIVE_DUAL, .beta = 1, .method = METHOD_POTENTIALS, .step = 0.05},
	{.objective = OBJECTIVE_DUAL, .beta = 1, .method = METHOD_POTENTIALS},
	{.objective = OBJECTIVE_DUAL, .beta = 1, .method = METHOD_PRICES, .gap = 3e-5},
	{.objective = OBJECTIVE_DUAL, .beta = 1, .method = METHOD_GALLAGER, .gap = 1e-7},
	{.objective = OBJECTIVE_DUAL, .beta = 1, .gap = 1e-7},
};

START_TEST(dual_tables_1_to_3)
{
	struct network network = fixture_make("1234");

	fixture_one_way(&network, "13", 10, 0);
	fixture_one_way(&network, "21", 4, 0);
	fixture_one_way(&network, "24", dual_tables[_i].c24, 0);
	fixture_one_way(&network, "32", 4, 0);
	fixture_one_way(&network, "34", 14, 0);
	fixture_demand(&network, "14", 6);
	fixture_demand(&network, "24", 4);
	for (size_t m = 0; m < COUNT_OF(dual_methods); m++) {
		struct solution solution = solve(&network, SOLVE_OPTIMUM, &dual_methods[m]);

		ck_assert_msg(solution.status == SOLVE_OK, "method %zu: %s", m, solution.fault);
		for (size_t i = 0; i < 5; i++)
			assert_mbit(solution, 2 * i, dual_tables[_i].flows[i], 0.01);
		for (size_t i = 0; i < 4 && dual_methods[m].method == METHOD_POTENTIALS; i++)
			ck_assert_double_eq_tol(solution.potentials[i],
						dual_tables[_i].potentials[i], 0.01);
		solution_free(&solution);
	}
	network_free(&network);
}
END_TEST

START_TEST(dual_beta_moves_traffic_from_an_even_split_to_the_larger_link)
{
	struct network network = fixture_make("ab");
	const size_t narrow = fixture_one_way(&network, "ab", 5, 0);
	const size_t wide = fixture_one_way(&network, "ab", 15, 0);
	/* They solve F / (5 - F)^beta = (8 - F) / (7 + F)^beta, for beta from 0 up. */
	const double on_narrow[] = {4, 2, 1.314, 0.942};

	fixture_demand(&network, "ab", 8);

	struct solution solution = solve(&network, SOLVE_OPTIMUM,
					 &(struct solve_options){.objective = OBJECTIVE_DUAL,
								 .beta = _i,
								 .method = METHOD_POTENTIALS});
	const double f = solution.load_bps[narrow] / 1e6;

	ck_assert_int_eq(solution.status, SOLVE_OK);
	ck_assert_double_eq_tol(f / pow(5 - f, _i) / ((8 - f) / pow(7 + f, _i)), 1, 1e-3);
	assert_mbit(solution, narrow, on_narrow[_i], 0.01);
	assert_mbit(solution, wide, 8 - on_narrow[_i], 0.01);
	solution_free(&solution);
	network_free(&network);
}
END_TEST

/* The demands of the paper's second example, whose capacities are not in its text. */
START_TEST(dual_prices_agree_with_the_primal_solver)
{
	static const struct {
		const char *ends;
		double mbit;
	} links[] = {{"12", 12}, {"13", 16}, {"24", 24}, {"25", 20}, {"34", 10}, {"35", 22},
		     {"46", 18}, {"47", 10}, {"48", 12}, {"56", 8},  {"57", 22}, {"58", 14}},
	  demands[] = {{"16", 6}, {"18", 8}, {"26", 8}, {"28", 6}, {"27", 10}, {"37", 10}};
	/* The paper's constant steps stop short, and the shrinking ones go on. */
	static const struct {
		double steps;
		double gap;
		double tolerance;
	} runs[] = {{0.01, 0.01, 0.2}, {0, 2e-4, 0.02}};
	struct network network = fixture_make("12345678");
	struct solve_options options = {.objective = OBJECTIVE_DUAL, .beta = 1, .gap = 1e-8};

	for (size_t i = 0; i < COUNT_OF(links); i++)
		fixture_one_way(&network, links[i].ends, links[i].mbit, 0);
	for (size_t i = 0; i < COUNT_OF(demands); i++)
		fixture_demand(&network, demands[i].ends, demands[i].mbit);

	struct solution primal = solve(&network, SOLVE_OPTIMUM, &options);

	options.method = METHOD_PRICES;
	options.step = options.epsilon = runs[_i].steps;
	options.gap = runs[_i].gap;

	struct solution dual = solve(&network, SOLVE_OPTIMUM, &options);

	options.method = METHOD_POTENTIALS;

	struct solution refused = solve(&network, SOLVE_OPTIMUM, &options);

	ck_assert_int_eq(primal.status, SOLVE_OK);
	ck_assert_msg(dual.status == SOLVE_OK, "%s", dual.fault);
	for (size_t i = 0; i < COUNT_OF(links); i++)
		assert_mbit(dual, 2 * i, primal.load_bps[2 * i] / 1e6, runs[_i].tolerance);
	ck_assert_ptr_nonnull(strstr(refused.fault, "several destinations"));
	solution_free(&primal);
	solution_free(&dual);
	solution_free(&refused);
	network_free(&network);
}
END_TEST

/* The cheapest path, s a b t, is in no cheapest flow of 2: the method has to take traffic back. */
START_TEST(relaxation_finds_the_cheapest_flow_within_capacities)
{
	struct network network = fixture_make("sabt");
	const char *const ends[] = {"sa", "ab", "bt", "sb", "at"};
	const double costs[] = {1, 0, 1, 0, 1, 0, 5, 0, 5, 0};
	const double expected[] = {1, 0, 1, 1, 1};
	double amount[COUNT_OF(costs)];

	for (size_t i = 0; i < COUNT_OF(ends); i++)
		fixture_one_way(&network, ends[i], 1, 0);
	fixture_demand(&network, "st", 2);

	struct problem problem = problem_make(&network, &(struct solve_options){0});

	relaxation_solve(&problem, &problem.commodities[0], costs, _i == 0 ? 0.01 : 1e-300, amount);
	for (size_t i = 0; i < COUNT_OF(ends); i++)
		ck_assert_double_eq_tol(amount[2 * i], expected[i], 1e-9);
	problem_free(&problem);
	network_free(&network);
}
END_TEST

/* For each objective: the load on the direct route, and the mean delay in seconds. */
static const struct {
	double load;
	double selfish[2];
	double optimal[2];
} agnew_table[] = {
	{0.2, {0.200, 1.250}, {0.200, 1.250}},	 {0.5, {0.500, 2.000}, {0.352, 1.730}},
	{1.0, {0.618, 2.618}, {0.531, 2.484}},	 {1.5, {0.781, 4.562}, {0.754, 4.499}},
	{1.8, {0.905, 10.525}, {0.900, 10.500}},
};

START_TEST(agnew_table_1)
{
	struct network network = fixture_make("ab");
	const size_t direct = fixture_link(&network, "ab", 1, 0);

	fixture_link(&network, "ab", 1, 1000);
	fixture_demand(&network, "ab", agnew_table[_i].load);
	for (enum solve_objective goal = OBJECTIVE_DELAY; goal <= OBJECTIVE_SELFISH; goal++) {
		const double *row =
			goal == OBJECTIVE_DELAY ? agnew_table[_i].optimal : agnew_table[_i].selfish;
		struct solution solution =
			solve(&network, SOLVE_OPTIMUM,
			      &(struct solve_options){
				      .burst_us = SECOND_US, .objective = goal, .gap = 1e-9});

		assert_mbit(solution, direct, row[0], 0.002);
		ck_assert_double_eq_tol(solution.mean_delay_ms / 1e3, row[1], 0.002);
		solution_free(&solution);
	}
	network_free(&network);
}
END_TEST

/* Sends from `ends[0]` to `ends[1]`; an idle link's delay is its cost. */
static struct solution shortest_path(struct network *network, const char *ends)
{
	network->demand_count = 0;
	free(network->demands);
	network->demands = NULL;
	fixture_demand(network, ends, 1);
	return solve(network, SOLVE_SHORTEST, &(struct solve_options){.burst_us = 1});
}

static size_t textbook_link(struct network *network, const char *ends, double cost)
{
	return fixture_link(network, ends, 1e6, cost - 0.001);
}

START_TEST(textbook_link_state_example)
{
	struct network network = fixture_make("uvwxyz");
	const size_t uv = textbook_link(&network, "uv", 2);
	const size_t ux = textbook_link(&network, "ux", 1);
	const char *const others[] = {"uw", "vx", "vw", "xw", "xy", "wy", "wz", "yz"};
	const double costs[] = {5, 2, 3, 3, 1, 1, 5, 2};
	const double distances[] = {2, 3, 1, 2, 4};

	for (size_t i = 0; i < COUNT_OF(others); i++)
		textbook_link(&network, others[i], costs[i]);
	for (size_t i = 0; i < COUNT_OF(distances); i++) {
		struct solution solution = shortest_path(&network, (char[]){'u', "vwxyz"[i]});

		ck_assert_double_eq_tol(solution.mean_delay_ms, distances[i], 1e-6);
		assert_mbit(solution, i == 0 ? uv : ux, 1, 1e-9);
		solution_free(&solution);
	}
	network_free(&network);
}
END_TEST

START_TEST(textbook_distance_vector_example)
{
	struct network network = fixture_make("xyz");
	const size_t xy = textbook_link(&network, "xy", 2);

	textbook_link(&network, "yz", 1);
	textbook_link(&network, "xz", 7);

	struct solution solution = shortest_path(&network, "xz");

	ck_assert_double_eq_tol(solution.mean_delay_ms, 3, 1e-6);
	assert_mbit(solution, xy, 1, 1e-9);
	solution_free(&solution);
	network_free(&network);
}
END_TEST

Suite *test_suite(void)
{
	Suite *suite = suite_create("solve: papers");
	TCase *cases = tcase_create("papers");

	tcase_add_test(cases, gallager_figures_6_and_7_an_idle_router_optimises_too);
	tcase_add_loop_test(cases, gallager_figure_10_an_improper_link_blocks_its_router, 0, 2);
	tcase_add_test(cases, gallager_settles_with_a_small_eta_and_not_with_a_large_one);
	tcase_add_loop_test(cases, dual_tables_1_to_3, 0, COUNT_OF(dual_tables));
	tcase_add_loop_test(cases, dual_beta_moves_traffic_from_an_even_split_to_the_larger_link, 0,
			    4);
	tcase_add_loop_test(cases, dual_prices_agree_with_the_primal_solver, 0, 2);
	tcase_add_loop_test(cases, relaxation_finds_the_cheapest_flow_within_capacities, 0, 2);
	tcase_add_loop_test(cases, agnew_table_1, 0, COUNT_OF(agnew_table));
	tcase_add_test(cases, textbook_link_state_example);
	tcase_add_test(cases, textbook_distance_vector_example);
	suite_add_tcase(suite, cases);
	return suite;
}
