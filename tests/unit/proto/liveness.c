/* The liveness machine and its hold-down, with the timers of an uplink. */
#include "proto/measure/liveness.h"

#include "lib/util.h"
#include "tests/unit/unit.h"

#define STEP_US (50 * MILLISECOND_US)

static const struct liveness_timers timers = {
	.overdue_us = 2 * STEP_US,
	.suspect_us = 5 * STEP_US,
	.down_us = 18 * STEP_US,
	.probe_timeout_us = 2 * STEP_US,
	.excuse_max_us = 10 * SECOND_US,
};

struct line {
	struct liveness liveness;
	uint64_t now_us;
	bool answers;
	bool full;
};

static void step(struct line *line)
{
	line->now_us += STEP_US;
	liveness_judge(&line->liveness, &timers, line->full, line->now_us);
	liveness_probe(&line->liveness, line->now_us);
	if (line->answers)
		liveness_answer(&line->liveness, line->now_us);
}

/* The time from the next probe until the state is reached. */
static uint64_t time_until(struct line *line, bool answers, enum liveness_state state)
{
	const uint64_t began_us = line->now_us + STEP_US;

	line->answers = answers;
	do {
		step(line);
		ck_assert_uint_lt(line->now_us, began_us + 100 * SECOND_US);
	} while (line->liveness.state != state);
	return line->now_us - began_us;
}

static struct line line_up(void)
{
	struct line line = {.liveness.rule = {.first_us = 2 * SECOND_US,
					      .max_us = 60 * SECOND_US,
					      .growth = 2,
					      .memory_us = 60 * SECOND_US}};

	ck_assert_uint_eq(time_until(&line, true, LIVENESS_UP), 0);
	return line;
}

START_TEST(silence_makes_it_suspect_and_then_down)
{
	struct line line = line_up();

	ck_assert_uint_eq(time_until(&line, false, LIVENESS_SUSPECT), 7 * STEP_US);
	ck_assert_uint_eq(time_until(&line, true, LIVENESS_UP), 0);
	ck_assert_uint_eq(time_until(&line, false, LIVENESS_DOWN), SECOND_US);
	ck_assert_uint_eq(line.liveness.silence_us - timers.overdue_us, timers.down_us);
}

START_TEST(a_link_that_was_never_up_is_not_held_down)
{
	struct line line = {.liveness.rule = line_up().liveness.rule};

	time_until(&line, false, LIVENESS_DOWN);
	ck_assert_uint_eq(time_until(&line, true, LIVENESS_UP), 0);
}

START_TEST(the_hold_down_doubles_up_to_its_limit_and_is_forgotten)
{
	static const uint64_t holds_s[] = {2, 4, 8, 16, 32, 60, 60};
	struct line line = line_up();

	for (size_t i = 0; i < COUNT_OF(holds_s); i++) {
		time_until(&line, false, LIVENESS_DOWN);
		ck_assert_uint_eq(time_until(&line, true, LIVENESS_UP), holds_s[i] * SECOND_US);
	}
	line.now_us += 61 * SECOND_US;
	liveness_fail(&line.liveness, line.now_us);
	ck_assert_uint_eq(time_until(&line, true, LIVENESS_UP), 2 * SECOND_US);
}

START_TEST(a_full_link_is_excused_for_a_bounded_time)
{
	struct line line = line_up();

	line.full = true;
	ck_assert_uint_eq(time_until(&line, false, LIVENESS_DOWN),
			  timers.excuse_max_us - STEP_US + timers.down_us);
}

START_TEST(our_own_pause_is_not_silence)
{
	struct line line = line_up();

	line.answers = false;
	for (int i = 0; i < _i; i++)
		step(&line);
	line.now_us += 60 * SECOND_US;
	step(&line);
	ck_assert_int_eq(line.liveness.state, LIVENESS_UP);
	ck_assert_uint_gt(time_until(&line, false, LIVENESS_DOWN), timers.down_us / 2);
}

Suite *test_suite(void)
{
	Suite *suite = suite_create("liveness");
	TCase *tests = tcase_create("liveness");

	tcase_add_test(tests, silence_makes_it_suspect_and_then_down);
	tcase_add_test(tests, a_link_that_was_never_up_is_not_held_down);
	tcase_add_test(tests, the_hold_down_doubles_up_to_its_limit_and_is_forgotten);
	tcase_add_test(tests, a_full_link_is_excused_for_a_bounded_time);
	tcase_add_loop_test(tests, our_own_pause_is_not_silence, 0, 5);
	suite_add_tcase(suite, tests);
	return suite;
}
