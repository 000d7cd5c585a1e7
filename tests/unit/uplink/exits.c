/* An exit's health from echoes, its rates from counters, and the choice between exits. */
#include "proto/uplink/internal.h"
#include "tests/unit/unit.h"

#define STEP_US (10 * MILLISECOND_US)

/* An exit whose probe hosts answer within the step. */
struct line {
	struct health health;
	struct health_demand demand;
	uint64_t now_us;
	unsigned alive; /* the hosts that answer, as bits */
	bool full;
	unsigned echoes;
};

static void line_step(struct line *line)
{
	struct health *health = &line->health;
	const uint64_t sent_us = line->now_us;
	uint16_t sequences[UPLINK_PROBES_MAX] = {0};

	line->now_us += STEP_US;
	health_judge(health, line->full, sent_us);
	if (health_due_at_us(health, line->demand) > sent_us)
		return;

	const unsigned asked = health_choose(health, sent_us);

	for (size_t i = 0; i < health->host_count; i++)
		if (asked >> i & 1) {
			sequences[i] = health_ask(health, i, sent_us);
			line->echoes++;
		}
	for (size_t i = 0; i < health->host_count; i++)
		if ((asked & line->alive) >> i & 1)
			health_answer(health, i, sequences[i], LOAD_IDLE, line->now_us);
}

/* Returns for how long it ran: until the state is reached, or for `most_us`. */
static uint64_t line_until(struct line *line, enum liveness_state state, uint64_t most_us)
{
	const uint64_t start_us = line->now_us;

	while (line->health.liveness.state != state && line->now_us < start_us + most_us)
		line_step(line);
	return line->now_us - start_us;
}

static void line_run(struct line *line, uint64_t duration_us)
{
	for (uint64_t i = 0; i < duration_us / STEP_US; i++)
		line_step(line);
}

static struct line line_up(void)
{
	struct line line = {.now_us = SECOND_US, .alive = 3};

	health_start(&line.health, 2);
	line_run(&line, 3 * SECOND_US);
	ck_assert_int_eq(line.health.liveness.state, LIVENESS_UP);
	return line;
}

START_TEST(a_failure_is_known_within_two_seconds_at_any_phase)
{
	struct line line = line_up();

	line_run(&line, (uint64_t)_i * 5 * STEP_US);
	line.alive = 0;
	ck_assert_uint_lt(line_until(&line, LIVENESS_DOWN, 9 * SECOND_US), 1700 * MILLISECOND_US);
}
END_TEST

START_TEST(one_dead_host_is_no_failure_and_costs_no_more_echoes)
{
	struct line line = line_up();

	line.alive = 1U << !line.health.host;
	line.echoes = 0;
	ck_assert_uint_eq(line_until(&line, LIVENESS_SUSPECT, 60 * SECOND_US), 60 * SECOND_US);
	ck_assert_uint_le(line.echoes, 125);

	line.demand.standby = true;
	line.echoes = 0;
	line_run(&line, 60 * SECOND_US);
	ck_assert_uint_le(line.echoes, 7);
}
END_TEST

START_TEST(a_full_exit_is_excused_but_not_for_ever)
{
	struct line line = line_up();

	line.alive = 0;
	line.full = true;

	const uint64_t took_us = line_until(&line, LIVENESS_DOWN, 60 * SECOND_US);

	ck_assert_uint_gt(took_us, 10 * SECOND_US);
	ck_assert_uint_lt(took_us, 12 * SECOND_US);
}
END_TEST

START_TEST(each_flap_makes_recovery_take_longer)
{
	struct line line = line_up();
	uint64_t last_us = SECOND_US;

	for (int flap = 0; flap < 4; flap++) {
		line.alive = 0;
		line_until(&line, LIVENESS_DOWN, 9 * SECOND_US);
		line.alive = 3;

		const uint64_t took_us = line_until(&line, LIVENESS_UP, 99 * SECOND_US);

		ck_assert_uint_gt(took_us, last_us * 3 / 2);
		last_us = took_us;
	}
	line_run(&line, 90 * SECOND_US);
	health_fail(&line.health, line.now_us);
	ck_assert_uint_lt(line_until(&line, LIVENESS_UP, 99 * SECOND_US), 3 * SECOND_US);
}
END_TEST

START_TEST(connections_are_given_up_only_if_another_exit_is_answered)
{
	struct line line = line_up();
	struct line witness = line_up();

	line.alive = 0;
	line_run(&line, 5 * SECOND_US);
	ck_assert(!health_is_lost(&line.health, &witness.health, line.now_us));
	line_run(&witness, 5 * SECOND_US);
	ck_assert(health_is_lost(&line.health, &witness.health, line.now_us));
}
END_TEST

START_TEST(an_answer_counts_once_and_only_from_the_host_asked)
{
	struct health health;

	health_start(&health, 2);

	const uint16_t sequence = health_ask(&health, 0, 1);

	ck_assert(!health_answer(&health, 1, sequence, LOAD_IDLE, 2));
	ck_assert(!health_answer(&health, 0, sequence + ECHOES_REMEMBERED, LOAD_IDLE, 2));
	ck_assert_int_eq(health.liveness.state, LIVENESS_CHECKING);
	ck_assert(health_answer(&health, 0, sequence, LOAD_IDLE, 2));
	ck_assert(!health_answer(&health, 0, sequence, LOAD_IDLE, 3));
}
END_TEST

struct traffic {
	double bps[DIRECTIONS];
	unsigned flows[DIRECTIONS];
	double queue_us;
};

static void carry_unprobed(struct rates *rates, struct traffic traffic)
{
	uint64_t bytes[DIRECTIONS];

	for (size_t i = 0; i < DIRECTIONS; i++)
		bytes[i] = rates->directions[i].load.last.sent_bytes +
			   (uint64_t)(traffic.bps[i] / 8 / 50);
	rates_sample(rates, bytes, traffic.flows,
		     rates->directions[DOWNLOAD].load.last_at_us + 2 * STEP_US);
}

static void echo_now(struct rates *rates, double queue_us)
{
	const uint64_t now_us = rates->directions[DOWNLOAD].load.last_at_us;

	rates_echo(rates, (struct echo_timing){now_us, now_us, queue_us}, 0);
}

static void carry(struct rates *rates, struct traffic traffic, double seconds)
{
	for (int step = 0; step < seconds * 50; step++) {
		carry_unprobed(rates, traffic);
		echo_now(rates, traffic.queue_us);
	}
}

/* 0 while nothing is learnt. */
static double expected_bps(const struct rates *rates, size_t direction)
{
	return rates->directions[direction].capacity.learnt_bps;
}

START_TEST(a_standing_queue_shows_the_rate_of_its_own_direction)
{
	struct rates rates = {0};

	carry(&rates, (struct traffic){.bps = {5e6, 0.2e6}}, 5);
	ck_assert_double_eq(expected_bps(&rates, DOWNLOAD), 0);

	carry(&rates, (struct traffic){.bps = {20e6, 0.6e6}, .queue_us = 60e3}, 1);
	ck_assert_double_eq_tol(expected_bps(&rates, DOWNLOAD), 20e6, 0.5e6);
	ck_assert_double_eq(expected_bps(&rates, UPLOAD), 0);

	carry(&rates, (struct traffic){.bps = {5e6, 0.2e6}}, 1);
	carry(&rates, (struct traffic){.bps = {5e6, 2e6}, .queue_us = 60e3}, 2);
	ck_assert_double_eq_tol(expected_bps(&rates, DOWNLOAD), 20e6 * exp(3 * 0.02), 0.5e6);
	ck_assert_double_eq_tol(expected_bps(&rates, UPLOAD), 2e6, 0.1e6);
}
END_TEST

START_TEST(the_end_of_a_queue_does_not_lower_the_rate)
{
	struct rates rates = {0};

	carry(&rates, (struct traffic){.bps = {20e6, 0.6e6}, .queue_us = 60e3}, 1);
	carry(&rates, (struct traffic){.bps = {20e6, 0.6e6}, .queue_us = 60e3}, 0.02 * _i);
	/* No echo comes while the traffic stops. */
	for (int step = 0; step < 6; step++)
		carry_unprobed(&rates, (struct traffic){0});
	echo_now(&rates, 0);
	ck_assert_double_eq_tol(expected_bps(&rates, DOWNLOAD), 20e6, 0.5e6);
}
END_TEST

START_TEST(a_rate_that_falls_is_followed_and_later_tried_again)
{
	struct rates rates = {0};

	carry(&rates, (struct traffic){.bps = {21e6, 0.6e6}, .queue_us = 60e3}, 2);
	carry(&rates, (struct traffic){.bps = {7e6, 0.2e6}, .queue_us = 60e3}, 0.6);
	ck_assert_double_eq_tol(expected_bps(&rates, DOWNLOAD), 7e6, 1e6);
	carry(&rates, (struct traffic){0}, 60);
	ck_assert_double_gt(expected_bps(&rates, DOWNLOAD), 20.5e6);
}
END_TEST

START_TEST(with_no_queue_in_sight_more_flows_at_the_same_rate_show_it)
{
	struct rates rates = {0};

	carry(&rates, (struct traffic){.bps = {8e6, 0.2e6}, .flows = {1}}, 5);
	ck_assert_double_eq(expected_bps(&rates, DOWNLOAD), 0);
	carry(&rates, (struct traffic){.bps = {8e6, 0.2e6}, .flows = {3}}, 1);
	ck_assert_double_eq_tol(expected_bps(&rates, DOWNLOAD), 8e6, 0.2e6);
}
END_TEST

START_TEST(load_one_way_never_lowers_the_other_ways_rate)
{
	struct rates rates = {0};

	carry(&rates, (struct traffic){.bps = {4e6, 0}, .flows = {1}}, 2);
	carry(&rates, (struct traffic){.bps = {4e6, 5e6}, .flows = {1, 4}, .queue_us = 80e3}, 14);
	ck_assert_double_eq(expected_bps(&rates, DOWNLOAD), 0);
}
END_TEST

START_TEST(a_restored_rate_is_soon_tried_again)
{
	struct rates rates = {0};

	capacity_restore(&rates.directions[DOWNLOAD].capacity, 8e6);
	carry(&rates, (struct traffic){0}, 10);
	ck_assert_double_gt(expected_bps(&rates, DOWNLOAD), 100e6);
}
END_TEST

START_TEST(counters_that_start_again_are_no_traffic)
{
	struct rates rates = {0};

	carry(&rates, (struct traffic){.bps = {8e6, 0.2e6}}, 2);
	rates_sample(&rates, (uint64_t[]){0, 0}, (unsigned[]){0, 0},
		     rates.directions[DOWNLOAD].load.last_at_us + 999999);
	ck_assert_double_le(rates.directions[DOWNLOAD].load.record_bps, 8e6 + 1);
	ck_assert_double_le(rates_load_bps(&rates), 8.2e6);
}
END_TEST

/* A router with the uplinks a and b, which are up and have round trips of 20 ms. */
struct home {
	struct uplink_settings settings[2];
	struct exits exits;
	char letters[PLACING_RANKS + 1];
};

static void ignore_text(void *context, const char *text)
{
	(void)context, (void)text;
}

static void ignore_event(void *context, const struct router_event *event)
{
	(void)context, (void)event;
}

static void home_set_state(struct home *home, size_t uplink, enum liveness_state state)
{
	home->exits.list[uplink]->paths[IPV4].health.liveness.state = state;
}

static void home_start(struct home *home, double a_bps, double b_bps)
{
	static const struct exits_ops ops = {.store = ignore_text, .event = ignore_event};
	static const struct router_ops router_ops = {.event = ignore_event};
	struct router_params params = router_params_default();

	params.router_id = 1;
	*home = (struct home){.settings = {{.name = "a"}, {.name = "b"}}, .exits.ops = &ops};
	home->exits.router = router_new(&params, &router_ops, NULL, (uint8_t[SEED_SIZE]){0}, 1);
	exits_configure(&home->exits, home->settings, 2, 1);
	for (uint32_t i = 0; i < 2; i++) {
		struct exit *exit = home->exits.list[i];

		ck_assert_ptr_nonnull(exit);
		exit_set_link(&home->exits, exit,
			      &(struct exit_link){.ifindex = i + 1, .up = true, .routed = {true}});
		capacity_restore(&exit->rates.directions[DOWNLOAD].capacity,
				 i == 0 ? a_bps : b_bps);
		capacity_restore(&exit->rates.directions[UPLOAD].capacity, 5e6);
		exit->paths[IPV4].health.delays[0].round_trip_us = 20e3;
		home_set_state(home, i, LIVENESS_UP);
	}
}

static void home_free(struct home *home)
{
	router_free(home->exits.router);
	exits_free(&home->exits);
}

/* The exits of the next connections, as letters. */
static const char *order_of(struct home *home)
{
	unsigned *order = home->exits.orders[SCOPE_LOCAL][IPV4];

	memset(order, 0, PLACING_RANKS * sizeof(*order));
	choice_make(&home->exits);
	for (size_t i = 0; i < PLACING_RANKS; i++)
		home->letters[i] = "-ab"[order[i]];
	return home->letters;
}

START_TEST(connections_go_where_they_finish_first)
{
	struct home home;
	size_t to_smaller = 0;

	/* Those that start together share the uplinks about as the rates do. */
	home_start(&home, 21e6, 7e6);
	ck_assert_int_eq(order_of(&home)[0], 'a');
	for (size_t i = 0; i < PLACING_RANKS; i++)
		to_smaller += home.letters[i] == 'b';
	ck_assert_uint_eq(to_smaller, 2);

	carry(&home.exits.list[0]->rates,
	      (struct traffic){.bps = {21e6}, .flows = {4}, .queue_us = 60e3}, 1);
	ck_assert_int_eq(order_of(&home)[0], 'b');

	home.settings[1].penalty_us = 200 * MILLISECOND_US;
	ck_assert_int_eq(order_of(&home)[0], 'a');

	/* A configured rate is a ceiling. */
	home.settings[0].download_bps = 15000000;
	order_of(&home);
	ck_assert_double_eq(home.exits.list[0]->capacity_bps[DOWNLOAD], 15e6);
	home_free(&home);
}
END_TEST

START_TEST(an_endless_stream_does_not_outweigh_silence)
{
	struct home home;

	home_start(&home, 21e6, 7e6);
	connection_size_add(&home.exits.size, &(struct connection_size){.bytes = {1e10}});
	home_set_state(&home, 0, LIVENESS_SUSPECT);
	ck_assert_str_eq(order_of(&home), "bbbbbbbb");
	home_free(&home);
}
END_TEST

START_TEST(a_burst_is_spread_after_many_small_connections)
{
	struct home home;
	unsigned *order = home.exits.orders[SCOPE_LOCAL][IPV4];

	home_start(&home, 20e6, 20e6);
	connection_size_add(&home.exits.size, &(struct connection_size){.connections = 1000});
	/* Each rank favours the exit that has it, which is the first for all of them. */
	for (size_t i = 0; i < PLACING_RANKS; i++)
		order[i] = 1;
	choice_make(&home.exits);
	ck_assert_uint_ne(order[0], order[1]);
	home_free(&home);
}
END_TEST

START_TEST(a_longer_path_with_jitter_stops_being_a_queue)
{
	struct line line = line_up();

	for (unsigned i = 0; i < 700; i++) {
		const uint16_t sequence = health_ask(&line.health, 0, line.now_us);

		health_answer(&line.health, 0, sequence, LOAD_UNKNOWN,
			      line.now_us + 30000 + i % 3 * 1500);
		line.now_us += 500 * MILLISECOND_US;
	}
	ck_assert_double_eq_tol(line.health.delays[0].round_trip_us, 30e3, 1e3);
}
END_TEST

START_TEST(health_outranks_a_backup_and_silence_only_the_rates)
{
	static const struct {
		enum liveness_state main, backup;
		const char *order;
	} cases[] = {
		{LIVENESS_UP, LIVENESS_UP, "aaaaaaaa"},
		{LIVENESS_SUSPECT, LIVENESS_UP, "aaaaaaaa"},
		{LIVENESS_DOWN, LIVENESS_UP, "bbbbbbbb"},
		{LIVENESS_HELD_DOWN, LIVENESS_UP, "bbbbbbbb"},
		{LIVENESS_HELD_DOWN, LIVENESS_DOWN, "aaaaaaaa"},
		{LIVENESS_DOWN, LIVENESS_DOWN, "aaaaaaaa"},
	};
	struct home home;

	home_start(&home, 1e6, 1e9);
	home.settings[1].backup = true;
	for (size_t i = 0; i < COUNT_OF(cases); i++) {
		home_set_state(&home, 0, cases[i].main);
		home_set_state(&home, 1, cases[i].backup);
		ck_assert_str_eq(order_of(&home), cases[i].order);
	}
	home_free(&home);

	home_start(&home, 1e9, 1e6);
	home_set_state(&home, 0, LIVENESS_SUSPECT);
	ck_assert_str_eq(order_of(&home), "bbbbbbbb");
	for (size_t i = 0; i < 2; i++)
		exit_set_link(&home.exits, home.exits.list[i], &(struct exit_link){0});
	ck_assert_str_eq(order_of(&home), "--------");
	home_free(&home);
}
END_TEST

static void count_echo(void *context, const struct exit *exit, const struct icmp_echo *echo)
{
	(void)exit;
	((unsigned *)context)[echo->local.bytes[2]]++;
}

START_TEST(every_source_prefix_is_tried_on_each_uplink)
{
	static const struct exits_ops ops = {.send_echo = count_echo};
	unsigned echoes[40] = {0};
	struct source_prefix *sources = xcalloc(COUNT_OF(echoes), sizeof(*sources));
	struct home home;

	home_start(&home, 1e6, 1e6);
	for (size_t i = 0; i < 2; i++)
		health_set_hosts(&home.exits.list[i]->paths[IPV4].health, 1);
	for (size_t i = 0; i < COUNT_OF(echoes); i++) {
		sources[i].address = (struct address){FAMILY_IPV4, {10, 0, (uint8_t)i, 1}};
		sources[i].prefix = prefix_of(&sources[i].address, 24);
	}
	home.exits.ops = &ops;
	home.exits.context = echoes;
	home.exits.firewall_known = true;
	exits_set_sources(&home.exits, sources, COUNT_OF(echoes));
	for (uint64_t step = 0; step < 10; step++)
		sources_run(&home.exits, 2 * SECOND_US + step * STEP_US);
	for (size_t i = 0; i < COUNT_OF(echoes); i++)
		ck_assert_uint_eq(echoes[i], 2);
	home_free(&home);
}
END_TEST

Suite *test_suite(void)
{
	Suite *suite = suite_create("uplink");
	TCase *tests = tcase_create("exits");

	tcase_add_loop_test(tests, a_failure_is_known_within_two_seconds_at_any_phase, 0, 10);
	tcase_add_test(tests, one_dead_host_is_no_failure_and_costs_no_more_echoes);
	tcase_add_test(tests, a_full_exit_is_excused_but_not_for_ever);
	tcase_add_test(tests, each_flap_makes_recovery_take_longer);
	tcase_add_test(tests, connections_are_given_up_only_if_another_exit_is_answered);
	tcase_add_test(tests, an_answer_counts_once_and_only_from_the_host_asked);
	tcase_add_test(tests, a_standing_queue_shows_the_rate_of_its_own_direction);
	tcase_add_loop_test(tests, the_end_of_a_queue_does_not_lower_the_rate, 0, 5);
	tcase_add_test(tests, a_rate_that_falls_is_followed_and_later_tried_again);
	tcase_add_test(tests, with_no_queue_in_sight_more_flows_at_the_same_rate_show_it);
	tcase_add_test(tests, load_one_way_never_lowers_the_other_ways_rate);
	tcase_add_test(tests, a_restored_rate_is_soon_tried_again);
	tcase_add_test(tests, counters_that_start_again_are_no_traffic);
	tcase_add_test(tests, connections_go_where_they_finish_first);
	tcase_add_test(tests, an_endless_stream_does_not_outweigh_silence);
	tcase_add_test(tests, a_burst_is_spread_after_many_small_connections);
	tcase_add_test(tests, a_longer_path_with_jitter_stops_being_a_queue);
	tcase_add_test(tests, health_outranks_a_backup_and_silence_only_the_rates);
	tcase_add_test(tests, every_source_prefix_is_tried_on_each_uplink);
	suite_add_tcase(suite, tests);
	return suite;
}
