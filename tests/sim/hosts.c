/* On a machine that misbehaves, a router steps back, or only says that it is alive. */
#include "proto/state.h"
#include "tests/sim/fixture.h"

#define DIAMOND                                    \
	"link a near bandwidth 10mbit delay 1ms\n" \
	"link near b bandwidth 10mbit delay 1ms\n" \
	"link near c bandwidth 10mbit delay 1ms\n" \
	"link a far bandwidth 10mbit delay 5ms\n"  \
	"link far b bandwidth 10mbit delay 5ms\n"  \
	"link b c bandwidth 10mbit delay 5ms\n"    \
	"link near stub bandwidth 10mbit delay 1ms\n"

static void avoid(struct world *world, const char *router, const char *target, bool avoided)
{
	struct node *node = node_named(world, router);

	router_avoid(node->router, destination_at(world, router, target).group, avoided);
	node_update_port(node, 1);
}

START_TEST(an_avoided_destination_goes_round_and_nobody_is_cut_off)
{
	struct fixture fixture;

	fixture_parse(&fixture, DIAMOND);
	fixture_boot(&fixture);

	struct world *world = fixture.world;

	run_for_ms(world, 2000);
	ck_assert_double_eq(share_via(world, "a", "b", "near"), 1);
	avoid(world, "near", "b", true);
	run_for_ms(world, 500);
	ck_assert_double_eq(share_via(world, "a", "b", "far"), 1);
	ck_assert_double_eq(share_via(world, "a", "c", "near"), 1);
	ck_assert_double_eq(share_via(world, "stub", "b", "near"), 1);
	avoid(world, "near", "b", false);
	run_for_ms(world, 2000);
	ck_assert_double_eq(share_via(world, "a", "b", "near"), 1);
	fixture_free(&fixture);
}
END_TEST

static void send_nothing(void *context, const struct datagram *datagram)
{
	(void)context, (void)datagram;
}

/* For three dead intervals, all that gets out of `near` is what router_keep_alive() sends. */
START_TEST(a_repeated_hello_keeps_neighbors)
{
	struct fixture fixture;

	fixture_parse(&fixture, DIAMOND);
	fixture_boot(&fixture);

	struct world *world = fixture.world;
	struct router *near = node_named(world, "near")->router;
	const struct router_ops ops = near->ops;

	run_for_ms(world, 2000);
	near->ops.send = send_nothing;
	avoid(world, "near", "b", true);
	for (int i = 0; i < 24; i++) {
		near->ops = ops;
		router_keep_alive(near, near->now_us);
		near->ops.send = send_nothing;
		run_for_ms(world, 125);
	}
	ck_assert_double_eq(share_via(world, "a", "b", "near"), 1);
	near->ops = ops;
	run_for_ms(world, 1000);
	ck_assert_double_eq(share_via(world, "a", "b", "far"), 1);
	ck_assert_uint_eq(view_router(node_named(world, "a")->router).counters.neighbors_lost, 0);
	ck_assert_uint_eq(view_router(near).counters.neighbors_lost, 0);
	fixture_free(&fixture);
}
END_TEST

START_TEST(a_repeated_hello_hides_no_loss)
{
	struct fixture fixture;

	fixture_parse(&fixture, DIAMOND);
	fixture_boot(&fixture);

	struct world *world = fixture.world;
	struct router *near = node_named(world, "near")->router;
	const struct router_ops ops = near->ops;

	run_for_ms(world, 5000);

	const uint64_t repeated = near->counters.adverts_repeated;

	near->ops.send = send_nothing;
	avoid(world, "near", "b", true);
	router_run(near, near->now_us);
	near->ops = ops;
	router_keep_alive(near, near->now_us);
	run_for_ms(world, 1000);
	ck_assert_uint_gt(near->counters.adverts_repeated, repeated);
	ck_assert_double_eq(share_via(world, "a", "b", "far"), 1);
	fixture_free(&fixture);
}
END_TEST

Suite *test_suite(void)
{
	Suite *suite = suite_create("hosts");
	TCase *cases = tcase_create("hosts");

	tcase_add_test(cases, an_avoided_destination_goes_round_and_nobody_is_cut_off);
	tcase_add_test(cases, a_repeated_hello_keeps_neighbors);
	tcase_add_test(cases, a_repeated_hello_hides_no_loss);
	suite_add_tcase(suite, cases);
	return suite;
}
