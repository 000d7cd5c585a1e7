/* The parts of measuring a link, one at a time. */
#include <stdlib.h>

#include "lib/draw.h"
#include "proto/measure/damping.h"
#include "proto/measure/link.h"
#include "tests/unit/unit.h"

#define ROUND_US (100 * MILLISECOND_US)

START_TEST(offered_load_counts_drops_and_a_growing_queue)
{
	struct load load = {0};

	load_sample(&load, 0, &(struct link_counters){0});
	load_sample(&load, ROUND_US,
		    &(struct link_counters){.sent_bytes = 100000,
					    .sent_packets = 100,
					    .dropped_packets = 20,
					    .backlog_bytes = 30000});
	load_end_round(&load, 8e6);
	ck_assert_double_eq_tol(load.recent_bps, 12e6, 1);
	ck_assert(load.busy);

	/* A new qdisc counts from 0 again, which is not traffic of 2^64 bytes. */
	load_sample(&load, 2 * ROUND_US,
		    &(struct link_counters){.sent_bytes = 10, .sent_packets = 1});
	load_end_round(&load, 8e6);
	ck_assert_double_le(load.offered_bps, 12e6);
}
END_TEST

START_TEST(our_own_packets_are_not_traffic)
{
	struct load load = {0};

	load_sample(&load, 0, &(struct link_counters){0});
	load.control_bytes = 5000;
	load.control_packets = 5;
	load_sample(&load, ROUND_US,
		    &(struct link_counters){.sent_bytes = 5000, .sent_packets = 5});
	load_end_round(&load, 1e6);
	ck_assert(!load.busy);
}
END_TEST

/* The neighbour's clock is far off ours, wraps during the test, and runs 200 ppm fast. */
static bool exchange(struct delay *delay, uint64_t now_us, uint32_t out_us, uint32_t back_us)
{
	const uint32_t offset_us = UINT32_MAX - 50000 + (uint32_t)(now_us / 5000);

	return delay_sample(delay, now_us, out_us + offset_us, back_us - offset_us, LOAD_UNKNOWN);
}

START_TEST(a_queue_is_put_on_its_own_direction_despite_drift)
{
	struct delay delay = {0};
	uint64_t now_us = 0;

	for (; now_us < 600 * SECOND_US; now_us += ROUND_US)
		exchange(&delay, now_us, 5000, 5000);
	ck_assert_double_eq(delay.round_trip_us, 10000);
	exchange(&delay, now_us, 5000, 45000);
	ck_assert_double_le(delay.queue_us, 100);
	exchange(&delay, now_us + ROUND_US, 35000, 5000);
	ck_assert_double_eq_tol(delay.queue_us, 30000, 100);
}
END_TEST

START_TEST(a_flat_rise_is_distance_and_a_breathing_one_is_not)
{
	struct delay flat = {0}, breathing = {0};

	exchange(&flat, 0, 5000, 5000);
	exchange(&breathing, 0, 5000, 5000);
	for (uint32_t round = 1; round < 30; round++) {
		exchange(&flat, round * ROUND_US, 25000, 25000);
		exchange(&breathing, round * ROUND_US, 25000 + round % 3 * 4000, 5000);
	}
	ck_assert_double_eq(flat.round_trip_us, 50000);
	ck_assert_double_le(flat.queue_us, 100);
	ck_assert_double_eq(breathing.round_trip_us, 10000);
}
END_TEST

static bool deliver(struct capacity *capacity, double delivered_bps, double queue_us)
{
	return capacity_update(
		capacity,
		&(struct delivery){.span_s = 0.1, .rate_bps = delivered_bps, .queue_us = queue_us},
		50e6);
}

START_TEST(capacity_follows_down_and_back_up_to_the_ceiling)
{
	struct capacity capacity = {0};

	deliver(&capacity, 20e6, 0);
	ck_assert_double_eq(capacity.learnt_bps, 0);
	deliver(&capacity, 20e6, 40000);
	ck_assert_double_eq(capacity.learnt_bps, 20e6);
	deliver(&capacity, 8e6, 100000);
	ck_assert_double_eq(capacity.learnt_bps, 8e6);

	int rounds = 0;

	for (; capacity.learnt_bps > 0 && rounds < 300; rounds++)
		deliver(&capacity, 0.8 * capacity.learnt_bps, 0);
	ck_assert_int_lt(rounds, 300);
	ck_assert_int_gt(rounds, 50);
}
END_TEST

START_TEST(a_queue_that_ignores_the_load_is_distance)
{
	struct capacity capacity = {0};
	int round = 0;

	while (round < 9 && deliver(&capacity, 6e6 - round * 0.6e6, 20000))
		round++;
	ck_assert_int_lt(round, 9);
	ck_assert_double_eq(capacity.learnt_bps, 0);
}
END_TEST

/* A burst of 100 kB leaves between 25 and 50 ms, into a link of 8 Mbit/s. */
START_TEST(a_queue_follows_from_the_rate_and_the_rate_from_a_queue)
{
	struct load load = {0};

	for (uint64_t sample = 0; sample <= 4; sample++)
		load_sample(&load, sample * ROUND_US / 4,
			    &(struct link_counters){.sent_bytes = sample >= 2 ? 100000 : 0});
	ck_assert_double_eq_tol(load_queue_us(&load, 8e6, 0, 0), 25000, 1);
	ck_assert_double_eq_tol(load_queue_us(&load, 8e6, 60000, 70000), 30000, 1);
	ck_assert_double_eq_tol(load_least_rate_bps(&load, 0, ROUND_US, 100000, 25000), 8e6, 1);
}
END_TEST

START_TEST(jitter_is_what_comes_twice)
{
	struct delay delay = {0};

	exchange(&delay, 0, 5000, 5000);
	for (uint32_t round = 1; round <= 2; round++) {
		ck_assert_double_eq(delay.jitter_us, 0);
		exchange(&delay, round * ROUND_US, 25000, 5000);
		delay_count_jitter(&delay, LOAD_LIGHT, 0);
	}
	ck_assert_double_ge(delay.jitter_us, 19000);
}
END_TEST

/* Returns the number of packets that the check took. */
static unsigned mtu_check(struct mtu *mtu, unsigned real, double loss, uint64_t *random)
{
	unsigned trials = 0;

	for (mtu_start_check(mtu); mtu->checking; trials++)
		mtu_count_trial(mtu, mtu_trial_size(mtu) <= real && !draw_chance(random, loss),
				loss);
	return trials;
}

START_TEST(every_mtu_is_found_and_cheaply_confirmed)
{
	uint64_t random = 1;

	for (unsigned real = MTU_MIN - 1; real < 1500; real++) {
		struct mtu mtu = {.full = 1500};

		ck_assert_uint_le(mtu_check(&mtu, real, 0, &random), 21);
		ck_assert_uint_eq(mtu.found, max_u64(real, MTU_MIN));
		ck_assert_uint_le(mtu_check(&mtu, real, 0, &random), real < MTU_MIN ? 5 : 2);
		mtu_check(&mtu, 1500, 0, &random);
		ck_assert_uint_eq(mtu.found, 0);
		ck_assert_uint_eq(mtu_check(&mtu, 1500, 0, &random), 1);
	}
}
END_TEST

START_TEST(random_loss_is_no_short_mtu)
{
	struct mtu mtu = {.full = 1500};
	uint64_t random = 1;

	for (int check = 0; check < 5000; check++) {
		mtu_check(&mtu, 1500, check % 2 ? 0.3 : 0.5, &random);
		ck_assert_uint_eq(mtu.found, 0);
	}
}
END_TEST

/* An interval of 100 packets. True if it shows a policer. */
static bool offer(struct loss *loss, double offered_bps, double lost)
{
	return loss_count_data(
		loss,
		&(struct data_interval){.packets = 100, .lost = lost, .offered_bps = offered_bps});
}

START_TEST(loss_is_measured_and_forgotten)
{
	const double fraction = _i ? 0.3 : 0.02;
	struct loss loss = {0};
	uint64_t random = 1;
	double sum = 0;

	for (int round = 0; round < 200; round++) {
		double lost = 0;

		for (int packet = 0; packet < 100; packet++)
			lost += draw_chance(&random, fraction);
		ck_assert(!offer(&loss, 1e6 * (1 + round % 3), lost));
		sum += loss_fraction(&loss);
	}
	ck_assert_double_eq_tol(sum / 200, fraction, 0.15 * fraction);

	/* Hellos that never suffered say nothing of the cure. */
	for (int hello = 0; hello < 1000; hello++)
		loss_count_own(&loss, LOSS_HELLOS, 1, 0);
	ck_assert_double_gt(loss_fraction(&loss), 0);
	for (int trial = 0; trial < 32; trial++)
		loss_count_own(&loss, LOSS_TRIALS, 1, 0);
	ck_assert_double_eq(loss_fraction(&loss), 0);
}
END_TEST

START_TEST(jitter_that_has_ended_is_forgotten_under_load)
{
	struct delay delay = {0};

	for (uint32_t i = 0; i < 100; i++) {
		const bool jittery = i < 40;
		const enum load_level level = jittery ? LOAD_IDLE : LOAD_UNKNOWN;

		delay_sample(&delay, i * 100000ULL, 1000 + jittery * (i % 4) * 5000, 1000, level);
		delay_count_jitter(&delay, level, 0);
		ck_assert(i != 39 || delay.jitter_us > 15e3);
	}
	ck_assert_double_lt(delay.jitter_us, 1e3);
}
END_TEST

START_TEST(a_stray_loss_costs_nothing)
{
	struct loss loss = {0};

	for (int packet = 0; packet < 1000; packet++) {
		loss_count_own(&loss, LOSS_HELLOS, 1, packet % 100 < 2);
		ck_assert_double_eq(loss_fraction(&loss), 0);
	}
}
END_TEST

START_TEST(loss_that_returns_with_the_load_is_a_policers)
{
	const bool lost_at_light_load = _i;
	struct loss loss = {0};

	for (int interval = 0; interval < 50; interval++)
		ck_assert_msg(!offer(&loss, 10e6, 30), "a steady load cannot show a policer");
	for (int interval = 0; interval < 5; interval++)
		offer(&loss, 3e6, lost_at_light_load ? 30 : 0);
	offer(&loss, 9e6, 22);
	ck_assert(offer(&loss, 9e6, 22) == !lost_at_light_load);
	ck_assert((loss_fraction(&loss) > 0) == lost_at_light_load);
}
END_TEST

START_TEST(one_burst_of_losses_is_not_random_loss)
{
	struct loss loss = {0};

	for (int interval = 0; interval < 200; interval++) {
		offer(&loss, 1e6, interval % 50 == 0 ? 40 : 0);
		ck_assert_double_eq(loss_fraction(&loss), 0);
	}
}
END_TEST

/* As when a firewall at the far end drops large packets after its interface has counted them. */
START_TEST(data_that_seems_to_arrive_does_not_hide_lost_trials)
{
	struct loss loss = {0};

	for (int trial = 0; trial < 100; trial++) {
		loss_count_own(&loss, LOSS_TRIALS, 1, trial % 10 == 9);
		offer(&loss, 1e6, 0);
	}
	ck_assert_double_eq_tol(loss_fraction(&loss), 0.1, 0.03);
}
END_TEST

START_TEST(each_failure_lengthens_the_hold_until_it_fades)
{
	struct damping damping = {0};
	uint64_t now_us = 0, hold_us;

	damping_count_failure(&damping, now_us, "wlan0", 7);
	hold_us = damping_hold_us(&damping, now_us, "wlan0", 7);
	ck_assert_uint_eq(hold_us, 2 * SECOND_US);
	for (int failure = 0; failure < 6; failure++) {
		damping_count_failure(&damping, now_us += SECOND_US, "wlan0", 7);
		ck_assert_uint_gt(damping_hold_us(&damping, now_us, "wlan0", 7), hold_us);
		hold_us = damping_hold_us(&damping, now_us, "wlan0", 7);
	}
	ck_assert_uint_eq(damping_hold_us(&damping, now_us, "wlan0", 8), 0);
	ck_assert_uint_eq(damping_hold_us(&damping, now_us, "wlan1", 7), 0);
	ck_assert_uint_eq(damping_hold_us(&damping, now_us + 240 * SECOND_US, "wlan0", 7), 0);

	/* Six lengthenings so far, and ten in all. */
	for (int failure = 6; failure < 10; failure++) {
		damping_count_failure(&damping, now_us += SECOND_US, "wlan0", 7);
		ck_assert_uint_gt(damping_hold_us(&damping, now_us, "wlan0", 7), hold_us);
		hold_us = damping_hold_us(&damping, now_us, "wlan0", 7);
	}
	for (int failure = 10; failure < 20; failure++)
		damping_count_failure(&damping, now_us += SECOND_US, "wlan0", 7);
	ck_assert_uint_eq(damping_hold_us(&damping, now_us, "wlan0", 7), 30 * SECOND_US);

	damping_count_failure(&damping, now_us + 600 * SECOND_US, "wlan1", 7);
	ck_assert_uint_eq(damping.count, 1);
	free(damping.list);
}
END_TEST

Suite *test_suite(void)
{
	Suite *suite = suite_create("measure");
	TCase *tests = tcase_create("links");

	tcase_add_test(tests, offered_load_counts_drops_and_a_growing_queue);
	tcase_add_test(tests, our_own_packets_are_not_traffic);
	tcase_add_test(tests, a_queue_is_put_on_its_own_direction_despite_drift);
	tcase_add_test(tests, a_flat_rise_is_distance_and_a_breathing_one_is_not);
	tcase_add_test(tests, capacity_follows_down_and_back_up_to_the_ceiling);
	tcase_add_test(tests, a_queue_that_ignores_the_load_is_distance);
	tcase_add_test(tests, a_queue_follows_from_the_rate_and_the_rate_from_a_queue);
	tcase_add_test(tests, jitter_is_what_comes_twice);
	tcase_add_test(tests, every_mtu_is_found_and_cheaply_confirmed);
	tcase_add_test(tests, random_loss_is_no_short_mtu);
	tcase_add_test(tests, a_stray_loss_costs_nothing);
	tcase_add_test(tests, jitter_that_has_ended_is_forgotten_under_load);
	tcase_add_test(tests, each_failure_lengthens_the_hold_until_it_fades);
	tcase_add_loop_test(tests, loss_is_measured_and_forgotten, 0, 2);
	tcase_add_loop_test(tests, loss_that_returns_with_the_load_is_a_policers, 0, 2);
	tcase_add_test(tests, one_burst_of_losses_is_not_random_loss);
	tcase_add_test(tests, data_that_seems_to_arrive_does_not_hide_lost_trials);
	suite_add_tcase(suite, tests);
	return suite;
}
