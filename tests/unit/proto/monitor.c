/* The forwarding monitor's decisions: on dropped transit traffic, and on faulty links. */
#include "proto/monitor/detour.h"
#include "proto/monitor/drops.h"
#include "tests/unit/unit.h"

/* Packets in each sample. */
struct traffic {
	size_t family;
	uint64_t dropped, forwarded, arrivals;
	bool explained;
};

static const struct traffic blackholed = {.dropped = 20, .arrivals = 20};

/* How long it takes for the verdict to be `confirmed`, or NEVER_US. */
static uint64_t time_until(struct drops *drops, struct traffic traffic, bool confirmed)
{
	struct drop_sample sample = drops->last;

	sample.neighbors = 2;
	sample.families[traffic.family].explained = traffic.explained;
	for (uint64_t time_us = DROP_SAMPLE_US; time_us < 600 * SECOND_US;
	     time_us += DROP_SAMPLE_US) {
		sample.at_us += DROP_SAMPLE_US;
		sample.arrivals += traffic.arrivals;
		sample.families[traffic.family].dropped += traffic.dropped;
		sample.families[traffic.family].forwarded += traffic.forwarded;
		drops_expire(drops, false, sample.at_us);
		drops_sample(drops, &sample);
		if (drops_confirmed(drops) == confirmed)
			return time_us;
	}
	return NEVER_US;
}

START_TEST(dropped_transit_is_held_off_for_longer_each_time)
{
	static const uint64_t holds_s[] = {15, 30, 60, 120, 240, 240};
	struct drops drops = {0};

	for (size_t i = 0; i < COUNT_OF(holds_s); i++) {
		ck_assert_uint_lt(time_until(&drops, blackholed, true), SECOND_US);
		ck_assert_uint_eq(time_until(&drops, (struct traffic){0}, false),
				  holds_s[i] * SECOND_US);
	}
	time_until(&drops, blackholed, true);
	drops_expire(&drops, true, drops.last.at_us);
	ck_assert(!drops_confirmed(&drops));
}

static const struct traffic harmless[] = {
	{.dropped = 20, .forwarded = 20, .arrivals = 40},   /* a selective firewall */
	{.dropped = 20},				    /* scans from outside */
	{.family = 1, .dropped = 1, .arrivals = 1},	    /* the neighbours' echoes */
	{.dropped = 20, .arrivals = 20, .explained = true}, /* a blackhole route */
};

START_TEST(other_drops_cause_no_detour)
{
	struct drops drops = {0};

	ck_assert_uint_eq(time_until(&drops, harmless[_i], true), NEVER_US);
}

START_TEST(a_link_is_drained_only_if_another_is_better)
{
	static const enum fault_scope links[] = {FAULT_ALL, FAULT_TRANSIT, FAULT_NONE};

	ck_assert_int_eq(detour_scope(FAULT_NONE, links, 0), FAULT_NONE);
	ck_assert_int_eq(detour_scope(FAULT_NONE, links, 2), FAULT_TRANSIT);
	ck_assert_int_eq(detour_scope(FAULT_NONE, links, 3), FAULT_NONE);
	ck_assert_int_eq(detour_scope(FAULT_ALL, links, 3), FAULT_ALL);
	ck_assert(!detour_drains(links, 1, 0));
	ck_assert(detour_drains(links, 2, 0) && !detour_drains(links, 2, 1));
	ck_assert(detour_drains(links, 3, 1) && !detour_drains(links, 3, 2));
}

Suite *test_suite(void)
{
	Suite *suite = suite_create("monitor");
	TCase *tests = tcase_create("monitor");

	tcase_add_test(tests, dropped_transit_is_held_off_for_longer_each_time);
	tcase_add_loop_test(tests, other_drops_cause_no_detour, 0, COUNT_OF(harmless));
	tcase_add_test(tests, a_link_is_drained_only_if_another_is_better);
	suite_add_tcase(suite, tests);
	return suite;
}
