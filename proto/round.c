/* The control loop's timer: samples the queues, and runs the control law once a round. */
#include <stdlib.h>

#include "proto/route/select.h"
#include "proto/session/neighbor.h"

/* Placed flows follow each sample. More would exceed the budget of writes. */
#define SAMPLES_PER_ROUND 4

/* An idle router reads its counters when it wakes for hellos, at the default rate or faster. */
static uint64_t round_period_us(const struct router *router)
{
	const uint64_t update_us = router->params.update_interval_us;
	const uint64_t hello_us = router->params.hello_interval_us;

	if (router->busy || (router->work & WORK_REVIEW) || router->scheduler.busiest_count > 0)
		return update_us;
	if (hello_us > DEFAULT_HELLO_US)
		return max_u64(update_us, DEFAULT_HELLO_US);
	return max_u64(update_us, DEFAULT_HELLO_US / hello_us * hello_us);
}

static uint64_t tick_after(const struct router *router, uint64_t last_us, uint64_t period_us)
{
	return router_tick(router, last_us + period_us + period_us / 2, period_us);
}

static uint64_t round_end_us(const struct router *router)
{
	return tick_after(router, router->round_at_us, round_period_us(router));
}

uint64_t round_wake_us(const struct router *router)
{
	const uint64_t sample_us = router->params.update_interval_us / SAMPLES_PER_ROUND;

	if (!router->busy && router->scheduler.busiest_count == 0)
		return round_end_us(router);
	return min_u64(round_end_us(router), tick_after(router, router->sampled_at_us, sample_us));
}

static void queues_sample(struct router *router, bool all)
{
	router->sampled_at_us = router->now_us;
	for (size_t i = 0; i < router->interface_count; i++) {
		struct interface *interface = router->interfaces[i];
		struct link_counters counters = {0};

		if (interface->info.up && (all || interface->load.busy) &&
		    router->ops.read_counters(router->context, router->now_us,
					      interface->info.ifindex, &counters))
			load_sample(&interface->load, router->now_us, &counters);
	}
}

/* True if neighbours should be sent the new potentials at once. */
static bool potentials_measure(struct router *router)
{
	struct cost_state **links =
		xcalloc(router->neighbor_count + 1, sizeof(struct cost_state *));
	size_t count = 0;
	double diameter_us = 1;

	FOREACH(neighbor, router)
		if (neighbor->up)
			links[count++] = &neighbor->cost_state;
	if (router->params.algorithm == ALGORITHM_POTENTIAL)
		FOR_EACH_DESTINATION(destination, router)
			if (metric_total_us(&destination->metric) < COST_ADMIN_RANK_US)
				diameter_us = fmax(diameter_us, destination->metric.cost_us);

	const bool changed =
		potentials_update(&router->potentials, &router->params, links, count, diameter_us);

	free(links);
	return changed;
}

static void links_measure(struct router *router, double span_s)
{
	const struct algorithm *algorithm = algorithm_of(&router->params);

	router->busy = false;
	for (size_t i = 0; i < router->interface_count; i++) {
		struct interface *interface = router->interfaces[i];

		load_end_round(&interface->load, interface_bandwidth_bps(router, interface));
		router->busy |= interface->load.busy && interface->neighbor_count > 0;
	}
	FOREACH(neighbor, router) {
		const bool was_busy = neighbor->link.state.recently_busy;

		link_end_round(&neighbor->link, router->params.burst_us);
		if (was_busy && !neighbor->link.state.recently_busy)
			router->work |= WORK_LINKS_CHANGED;
		if (algorithm->observe != NULL)
			algorithm->observe(&router->params, &neighbor->cost_state);
		if (probe_end_round(&neighbor->link, router->now_us, span_s,
				    neighbor_listens(neighbor)))
			channel_signal(&neighbor->channel, HELLO_PROBE);
	}
	sampling_take(router);
	scheduler_end_round(router);

	const double potential_us = router->potentials.ours.own_us;
	const bool potentials_changed = potentials_measure(router);

	if (router->params.alpha > 0 && router->potentials.ours.own_us != potential_us)
		router->work |= WORK_LINKS_CHANGED;
	FOREACH(neighbor, router) {
		neighbor_update_metric(router, neighbor);
		if (potentials_changed && neighbor_listens(neighbor)) {
			channel_signal(&neighbor->channel, 0);
			router->counters.potentials_sent++;
		}
	}
}

/* The busiest destinations choose the next hop for new flows at every sample. */
static void flows_place(struct router *router)
{
	const struct scheduler *scheduler = &router->scheduler;

	for (size_t slot = 0; scheduler->busiest_count > 0 && slot < router->neighbor_count; slot++)
		neighbor_update_present(router, router->neighbors[slot]);
	for (size_t i = 0; i < scheduler->busiest_count; i++)
		if (router->destinations[scheduler->busiest[i]] != NULL)
			destination_touch(router, router->destinations[scheduler->busiest[i]]);
}

void round_run(struct router *router)
{
	scheduler_review(router);
	if (router->now_us < round_wake_us(router))
		return;

	const bool ends = router->now_us >= round_end_us(router);

	queues_sample(router, ends || router->scheduler.busiest_count > 0);
	flows_place(router);
	if (!ends)
		return;
	links_measure(router, (double)(router->now_us - router->round_at_us) / SECOND_US);
	select_end_round(router);
	if (router->refresh_at_us != 0 && router->now_us >= router->refresh_at_us) {
		router->refresh_at_us = 0;
		router->refresh++;
	}
	router->round_at_us = router->now_us;
	router->counters.rounds++;
}
