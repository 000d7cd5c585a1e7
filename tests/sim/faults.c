/* Particular misfortunes that random scenarios do not reach: filters, limits, and wild numbers. */
#include "proto/route/advert.h"
#include "proto/route/destination.h"
#include "tests/sim/fixture.h"

/* More traffic than one path carries, and a default route that leads back to its source. */
#define DIAMOND                                  \
	"link n o bandwidth 10mbit delay 1ms\n"  \
	"link m o bandwidth 10mbit delay 1ms\n"  \
	"link u n bandwidth 10mbit delay %dms\n" \
	"link u m bandwidth 10mbit delay 1ms\n"  \
	"router u gateway\n"                     \
	"demand u o 14mbit\n"

#define RING                                    \
	"link a b bandwidth 10mbit delay 1ms\n" \
	"link b c bandwidth 10mbit delay 1ms\n" \
	"link c d bandwidth 10mbit delay 1ms\n" \
	"link d e bandwidth 10mbit delay 1ms\n" \
	"link e f bandwidth 10mbit delay 1ms\n" \
	"link f a bandwidth 10mbit delay 1ms\n" \
	"link a z bandwidth 10mbit delay 1ms\n"

struct lines {
	char text[4096];
};

static struct lines announce_lines(const char *router, int count)
{
	struct lines lines;
	size_t used = 0;

	for (int i = 1; i <= count; i++) {
		used += (size_t)snprintf(lines.text + used, sizeof(lines.text) - used,
					 "router %s config announce 198.51.%d.0/24\n", router, i);
		ck_assert_uint_lt(used, sizeof(lines.text));
	}
	return lines;
}

static void world_begin(struct fixture *fixture)
{
	struct diagnostics diagnostics = {0};

	fixture->world = world_new(&fixture->network, &(struct world_options){0}, &diagnostics);
	ck_assert_ptr_nonnull(fixture->world);
	diagnostics_free(&diagnostics);
	run_for(fixture->world, 5);
}

/* With the demands on. Some route is missing by design, so this does not wait for all of them. */
static void run_loaded(struct world *world, double seconds)
{
	void *traffic = fluid_model.start(world, &(struct traffic_options){0});

	run_for(world, seconds);
	fluid_model.free(traffic);
}

static struct router_counters sum_counters(const struct world *world)
{
	struct router_counters sum = {0};

	for (uint32_t i = 0; i < world->node_count; i++) {
		sum.adverts_sent += world->nodes[i].router->counters.adverts_sent;
		sum.epochs_requested += world->nodes[i].router->counters.epochs_requested;
	}
	return sum;
}

static void expect_routes(const struct world *world)
{
	struct audit_text fault;

	ck_assert_msg(audit_routes(world, &fault), "%s", fault.text);
}

static void expect_calm(struct world *world)
{
	const uint64_t adverts = sum_counters(world).adverts_sent;

	run_for(world, 40);
	ck_assert_uint_eq(sum_counters(world).adverts_sent, adverts);
	expect_routes(world);
}

/* Routers behind it seem to have a whole list, and no epoch can make them usable. */
START_TEST(a_filter_on_the_only_uplink_starts_no_storm_of_epochs)
{
	struct fixture fixture;

	fixture_parse(&fixture, "link c up bandwidth 10mbit delay 1ms\n"
				"link c b bandwidth 10mbit delay 1ms\n"
				"link b a bandwidth 10mbit delay 1ms\n"
				"link a c bandwidth 10mbit delay 10ms\n"
				"router up config announce 192.0.2.0/24\n"
				"router c config interface to-up import deny 192.0.2.0/24\n"
				"demand a up 1mbit\n");
	world_begin(&fixture);

	const uint64_t epochs = sum_counters(fixture.world).epochs_requested;

	run_loaded(fixture.world, 10);
	ck_assert_uint_le(sum_counters(fixture.world).epochs_requested - epochs, 5);
	ck_assert_double_eq(share_via(fixture.world, "c", "up", "up"), 1);
	fixture_free(&fixture);
}
END_TEST

START_TEST(a_neighbor_at_max_prefixes_gets_no_traffic_to_send_back)
{
	struct fixture fixture;

	fixture_parse(&fixture, DIAMOND "%srouter n config max-prefixes 16\n", 3,
		      announce_lines("o", 21).text);
	world_begin(&fixture);
	run_loaded(fixture.world, 10);
	ck_assert_uint_gt(node_named(fixture.world, "n")->router->counters.limit_hits, 0);
	ck_assert_uint_eq(fixture.world->loops, 0);
	ck_assert_double_eq(share_via(fixture.world, "u", "o", "m"), 1);
	fixture_free(&fixture);
}
END_TEST

/* The filtered path is a last resort for all of that origin's traffic, even under overload. */
START_TEST(a_prefix_that_one_neighbor_filters_comes_from_the_other)
{
	const struct address denied = {FAMILY_IPV4, {192, 0, 2, 1}};
	const char *filter = _i == 0 ? "n" : "m";
	const char *other = _i == 0 ? "m" : "n";
	struct fixture fixture;
	struct route_view route;

	fixture_parse(&fixture,
		      DIAMOND "router o config announce 192.0.2.0/24\n"
			      "router %s config interface to-* import deny 192.0.2.0/24\n",
		      1, filter);
	world_begin(&fixture);
	run_loaded(fixture.world, 10);
	ck_assert(view_lookup(node_named(fixture.world, "u")->router, &denied, &route));
	ck_assert_uint_eq(route.prefix.length, 24);
	ck_assert_uint_eq(route.group, destination_at(fixture.world, "u", "o").group);
	ck_assert_double_eq(share_via(fixture.world, "u", "o", other), 1);
	ck_assert_uint_eq(fixture.world->loops, 0);
	fixture_free(&fixture);
}
END_TEST

START_TEST(the_death_of_one_of_two_origins_makes_no_loop)
{
	struct fixture fixture;

	fixture_parse(&fixture, DIAMOND "%s%sat 3s link m o down\nat 5s router m down\n", 1,
		      announce_lines("o", 40).text, announce_lines("m", 40).text);
	fixture_run(&fixture, (struct experiment){.duration_us = 10 * SECOND_US});
	ck_assert_uint_eq(fixture.outcome.loops, 0);
	fixture_free(&fixture);
}
END_TEST

START_TEST(a_longer_path_under_a_tunnel_is_not_taken_for_a_queue)
{
	struct fixture fixture;

	fixture_parse(&fixture, "link a b bandwidth 10mbit delay 5ms\n"
				"link a c bandwidth 10mbit delay 30ms\n"
				"link c b bandwidth 10mbit delay 30ms\n"
				"demand a b 6mbit\n"
				"at 3s link a b delay 25ms\n");
	fixture_run(&fixture,
		    (struct experiment){.model = &packet_model, .duration_us = 40 * SECOND_US});
	ck_assert_double_gt(fixture_load_bps(&fixture, "a", "b"), 5.5e6);
	ck_assert_double_lt(tally_delay_ms(&fixture.outcome.measured), 30);
	fixture_free(&fixture);
}
END_TEST

START_TEST(a_neighbor_cannot_install_an_unroutable_prefix)
{
	static const struct prefix prefixes[] = {
		{{FAMILY_IPV4, {192, 0, 2}}, 24},
		{{FAMILY_IPV4, {127}}, 8},
		{{FAMILY_IPV6, {0xfe, 0x80}}, 10},
	};
	struct fixture fixture;
	struct route_view route;

	fixture_parse(&fixture, "link a b bandwidth 10mbit\n");
	fixture_boot(&fixture);
	node_announce(node_named(fixture.world, "b"), &prefixes[_i], true);
	run_for(fixture.world, 1);
	ck_assert_int_eq(
		view_lookup(node_named(fixture.world, "a")->router, &prefixes[_i].address, &route),
		_i == 0);
	fixture_free(&fixture);
}
END_TEST

static struct destination *z_at(struct world *world, const char *router)
{
	return destination_of_router(node_named(world, router)->router,
				     node_named(world, "z")->router->params.router_id);
}

static void generation_spread(struct world *world, const char *router, uint64_t generation)
{
	z_at(world, router)->list.newest_generation = generation;
	advert_tell_version(node_named(world, router)->router, z_at(world, router));
}

static void expect_new_prefix_to_spread(struct world *world)
{
	node_announce(node_named(world, "z"), &(struct prefix){{FAMILY_IPV4, {192, 0, 2}}, 24},
		      false);
	run_for(world, 1);
	expect_routes(world);
}

START_TEST(generations_wrap)
{
	static const uint64_t counts[] = {0x60000000, 0xc0000000, 0xffffffff};
	struct fixture fixture;

	fixture_parse(&fixture, RING);
	fixture_boot(&fixture);
	for (size_t i = 0; i < COUNT_OF(counts); i++) {
		generation_spread(fixture.world, "b", counts[i] << 32 | UINT32_MAX);
		run_for(fixture.world, 10);
		ck_assert_uint_eq(z_at(fixture.world, "c")->list.version.generation >> 32,
				  (uint32_t)(counts[i] + 1));
	}
	expect_calm(fixture.world);
	expect_new_prefix_to_spread(fixture.world);
	fixture_free(&fixture);
}
END_TEST

/* Each is newer than the one before it, and the first is newer than the last. */
START_TEST(three_numbers_round_the_circle_do_not_chase_each_other)
{
	static const char *const routers[] = {"a", "b", "c", "d", "e", "f"};
	static const char *const orders[] = {"012", "120", "201", "021", "102", "210"};
	struct fixture fixture;

	fixture_parse(&fixture, RING);
	fixture_boot(&fixture);

	struct world *world = fixture.world;
	const uint64_t adverts = sum_counters(world).adverts_sent;

	for (uint32_t i = 0; i < COUNT_OF(routers); i++) {
		const uint32_t number =
			100 + (uint32_t)(orders[_i % 6][i / 2] - '0') * (UINT32_MAX / 3);
		struct node *node = node_named(world, routers[i]);

		if (_i < 6) {
			z_at(world, routers[i])->guard.want = number;
			advert_tell_want(node->router, z_at(world, routers[i]), true);
		} else {
			generation_spread(world, routers[i], (uint64_t)number << 32);
		}
		/* All speak before any of them hears. */
		router_run(node->router, node->router->now_us);
	}
	run_for(world, 30);
	ck_assert_uint_lt(sum_counters(world).adverts_sent - adverts, 1000);
	expect_calm(world);
	expect_new_prefix_to_spread(world);

	/* A repair, which needs a new epoch, still works. */
	node_drain(node_named(world, "b"), 1, true);
	run_for(world, 1);
	ck_assert_double_eq(share_via(world, "b", "z", "c"), 1);
	fixture_free(&fixture);
}
END_TEST

/* Stands between a router and its machine, as a tunnel with a wrong MTU does. */
static struct {
	void (*send)(void *context, const struct datagram *datagram);
	size_t size_max;
	size_t largest_passed;
	unsigned warnings;
} tunnel;

static void tunnel_send(void *context, const struct datagram *datagram)
{
	if (datagram->size > tunnel.size_max)
		return;
	tunnel.largest_passed = max_u64(tunnel.largest_passed, datagram->size);
	tunnel.send(context, datagram);
}

static void tunnel_event(void *context, const struct router_event *event)
{
	(void)context;
	tunnel.warnings += event->level == EVENT_WARNING && strstr(event->text, "MTU") != NULL;
}

static void tunnel_insert(struct node *node, size_t size_max)
{
	tunnel.send = node->router->ops.send;
	tunnel.size_max = size_max;
	tunnel.largest_passed = tunnel.warnings = 0;
	node->router->ops.send = tunnel_send;
	node->router->ops.event = tunnel_event;
}

static void announce_many(struct node *node, uint8_t block, unsigned count, bool anycast)
{
	for (unsigned i = 0; i < count; i++) {
		const struct address address = {FAMILY_IPV4,
						{172, block, (uint8_t)(i >> 8), (uint8_t)i}};

		node_announce(node, &(struct prefix){address, 32}, anycast);
	}
}

/* Plain prefixes travel in pieces, and anycast ones in adverts. */
START_TEST(a_link_that_loses_large_packets_gets_small_ones)
{
	static const size_t sizes[] = {1280, 1000, 500};
	const bool anycast = _i % 2;
	struct fixture fixture;

	fixture_parse(&fixture, "link a b bandwidth 10mbit delay 1ms\n");
	fixture_boot(&fixture);

	struct node *node = node_named(fixture.world, "a");

	tunnel_insert(node, sizes[_i / 2]);
	announce_many(node, 16, anycast ? 200 : 1000, anycast);
	run_for(fixture.world, 20);
	expect_calm(fixture.world);
	ck_assert_uint_eq(tunnel.warnings, 1);

	/* It tries again much later: in vain and with no more warnings, then with success. */
	run_for(fixture.world, 600);
	announce_many(node, 17, anycast ? 200 : 1000, anycast);
	run_for(fixture.world, 20);
	expect_routes(fixture.world);
	ck_assert_uint_eq(tunnel.warnings, 1);

	tunnel.size_max = PACKET_SIZE_MAX;
	run_for(fixture.world, 600);
	announce_many(node, 18, 1000, false);
	run_for(fixture.world, 1);
	ck_assert_uint_gt(tunnel.largest_passed, sizes[0]);
	fixture_free(&fixture);
}
END_TEST

START_TEST(plain_loss_is_not_blamed_on_the_mtu)
{
	struct fixture fixture;

	fixture_parse(&fixture, "link a b bandwidth 10mbit delay 1ms\n");
	fixture_boot(&fixture);
	tunnel_insert(node_named(fixture.world, "a"), PACKET_SIZE_MAX);
	fixture.world->faults.control_loss = 0.2;
	announce_many(node_named(fixture.world, "a"), 16, 10000, false);
	run_for(fixture.world, 30);
	expect_routes(fixture.world);
	ck_assert_uint_eq(tunnel.warnings, 0);
	fixture_free(&fixture);
}
END_TEST

Suite *test_suite(void)
{
	Suite *suite = suite_create("faults");
	TCase *cases = tcase_create("faults");

	tcase_add_test(cases, a_filter_on_the_only_uplink_starts_no_storm_of_epochs);
	tcase_add_test(cases, a_neighbor_at_max_prefixes_gets_no_traffic_to_send_back);
	tcase_add_loop_test(cases, a_prefix_that_one_neighbor_filters_comes_from_the_other, 0, 2);
	tcase_add_test(cases, the_death_of_one_of_two_origins_makes_no_loop);
	tcase_add_test(cases, a_longer_path_under_a_tunnel_is_not_taken_for_a_queue);
	tcase_add_loop_test(cases, a_neighbor_cannot_install_an_unroutable_prefix, 0, 3);
	tcase_add_test(cases, generations_wrap);
	tcase_add_loop_test(cases, three_numbers_round_the_circle_do_not_chase_each_other, 0, 12);
	tcase_add_loop_test(cases, a_link_that_loses_large_packets_gets_small_ones, 0, 6);
	tcase_add_test(cases, plain_loss_is_not_blamed_on_the_mtu);
	suite_add_tcase(suite, cases);
	return suite;
}
