/* What the absence of echoes is taken to mean. */
#include "proto/monitor/echo.h"

#include "tests/unit/unit.h"

struct trial {
	struct echo echo;
	struct echo_link link;
	uint64_t now_us;
	uint64_t round_trip_us;
	bool forwards;
	bool silent; /* no hellos */
	bool refused;
};

/* Returns how many echoes were sent. */
static unsigned pass(struct trial *trial, uint64_t duration_us)
{
	unsigned sent = 0;

	for (uint64_t tick = 0; tick < duration_us / ECHO_INTERVAL_US; tick++) {
		trial->now_us += ECHO_INTERVAL_US;
		if (!trial->silent)
			trial->link.acked_at_us = trial->now_us - 1 - trial->round_trip_us;
		if (!echo_run(&trial->echo, &trial->link, trial->now_us))
			continue;
		sent++;
		trial->echo.send_failed = trial->refused;
		if (trial->forwards && !trial->refused)
			liveness_answer(&trial->echo.liveness, trial->now_us);
	}
	return sent;
}

static bool is_trusted(const struct trial *trial)
{
	return trial->echo.liveness.state == LIVENESS_UP ||
	       trial->echo.liveness.state == LIVENESS_SUSPECT;
}

/* A busy link whose echoes have returned until now. */
static struct trial just_broken(void)
{
	struct trial trial = {.link.busy = true, .forwards = true};

	pass(&trial, 10 * SECOND_US);
	trial.forwards = false;
	return trial;
}

START_TEST(stops_and_returns)
{
	struct trial trial = just_broken();

	pass(&trial, SECOND_US);
	ck_assert(is_trusted(&trial));
	pass(&trial, SECOND_US);
	ck_assert_int_eq(trial.echo.liveness.state, LIVENESS_DOWN);
	trial.forwards = true;
	pass(&trial, 2 * SECOND_US);
	ck_assert(is_trusted(&trial));
}

START_TEST(never_returned_is_unknown)
{
	struct trial trial = {.link.busy = true};

	ck_assert_uint_le(pass(&trial, 600 * SECOND_US), 25);
	ck_assert_int_eq(trial.echo.liveness.state, LIVENESS_CHECKING);
}

START_TEST(idle_is_slow)
{
	struct trial trial = {.forwards = true};

	ck_assert_uint_eq(pass(&trial, 60 * SECOND_US), 12);
}

START_TEST(other_causes_excuse)
{
	struct trial trial = just_broken();

	trial.silent = _i == 0;
	trial.refused = _i == 1;
	trial.link.full = _i == 2;
	trial.link.loss = _i == 3 ? 1 - 0.7 * 0.7 : 0;
	trial.round_trip_us = _i == 4 ? SECOND_US : 0;
	pass(&trial, 5 * SECOND_US);
	ck_assert(is_trusted(&trial));
	pass(&trial, 60 * SECOND_US);
	ck_assert(_i < 3 ? is_trusted(&trial) : trial.echo.liveness.state == LIVENESS_DOWN);
}

START_TEST(first_hello_after_a_pause_convicts_nobody)
{
	struct trial trial = just_broken();

	trial.silent = true;
	pass(&trial, 3 * SECOND_US);
	trial.silent = false;
	pass(&trial, ECHO_INTERVAL_US);
	ck_assert(is_trusted(&trial));
}

Suite *test_suite(void)
{
	Suite *suite = suite_create("echo");
	TCase *tests = tcase_create("echo");

	tcase_add_test(tests, stops_and_returns);
	tcase_add_test(tests, never_returned_is_unknown);
	tcase_add_test(tests, idle_is_slow);
	tcase_add_loop_test(tests, other_causes_excuse, 0, 5);
	tcase_add_test(tests, first_hello_after_a_pause_convicts_nobody);
	suite_add_tcase(suite, tests);
	return suite;
}
