/* The state file. */
#include <sodium.h>
#include <stdlib.h>

#include "tests/unit/proto/rig.h"
#include "tests/unit/unit.h"

/* Version 1 as docs/protocol.md lays it out. Released routers have stored this. */
static const char version_1[] = "6d696e64656c617900000001000000010000000100000bb80000000500000001"
				"0000000900000007000004b0000000080100000002000000030400"
				"00000000040000000002000000640000000200"
				"2e0288b11afa8c4989e8131a27276bc9";

static size_t sample(uint8_t bytes[sizeof(version_1)])
{
	size_t size;

	ck_assert_int_eq(sodium_hex2bin(bytes, sizeof(version_1), version_1, strlen(version_1),
					NULL, &size, NULL),
			 0);
	return size;
}

START_TEST(version_1_opens_whole)
{
	const struct router_params params = router_params_default();
	uint8_t bytes[sizeof(version_1)];
	struct rig rig;
	struct router *router = rig_router(&rig, &params);

	ck_assert_pstr_eq(router_restore(router, bytes, sample(bytes)), NULL);

	const struct destination *remote = destination_of_router(router, 9);
	const struct destination *anycast = destination_find(
		router, &(struct destination_key){.prefix.address.family = FAMILY_IPV4});

	ck_assert(router->start == START_RESTORED);
	ck_assert_uint_eq(router->old_hold_us, 3 * SECOND_US);
	ck_assert_uint_eq(router->self->list.version.generation >> 32, 6);
	ck_assert_uint_eq(remote->guard.label.epoch, 7);
	ck_assert_uint_eq(remote->guard.label.height_us, 1200);
	ck_assert_uint_eq(remote->guard.want, 8);
	ck_assert_uint_eq(remote->saved[0].weight, WEIGHT_TOTAL);
	ck_assert_uint_eq(anycast->guard.label.height_us, 100);
	router_free(router);
}
END_TEST

START_TEST(no_damaged_or_short_file_gives_a_label)
{
	const struct router_params params = router_params_default();
	uint8_t bytes[sizeof(version_1)];
	const size_t size = sample(bytes);
	struct rig rig;
	struct router *router = rig_router(&rig, &params);

	for (size_t i = 0; i < size; i++) {
		ck_assert_str_eq(router_restore(router, bytes, i), "it is damaged");
		bytes[i] ^= 0x10;
		ck_assert_str_eq(router_restore(router, bytes, size), "it is damaged");
		bytes[i] ^= 0x10;
	}
	ck_assert_uint_eq(router->destination_count, 1);
	ck_assert(router->start == START_LABELS_LOST);
	router_free(router);
}
END_TEST

START_TEST(an_unroutable_prefix_is_left_out)
{
	const struct router_params params = router_params_default();
	const struct destination_key loopback = {.prefix = {{FAMILY_IPV4, {127}}, 8}};
	struct rig rig;
	size_t size;

	rig_start(&rig, &params);
	destination_new(rig.router, &loopback, 0)->guard.has_label = true;
	rig.router->phase = PHASE_STOPPED_GRACEFULLY;

	uint8_t *bytes = router_save(rig.router, &size);

	router_free(rig.router);
	ck_assert_pstr_eq(router_restore(rig_router(&rig, &params), bytes, size), NULL);
	ck_assert(rig.router->start == START_RESTORED);
	ck_assert_ptr_nonnull(destination_of_router(rig.router, RIG_DESTINATION_ID));
	ck_assert_ptr_null(destination_find(rig.router, &loopback));
	router_free(rig.router);
	free(bytes);
}
END_TEST

static bool restores_label(const struct router *old, const struct router_params *params)
{
	size_t size;
	uint8_t *bytes = router_save(old, &size);
	struct rig rig;
	struct router *router = rig_router(&rig, params);

	router_restore(router, bytes, size);

	const bool restored = destination_of_router(router, RIG_DESTINATION_ID) != NULL;

	free(bytes);
	router_free(router);
	return restored;
}

/* A running router's labels go on falling, so a stored copy of them would be too high. */
START_TEST(labels_are_stored_only_by_a_graceful_stop)
{
	struct router_params params = router_params_default();
	struct rig rig;

	params.graceful_restart_us = _i ? 10 * SECOND_US : 0;
	rig_start(&rig, &params);
	ck_assert(!restores_label(rig.router, &params));
	router_stop(rig.router, SECOND_US);
	router_run(rig.router, 2 * SECOND_US);
	ck_assert(router_stopped(rig.router));
	ck_assert_int_eq(restores_label(rig.router, &params), _i);
	params.router_id = 77;
	ck_assert(!restores_label(rig.router, &params));
	router_free(rig.router);
}
END_TEST

Suite *test_suite(void)
{
	Suite *suite = suite_create("state");
	TCase *tests = tcase_create("file");

	tcase_add_test(tests, version_1_opens_whole);
	tcase_add_test(tests, no_damaged_or_short_file_gives_a_label);
	tcase_add_test(tests, an_unroutable_prefix_is_left_out);
	tcase_add_loop_test(tests, labels_are_stored_only_by_a_graceful_stop, 0, 2);
	suite_add_tcase(suite, tests);
	return suite;
}
