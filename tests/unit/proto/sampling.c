/* A router that places flows: when it counts them, when it moves them, and when it gives up. */
#include "proto/route/select.h"
#include "tests/unit/proto/rig.h"
#include "tests/unit/unit.h"

static unsigned counts_taken;

/* Each neighbour holds the buckets that its weight asks for, and has eight flows. */
static bool count_buckets(void *context, uint32_t group, const struct nexthop *hops, size_t count,
			  struct bucket_count *counts)
{
	(void)context;
	(void)group;
	counts_taken++;
	for (size_t i = 0; i < count; i++) {
		counts[i].held += hops[i].weight;
		counts[i].used += 8;
	}
	return true;
}

static void end_round(struct rig *rig, bool counts)
{
	struct router *router = rig->router;

	router->now_us += router->params.update_interval_us;
	if (counts)
		sampling_take(router);
	scheduler_end_round(router);
	select_end_round(router);
	select_run(router, UINT64_MAX);
}

static void start_placing(struct rig *rig)
{
	const struct router_params params = router_params_default();

	rig_start(rig, &params);
	rig->router->ops.count_buckets = count_buckets;
	rig->router->busy = true;
	rig->router->interfaces[0]->load.recent_bps = RIG_BANDWIDTH_BPS;
	rig_load(rig, 0, 0.5, 8);
	rig_load(rig, 1, 0.5, NAN);
	for (int round = 0; round < 3; round++)
		end_round(rig, true);
	ck_assert(is_placed(rig->destination));
}

/* Its buckets stay in use, as a ping or a keepalive would have it, but no link is busy. */
START_TEST(a_trickle_of_packets_does_not_keep_a_router_placing)
{
	struct rig rig;

	start_placing(&rig);
	for (size_t slot = 0; slot < 2; slot++) {
		rig.router->interfaces[slot]->load = (struct load){0};
		neighbor_update_metric(rig.router, rig.router->neighbors[slot]);
	}
	rig.router->busy = false;
	counts_taken = 0;
	end_round(&rig, true);
	ck_assert_msg(is_placed(rig.destination), "a pause between transfers must not end it");
	for (int round = 0; round < 300; round++)
		end_round(&rig, true);
	ck_assert_uint_eq(rig.router->scheduler.busiest_count, 0);
	ck_assert_uint_eq(counts_taken, 0);
	router_free(rig.router);
}
END_TEST

/* With many busy destinations, each is counted only in some rounds. */
START_TEST(a_move_waits_for_the_next_count)
{
	struct rig rig;

	start_placing(&rig);
	rig_load(&rig, 0, 0.7, 8);
	rig_load(&rig, 1, 0, NAN);
	for (int round = 0; round < 20; round++) {
		end_round(&rig, false);
		ck_assert_uint_eq(rig.destination->moved_at_us, 0);
	}
	ck_assert_float_ge(rig.destination->hops[0].step.pending_moves, 1);
	end_round(&rig, true);
	ck_assert_uint_eq(rig.destination->moved_at_us, rig.router->now_us);
	ck_assert_float_eq(rig.destination->hops[0].step.pending_moves, 0);
	ck_assert_uint_gt(rig.weights[1], 0);
	ck_assert_uint_eq(rig.weights[0] + rig.weights[1], WEIGHT_TOTAL);
	router_free(rig.router);
}
END_TEST

/* That neighbour could otherwise never turn to us. Another destination has all the flows. */
START_TEST(a_next_hop_that_gets_no_flows_leaves_though_nothing_is_counted)
{
	struct rig rig;

	start_placing(&rig);
	share_restore(&rig.destination->hops[1].share, WEIGHT_TOTAL / 2, true);
	destination_touch(rig.router, rig.destination);
	end_round(&rig, false);
	ck_assert_uint_gt(rig.weights[1], 0);
	destination_new(rig.router, &(struct destination_key){.router_id = 77}, 0)->flows = 8;
	rig.destination->flows = rig.destination->hops[1].share.flows = 0;
	for (int round = 0; round < 30; round++)
		end_round(&rig, false);
	ck_assert(is_placed(rig.destination) && rig.destination->mode != SPLIT_BUSIEST);
	ck_assert_uint_eq(rig.weights[1], 0);
	router_free(rig.router);
}
END_TEST

/* The best path changes in every round, for 10 s. IPv4 routes make a write no dearer. */
START_TEST(a_large_ipv6_table_gets_fewer_writes)
{
	struct rig rig;

	start_placing(&rig);
	rig.router->route_count = 20000;
	rig.router->ipv6_route_count = _i ? 20000 : 0;
	rig.destination->hops[0].metric.spare_bps = INFINITY;
	rig.destination->hops[1].metric.spare_bps = INFINITY;
	rig.writes = 0;
	for (size_t round = 0; round < 100; round++) {
		rig.destination->hops[round % 2].metric.delay_us = 0;
		rig.destination->hops[1 - round % 2].metric.delay_us = SECOND_US;
		destination_touch(rig.router, rig.destination);
		end_round(&rig, false);
	}
	ck_assert_uint_gt(rig.writes, _i ? 40 : 90);
	ck_assert_uint_lt(rig.writes, _i ? 60 : 110);
	router_free(rig.router);
}
END_TEST

/* The kernel goes on with the last weights, and would send every new flow down one path. */
START_TEST(a_graceful_stop_leaves_the_flows_split)
{
	struct rig rig;

	start_placing(&rig);
	for (size_t slot = 0; slot < 2; slot++)
		rig.destination->hops[slot].share = (struct share){
			.member = true, .target = slot == 0, .carried = 0.5, .flows = 8};
	rig.router->params.graceful_restart_us = 10 * SECOND_US;
	rig.router->round_at_us = rig.router->sampled_at_us = rig.router->now_us;
	router_stop(rig.router, rig.router->now_us);
	round_run(rig.router);
	select_run(rig.router, UINT64_MAX);
	ck_assert_uint_eq(rig.weights[0], WEIGHT_TOTAL / 2);
	ck_assert_uint_eq(rig.weights[1], WEIGHT_TOTAL / 2);
	router_free(rig.router);
}
END_TEST

/* The wire has a code for infinity in every field. */
START_TEST(a_neighbor_of_endless_delay_spoils_no_advert)
{
	struct rig rig;

	start_placing(&rig);

	struct hop *hop = &rig.destination->hops[1];

	share_restore(&hop->share, WEIGHT_TOTAL / 2, true);
	hop->metric.delay_us = hop->metric.stiffness_us = INFINITY;
	destination_touch(rig.router, rig.destination);
	select_run(rig.router, UINT64_MAX);
	ck_assert(share_takes_new_flows(&rig.destination->hops[0].share));
	ck_assert(isfinite(rig.destination->metric.delay_us));
	ck_assert(isfinite(rig.destination->metric.stiffness_us));
	router_free(rig.router);
}
END_TEST

Suite *test_suite(void)
{
	Suite *suite = suite_create("sampling");
	TCase *tests = tcase_create("sampling");

	tcase_add_test(tests, a_trickle_of_packets_does_not_keep_a_router_placing);
	tcase_add_test(tests, a_move_waits_for_the_next_count);
	tcase_add_test(tests, a_next_hop_that_gets_no_flows_leaves_though_nothing_is_counted);
	tcase_add_loop_test(tests, a_large_ipv6_table_gets_fewer_writes, 0, 2);
	tcase_add_test(tests, a_graceful_stop_leaves_the_flows_split);
	tcase_add_test(tests, a_neighbor_of_endless_delay_spoils_no_advert);
	suite_add_tcase(suite, tests);
	return suite;
}
