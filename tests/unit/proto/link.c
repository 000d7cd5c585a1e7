/* A whole link without a router: what its description makes of a pipe, and of drivers' counters. */
#include "proto/measure/link.h"
#include "lib/util.h"
#include "tests/unit/unit.h"

#define SAMPLE_US (25 * MILLISECOND_US)
#define ROUND_US (100 * MILLISECOND_US)
#define PACKET_BYTES 1500.0
#define DELAY_US 5000

/* A fluid flows through a hidden queue. Reports come back at once. */
struct pipe {
	double capacity_bps;
	double loss;
	double uncounted_bytes; /* of each packet, at the far end */
	double merged;		/* segments that it counts as one packet; 0: it merges none */
	uint64_t late_us;	/* every other reading there is so late */
	uint64_t lag_us;	/* our counters move only this often */
	uint32_t detour_us;	/* a longer path on the way out */
	bool far_counts;
	bool shared;

	uint64_t now_us;
	double sent_bytes, passed_bytes;
	struct link_counters counters;
	uint32_t sequence;
	unsigned probes;

	struct interface_info info;
	struct load load;
	struct link link;
};

static void pipe_open(struct pipe *pipe, double capacity_bps)
{
	*pipe = (struct pipe){.capacity_bps = capacity_bps, .far_counts = true, .info.mtu = 1500};
	pipe->link = (struct link){.info = &pipe->info, .load = &pipe->load};
	link_describe(&pipe->link, 0);
}

static double pipe_queue_us(const struct pipe *pipe)
{
	return (pipe->sent_bytes - pipe->passed_bytes) * 8e6 / pipe->capacity_bps;
}

static struct receipt pipe_arrival(const struct pipe *pipe, double rate_bps)
{
	const double late_bytes = (double)(pipe->probes % 2 * pipe->late_us) * rate_bps / 8e6;
	const double segments = (pipe->sent_bytes + late_bytes) * (1 - pipe->loss) / PACKET_BYTES;
	const double packets = segments / fmax(pipe->merged, 1);
	const double bytes = segments * PACKET_BYTES - packets * pipe->uncounted_bytes -
			     (segments - packets) * 66;

	return (struct receipt){
		.sequence = pipe->sequence,
		.clock_us = (uint32_t)((double)pipe->now_us + pipe_queue_us(pipe)),
		.bytes = pipe->far_counts ? 1 + (uint64_t)bytes : 0,
		.packets = pipe->far_counts ? 1 + (uint32_t)packets : 0,
	};
}

static void pipe_end_round(struct pipe *pipe, double rate_bps)
{
	struct link *link = &pipe->link;

	load_end_round(&pipe->load, link_bandwidth_bps(link));
	link_end_round(link, 0);

	const bool probes = probe_end_round(link, pipe->now_us, 0.1, true);

	pipe->load.sent_at_us = pipe->now_us;
	pipe->load.control_packets++;
	link_count_departure(link, ++pipe->sequence, (struct departure){.at_us = pipe->now_us});
	link_time(link, pipe->now_us, pipe->sequence,
		  DELAY_US + pipe->detour_us + (uint32_t)pipe_queue_us(pipe), DELAY_US, false);
	if (!probes)
		return;

	const struct receipt arrival = pipe_arrival(pipe, rate_bps);

	pipe->probes++;
	probe_count_departure(link, pipe->now_us, pipe->sequence, pipe->counters);
	probe_hear(link, &arrival, pipe->shared, 0);
}

static void pipe_run(struct pipe *pipe, double rate_bps, double seconds)
{
	for (long sample = lround(seconds * SECOND_US / SAMPLE_US); sample > 0; sample--) {
		pipe->now_us += SAMPLE_US;
		pipe->sent_bytes += rate_bps * SAMPLE_US / 8e6;
		pipe->passed_bytes = fmin(pipe->passed_bytes + pipe->capacity_bps * SAMPLE_US / 8e6,
					  pipe->sent_bytes);
		if (pipe->lag_us == 0 || pipe->now_us % pipe->lag_us == 0) {
			pipe->counters.sent_bytes = (uint64_t)pipe->sent_bytes + pipe->sequence;
			pipe->counters.sent_packets = (uint64_t)(pipe->sent_bytes / PACKET_BYTES);
		}
		load_sample(&pipe->load, pipe->now_us, &pipe->counters);
		if (pipe->now_us % ROUND_US == 0)
			pipe_end_round(pipe, rate_bps);
		link_describe_present(&pipe->link);
	}
}

START_TEST(a_queue_teaches_the_capacity_with_or_without_the_far_count)
{
	struct pipe pipe;

	pipe_open(&pipe, 10e6);
	pipe.far_counts = _i != 1;
	pipe.shared = _i == 2;
	pipe_run(&pipe, 8e6, 2);
	ck_assert_double_eq(pipe.link.capacity.learnt_bps, 0);
	pipe_run(&pipe, 13e6, 0.5);
	ck_assert_double_eq_tol(pipe.link.state.bandwidth_bps, 10e6, 0.2e6);
}
END_TEST

START_TEST(the_present_queue_is_known_between_timestamps)
{
	struct pipe pipe;

	pipe_open(&pipe, 10e6);
	pipe_run(&pipe, 8e6, 1);
	pipe_run(&pipe, 13e6, 0.5);
	for (int sample = 0; sample < 40; sample++) {
		pipe_run(&pipe, sample % 11 == 0 ? 50e6 : 1e6, 0.025);
		ck_assert_double_eq_tol(pipe.link.state.present_queue_us, pipe_queue_us(&pipe),
					8000);
	}
}
END_TEST

START_TEST(only_real_loss_counts_however_the_far_end_counts)
{
	static const struct pipe drivers[] = {
		{.merged = 0},	{.uncounted_bytes = 14}, {.uncounted_bytes = -4},
		{.merged = 20}, {.late_us = 15000},	 {.late_us = 80000},
	};
	const struct pipe *driver = &drivers[_i / 2];
	struct pipe pipe;

	pipe_open(&pipe, 100e6);
	pipe.loss = _i % 2 ? 0.04 : 0;
	pipe.uncounted_bytes = driver->uncounted_bytes;
	pipe.merged = driver->merged;
	pipe.late_us = driver->late_us;
	pipe_run(&pipe, 20e6, 5);
	ck_assert_double_le(pipe.link.state.loss, 2 * pipe.loss);
	ck_assert_double_ge(pipe.link.state.loss, 0.25 * pipe.loss);
	ck_assert_double_eq(pipe.link.capacity.learnt_bps, 0);
}
END_TEST

START_TEST(a_longer_path_is_distance_though_a_few_packets_count_unevenly)
{
	struct pipe pipe;

	pipe_open(&pipe, 100e6);
	pipe.late_us = 15000;
	pipe_run(&pipe, 100e3, 3);
	pipe.detour_us = 200000;
	pipe_run(&pipe, 100e3, 5);
	ck_assert_double_gt(pipe.link.state.delay_us, 100000);
	ck_assert_double_eq(pipe.link.capacity.learnt_bps, 0);
}
END_TEST

START_TEST(our_own_counters_may_lag)
{
	struct pipe pipe;

	pipe_open(&pipe, 100e6);
	pipe.lag_us = 2 * SECOND_US;
	pipe_run(&pipe, 0, 2);
	pipe_run(&pipe, 20e6, 3);
	for (int round = 0; round < 40; round++) {
		pipe_run(&pipe, 20e6, 0.1);
		ck_assert_double_eq_tol(pipe.link.state.load_bps, 20e6, 1e6);
		ck_assert_double_eq(pipe.link.state.loss, 0);
	}
}
END_TEST

START_TEST(a_count_that_misses_the_neighbors_hellos_lags)
{
	const uint64_t step_us = _i ? SECOND_US : 1;
	struct load load = {0};

	for (uint64_t now_us = 0; now_us < 10 * SECOND_US; now_us += 250 * MILLISECOND_US) {
		load.heard_at_us = now_us - (now_us > 0);
		load_sample(&load, now_us,
			    &(struct link_counters){.received_bytes = now_us / step_us});
		if (now_us > SECOND_US)
			ck_assert(load.received_lags == _i);
	}
}
END_TEST

START_TEST(probes_keep_to_their_budget)
{
	struct pipe pipe;

	pipe_open(&pipe, 1e6);
	pipe_run(&pipe, 0, 10);
	ck_assert_uint_eq(pipe.probes, 0);
	pipe_run(&pipe, 0.9e6, 10);
	ck_assert_uint_gt(pipe.probes, 10);
	ck_assert_uint_lt(pipe.probes, 30);
}
END_TEST

START_TEST(a_radio_is_a_ceiling_that_leaves_the_fixed_cost_alone)
{
	struct pipe pipe;

	pipe_open(&pipe, 100e6);
	pipe.link.radio_bps = 6e6;
	link_describe(&pipe.link, 0);
	ck_assert_double_eq(pipe.link.state.bandwidth_bps, 6e6);
	ck_assert_double_eq(pipe.link.state.burst_us, 2000);
	ck_assert_double_eq(pipe.link.state.nominal_burst_us, 1000);
}
END_TEST

Suite *test_suite(void)
{
	Suite *suite = suite_create("link");
	TCase *tests = tcase_create("pipe");

	tcase_add_loop_test(tests, a_queue_teaches_the_capacity_with_or_without_the_far_count, 0,
			    3);
	tcase_add_test(tests, the_present_queue_is_known_between_timestamps);
	tcase_add_loop_test(tests, only_real_loss_counts_however_the_far_end_counts, 0, 12);
	tcase_add_test(tests, a_longer_path_is_distance_though_a_few_packets_count_unevenly);
	tcase_add_test(tests, our_own_counters_may_lag);
	tcase_add_loop_test(tests, a_count_that_misses_the_neighbors_hellos_lags, 0, 2);
	tcase_add_test(tests, probes_keep_to_their_budget);
	tcase_add_test(tests, a_radio_is_a_ceiling_that_leaves_the_fixed_cost_alone);
	suite_add_tcase(suite, tests);
	return suite;
}
