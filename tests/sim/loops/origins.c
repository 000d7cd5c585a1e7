/*
 * A prefix that is not anycast gains and loses origins, so that routers disagree for a while on
 * which destination it belongs to. The random scenarios meet these cases too seldom to guard them.
 */
#include "sim/engine/audit.h"
#include "tests/sim/fixture.h"

#define LINK(ends, delay) "link " ends " bandwidth 10mbit delay " delay "\n"
#define GRACEFUL(router) "router " router " config graceful-restart 20s\n"

static const struct prefix prefix = {{FAMILY_IPV4, {192, 0, 2}}, 28};
static struct fixture fixture;

static struct node *node(const char *name)
{
	return node_named(fixture.world, name);
}

/* Router ids rise in the order in which the network names the routers. */
static void boot_empty(const char *network)
{
	fixture_parse(&fixture, "%s", network);
	fixture_boot(&fixture);
}

static void boot(const char *network, const char *origin)
{
	boot_empty(network);
	node_announce(node(origin), &prefix, false);
	run_for_ms(fixture.world, 2000);
}

static void set_link(enum network_event_kind kind, size_t link)
{
	world_apply(fixture.world, &(struct network_event){.kind = kind, .subject = link});
}

static void expect_no_loop_and_right_routes(uint64_t after_ms)
{
	struct audit_text fault;

	run_for_ms(fixture.world, after_ms);
	ck_assert_uint_eq(fixture.world->loops, 0);
	ck_assert_msg(audit_routes(fixture.world, &fault), "%s", fault.text);
	fixture_free(&fixture);
}

/*
 * The prefix once had two origins, so it is a destination of its own, which b reaches through c and
 * a. While c and a restart, d forgets that, and c comes to reach d through b.
 */
START_TEST(a_restored_router_keeps_to_the_destination_that_its_neighbors_use)
{
	boot(LINK("a b", "1ms") LINK("a d", "1ms") LINK("a c", "20ms") LINK("c b", "1ms")
		     GRACEFUL("a") GRACEFUL("c"),
	     "d");
	set_link(NETWORK_LINK_DOWN, 0);
	node_announce(node("c"), &prefix, false);
	run_for_ms(fixture.world, 1000);
	node_withdraw(node("c"), &prefix);
	run_for_ms(fixture.world, 3000);

	node_stop(node("c"), false);
	run_for_ms(fixture.world, 100);
	node_set_power(node("d"), false);
	run_for_ms(fixture.world, 100);
	set_link(NETWORK_LINK_UP, 0);
	node_set_power(node("d"), true);
	run_for_ms(fixture.world, 100);
	node_stop(node("a"), true);
	run_for_ms(fixture.world, 400 * (uint64_t)_i);
	node_start(node("c"));
	expect_no_loop_and_right_routes(30000);
}
END_TEST

/* Routers between the two origins hear of the withdrawal and the announcement in either order. */
START_TEST(a_prefix_moves_to_another_origin_within_a_second)
{
	const char *const from = _i % 2 ? "a" : "d", *const to = _i % 2 ? "d" : "a";

	boot(LINK("a b", "10ms") LINK("b c", "10ms") LINK("c d", "10ms"), from);
	node_announce(node(to), &prefix, false);
	run_for_ms(fixture.world, 10 * (uint64_t)(_i / 2));
	node_withdraw(node(from), &prefix);
	expect_no_loop_and_right_routes(1000);
}
END_TEST

/* c still sends the prefix to b for a, and b reaches the other origin through c. */
START_TEST(a_lost_origin_is_held_before_the_next_is_used)
{
	boot_empty(LINK("a b", "1ms") LINK("b c", "10ms") LINK("c d", "10ms"));
	node_announce(node("d"), &prefix, false);
	node_announce(node("a"), &prefix, false);
	run_for_ms(fixture.world, 10);
	set_link(NETWORK_LINK_SILENT, 0);
	run_for_ms(fixture.world, 5 * (uint64_t)_i);
	set_link(NETWORK_LINK_DOWN, 0);
	expect_no_loop_and_right_routes(10000);
}
END_TEST

START_TEST(a_prefix_withdrawn_during_a_start_does_not_take_an_old_default_route)
{
	boot(LINK("a g", "1ms") "router g gateway\n", "a");
	node_kill(node("a"));
	node_start(node("a"));
	run_for_ms(fixture.world, 100);
	node_withdraw(node("a"), &prefix);
	expect_no_loop_and_right_routes(10000);
}
END_TEST

/* g is cut off and misses the withdrawal. b has started since, and its default route leads to g. */
START_TEST(a_list_catches_up_before_a_lost_origin_is_used_again)
{
	boot(LINK("a b", "1ms") LINK("b g", "10ms") "router g gateway\n", "a");
	node_set_power(node("b"), false);
	node_withdraw(node("a"), &prefix);
	node_kill(node("a"));
	set_link(NETWORK_LINK_DOWN, 0);
	node_set_power(node("b"), true);
	run_for_ms(fixture.world, 1000);
	node_start(node("a"));
	set_link(NETWORK_LINK_UP, 0);
	expect_no_loop_and_right_routes(10000);
}
END_TEST

/* b asks for the announcement, and the prefix is withdrawn before a answers. g has it from a. */
START_TEST(copies_of_one_version_have_the_same_prefixes)
{
	boot_empty(LINK("a g", "1ms") LINK("a b", "20ms") LINK("b g", "1ms") "router g gateway\n");
	set_link(NETWORK_LINK_DOWN, 2);
	run_for_ms(fixture.world, 100);
	node_announce(node("a"), &prefix, false);
	run_for_ms(fixture.world, 10);
	set_link(NETWORK_LINK_DOWN, 0);
	set_link(NETWORK_LINK_UP, 2);
	run_for_ms(fixture.world, 10 * (uint64_t)_i);
	node_withdraw(node("a"), &prefix);
	expect_no_loop_and_right_routes(10000);
}
END_TEST

/* g asks b for a list that is new to it, and the prefix is withdrawn before b answers. */
START_TEST(a_withdrawal_is_held_for_a_neighbor_that_is_still_copying)
{
	boot_empty(LINK("a b", "1ms") LINK("b g", "40ms") "router g gateway\n");
	node_set_power(node("a"), false);
	run_for_ms(fixture.world, 5000);
	node_announce(node("a"), &prefix, false);
	node_set_power(node("a"), true);
	run_for_ms(fixture.world, 20 * (uint64_t)_i);
	node_withdraw(node("a"), &prefix);
	expect_no_loop_and_right_routes(10000);
}
END_TEST

/*
 * a misses the announcement, so b cannot reach d through it until b has dropped d's list. b's
 * kernel must drop the prefix first, because a sends it back by the default route.
 */
START_TEST(the_routes_of_a_dropped_list_go_before_its_origin_is_used_again)
{
	boot_empty(LINK("a d", "9ms") LINK("c d", "6ms") LINK("b c", "6ms") LINK("a b", "9ms")
			   LINK("b g", "1ms") "router g gateway\n"
					      "router d config dead-interval 3s\n");
	node("b")->queues_routes = true;
	run_for_ms(fixture.world, 2000);
	set_link(NETWORK_LINK_SILENT, 0);
	node_announce(node("d"), &prefix, false);
	run_for_ms(fixture.world, 100);
	set_link(NETWORK_LINK_DOWN, 1);
	expect_no_loop_and_right_routes(30000);
}
END_TEST

Suite *test_suite(void)
{
	Suite *suite = suite_create("origins");
	TCase *cases = tcase_create("origins");

	tcase_add_loop_test(
		cases, a_restored_router_keeps_to_the_destination_that_its_neighbors_use, 0, 6);
	tcase_add_loop_test(cases, a_prefix_moves_to_another_origin_within_a_second, 0, 16);
	tcase_add_loop_test(cases, a_lost_origin_is_held_before_the_next_is_used, 0, 16);
	tcase_add_test(cases, a_prefix_withdrawn_during_a_start_does_not_take_an_old_default_route);
	tcase_add_test(cases, a_list_catches_up_before_a_lost_origin_is_used_again);
	tcase_add_loop_test(cases, copies_of_one_version_have_the_same_prefixes, 0, 6);
	tcase_add_loop_test(cases, a_withdrawal_is_held_for_a_neighbor_that_is_still_copying, 0,
			    30);
	tcase_add_test(cases, the_routes_of_a_dropped_list_go_before_its_origin_is_used_again);
	suite_add_tcase(suite, cases);
	return suite;
}
