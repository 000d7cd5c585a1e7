/*
 * A prefix goes while a router that forwards it is restarting, and the default route leads through
 * that router. The random scenarios meet some of these cases too seldom to guard them.
 */
#include "sim/engine/audit.h"
#include "tests/sim/fixture.h"

/* The prefix is p's. Its packets go from g to b, and the default route from b to g. */
#define LINE                                    \
	"link p b bandwidth 10mbit delay 1ms\n" \
	"link b g bandwidth 10mbit delay 1ms\n" \
	"router g gateway\n"
#define LINK_B_G 1

#define DETOUR                                  \
	"link b c bandwidth 10mbit delay 5ms\n" \
	"link c g bandwidth 10mbit delay 5ms\n"

#define SECOND_GATEWAY                          \
	"link b c bandwidth 10mbit delay 5ms\n" \
	"router c gateway\n"

#define GRACEFUL(router) "router " router " config graceful-restart 20s\n"

static struct fixture fixture;

static struct node *node(const char *name)
{
	return node_named(fixture.world, name);
}

static void boot(const char *network)
{
	fixture_parse(&fixture, "%s", network);
	fixture_boot(&fixture);
	run_for(fixture.world, 2);
}

static void set_link(enum network_event_kind kind, size_t link)
{
	world_apply(fixture.world, &(struct network_event){.kind = kind, .subject = link});
}

static void lose_prefix(void)
{
	node_set_power(node("p"), false);
}

static void withdraw_prefix(void)
{
	const struct prefix prefix = node("p")->announcements[0].prefix;

	node_withdraw(node("p"), &prefix);
}

/* The right routes include none for the prefix: no hold lasts for ever. */
static void expect_no_loop_and_right_routes(double seconds)
{
	struct audit_text fault;

	run_for(fixture.world, seconds);
	ck_assert_uint_eq(fixture.world->loops, 0);
	ck_assert_msg(audit_routes(fixture.world, &fault), "%s", fault.text);
	fixture_free(&fixture);
}

START_TEST(a_lost_prefix_soon_falls_back_to_the_default)
{
	boot(LINE DETOUR);
	lose_prefix();
	expect_no_loop_and_right_routes(3);
}
END_TEST

START_TEST(a_crashed_gateway_offers_no_default_over_its_old_routes)
{
	boot(LINE);
	node_kill(node("g"));
	lose_prefix();
	run_for(fixture.world, 10);
	node_start(node("g"));
	expect_no_loop_and_right_routes(5);
}
END_TEST

START_TEST(a_prefix_is_held_until_a_restarting_neighbor_has_swept)
{
	boot(LINE GRACEFUL("g"));
	node_stop(node("g"), false);
	run_for(fixture.world, 1);
	if (_i == 0)
		lose_prefix();
	else
		withdraw_prefix();
	run_for(fixture.world, 10);
	node_start(node("g"));
	expect_no_loop_and_right_routes(30);
}
END_TEST

/* Meanwhile b has no default route, or has another gateway's. */
START_TEST(the_old_label_of_a_gateway_that_comes_back_too_late_is_refused)
{
	boot(_i == 0 ? LINE GRACEFUL("g") : LINE GRACEFUL("g") SECOND_GATEWAY);
	node_stop(node("g"), false);
	run_for(fixture.world, 1);
	lose_prefix();
	run_for(fixture.world, 30);
	node_start(node("g"));
	expect_no_loop_and_right_routes(30);
}
END_TEST

START_TEST(the_default_must_not_lead_to_a_router_that_only_others_wait_for)
{
	boot(LINE DETOUR GRACEFUL("g"));
	set_link(NETWORK_LINK_SILENT, LINK_B_G);
	lose_prefix();
	node_stop(node("g"), false);
	run_for(fixture.world, 10);
	node_start(node("g"));
	expect_no_loop_and_right_routes(30);
}
END_TEST

START_TEST(old_prefixes_are_held_for_a_neighbor_that_missed_the_return)
{
	boot(LINE DETOUR GRACEFUL("b"));
	node_stop(node("b"), false);
	run_for(fixture.world, 1);
	set_link(NETWORK_LINK_SILENT, LINK_B_G);
	lose_prefix();
	node_start(node("b"));
	expect_no_loop_and_right_routes(30);
}
END_TEST

/* b restarts too, and so does not know that g announces an aggregate over the lost prefix. */
START_TEST(an_unknown_origin_that_comes_back_too_late_needs_a_new_epoch)
{
	boot("link p b bandwidth 10mbit delay 1ms\n"
	     "link b g bandwidth 10mbit delay 1ms\n" GRACEFUL("b") GRACEFUL("g"));
	node_announce(node("g"), &(struct prefix){{FAMILY_IPV4, {10}}, 8}, false);
	run_for(fixture.world, 1);
	node_stop(node("g"), false);
	run_for(fixture.world, 1);
	lose_prefix();
	node_stop(node("b"), true);
	run_for(fixture.world, 30);
	node_start(node("g"));
	expect_no_loop_and_right_routes(30);
}
END_TEST

Suite *test_suite(void)
{
	Suite *suite = suite_create("covers");
	TCase *cases = tcase_create("covers");

	tcase_add_test(cases, a_lost_prefix_soon_falls_back_to_the_default);
	tcase_add_test(cases, a_crashed_gateway_offers_no_default_over_its_old_routes);
	tcase_add_loop_test(cases, a_prefix_is_held_until_a_restarting_neighbor_has_swept, 0, 2);
	tcase_add_loop_test(cases, the_old_label_of_a_gateway_that_comes_back_too_late_is_refused,
			    0, 2);
	tcase_add_test(cases, the_default_must_not_lead_to_a_router_that_only_others_wait_for);
	tcase_add_test(cases, old_prefixes_are_held_for_a_neighbor_that_missed_the_return);
	tcase_add_test(cases, an_unknown_origin_that_comes_back_too_late_needs_a_new_epoch);
	suite_add_tcase(suite, cases);
	return suite;
}
