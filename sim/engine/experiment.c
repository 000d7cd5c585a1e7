/* Runs a simulated network and its traffic round by round, and totals the results. */
#include "sim/engine/experiment.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "sim/engine/settle.h"
#include "sim/engine/variation.h"

#define STARTUP_STEPS_MAX 60
/* Measured delays keep changing a little, so the wait for stable FIBs is limited. */
#define STILLNESS_CHECKS_MAX 3

struct trial {
	const struct experiment *experiment;
	struct outcome *outcome;
	struct world *world;
	void *traffic;
	uint64_t start_ns;
	size_t next_event;
	uint64_t last_event_us;
	double *load_bps;
	struct router_counters *counters; /* by node, when the demands started */
};

bool demands_have_tcp(const struct network *network)
{
	for (size_t i = 0; i < network->demand_count; i++) {
		if (demand_is_tcp(&network->demands[i]))
			return true;
	}
	return false;
}

static bool check_demands(const struct network *network, const struct traffic_model *model,
			  struct diagnostics *diagnostics)
{
	const struct location where = {.file = network->name};

	for (size_t i = 0; i < network->demand_count; i++) {
		const struct network_demand *demand = &network->demands[i];
		const char *from = network->routers[demand->from].name;

		if (demand->kind == TRAFFIC_TCP && !model->conclude)
			return diagnostics_error(diagnostics, where,
						 "the demand from %s is TCP with no rate, which a "
						 "fluid cannot be; use --model packet",
						 from);
		if (model->conclude && demand->congestion[0] != '\0' &&
		    strcmp(demand->congestion, "cubic") != 0)
			return diagnostics_error(
				diagnostics, where,
				"the demand from %s uses %s, and the simulator models only cubic; "
				"write that, or run real TCP with 'mindelay-lab run'",
				from, demand->congestion);
	}
	return true;
}

static double max_utilization(const struct world *world, const double *load_bps)
{
	double most = 0;

	for (uint32_t i = 0; i < world->wire_count; i++) {
		if (world->wires[i].bandwidth_bps > 0)
			most = fmax(most, load_bps[i] / world->wires[i].bandwidth_bps);
	}
	return most;
}

static const char *common_algorithm(const struct world *world)
{
	const enum algorithm_id first = world->nodes[0].config.router.algorithm;

	if (world->options.fixed_split)
		return "fixed";
	for (uint32_t i = 1; i < world->node_count; i++) {
		if (world->nodes[i].config.router.algorithm != first)
			return "mixed";
	}
	return algorithm_name(first);
}

/* Runs until every route is installed and the FIBs have stopped changing. */
static bool await_routes(struct trial *trial)
{
	const struct experiment *experiment = trial->experiment;
	struct world *world = trial->world;
	const uint64_t step_ns = max_u64(SECOND_NS, world_patience_ns(world));
	unsigned checks = 0;

	for (unsigned step = 0; step < STARTUP_STEPS_MAX; step++) {
		const uint64_t changes = world->changes;

		world_run_until(world, world->now_ns + step_ns);
		if (experiment->observe_startup)
			experiment->observe_startup(experiment->context, world);
		if (audit_routes(world, &trial->outcome->startup_fault) &&
		    uplinks_are_ready(world) &&
		    (world->changes == changes || ++checks == STILLNESS_CHECKS_MAX))
			return true;
	}
	return false;
}

static void trial_start(struct trial *trial)
{
	struct world *world = trial->world;
	struct outcome *outcome = trial->outcome;
	struct traffic_options options = trial->experiment->traffic;

	outcome->algorithm = common_algorithm(world);
	outcome->startup_s = await_routes(trial) ? (double)world->now_ns / SECOND_NS : NAN;
	outcome->demands = xcalloc(world->network->demand_count, sizeof(*outcome->demands));
	outcome->load_bps = xcalloc(world->wire_count, sizeof(*outcome->load_bps));
	trial->load_bps = xcalloc(world->wire_count, sizeof(*trial->load_bps));
	trial->counters = xcalloc(world->node_count, sizeof(*trial->counters));
	for (uint32_t i = 0; i < world->node_count; i++) {
		if (world->nodes[i].router)
			trial->counters[i] = view_router(world->nodes[i].router).counters;
	}
	for (uint32_t i = 0; i < world->wire_count; i++) {
		world->wires[i].totals.control_packets = 0;
		world->wires[i].totals.control_bytes = 0;
	}
	trial->start_ns = world->now_ns;
	world_log(world, NULL, "the demands start");
	variation_start(world);
	options.measure_from_us = outcome->measured_from_us;
	trial->traffic = trial->experiment->model->start(world, &options);
}

/* An event at the very end of a round belongs to the next. */
static void trial_run_until(struct trial *trial, uint64_t end_us)
{
	const struct network *network = trial->world->network;

	for (; trial->next_event < network->event_count; trial->next_event++) {
		const struct network_event *event = &network->events[trial->next_event];

		if (event->at_us >= end_us)
			break;
		world_run_until(trial->world, trial->start_ns + event->at_us * MICROSECOND_NS);
		world_apply(trial->world, event);
		trial->experiment->model->update(trial->traffic);
		trial->last_event_us = event->at_us;
	}
	world_run_until(trial->world, trial->start_ns + end_us * MICROSECOND_NS);
}

static void trial_round(struct trial *trial, uint64_t begin_us, uint64_t end_us)
{
	const struct experiment *experiment = trial->experiment;
	struct outcome *outcome = trial->outcome;
	const bool measured = begin_us >= outcome->measured_from_us;
	struct traffic_sample sample = {
		.demands = measured ? outcome->demands : NULL,
		.load_bps = trial->load_bps,
	};

	trial_run_until(trial, end_us);
	experiment->model->sample(trial->traffic, &sample);
	tally_add(&outcome->whole, &sample.total);
	if (measured) {
		const double part = (double)(end_us - begin_us) /
				    (double)(experiment->duration_us - outcome->measured_from_us);

		tally_add(&outcome->measured, &sample.total);
		for (uint32_t i = 0; i < trial->world->wire_count; i++)
			outcome->load_bps[i] += part * sample.load_bps[i];
	}
	outcome->rounds = array_extend(outcome->rounds, outcome->round_count, sizeof(struct round));

	struct round *round = &outcome->rounds[outcome->round_count++];

	*round = (struct round){end_us, sample.total,
				max_utilization(trial->world, sample.load_bps)};
	if (experiment->observe)
		experiment->observe(experiment->context,
				    &(struct round_details){round, outcome->round_count,
							    sample.load_bps, trial->world});
}

static struct control_traffic sum_control(const struct world *world, uint64_t duration_us)
{
	struct control_traffic control = {0};

	for (uint32_t i = 0; i < world->wire_count; i++) {
		const struct wire *wire = &world->wires[i];
		const double rate_bps = wire_control_bps(wire, duration_us);

		control.packets += wire->totals.control_packets;
		control.bytes += wire->totals.control_bytes;
		if (wire->bandwidth_bps > 0)
			control.worst_fraction =
				fmax(control.worst_fraction, rate_bps / wire->bandwidth_bps);
	}
	return control;
}

static void sum_counters(const struct trial *trial)
{
	const struct world *world = trial->world;
	struct outcome *outcome = trial->outcome;

	for (uint32_t i = 0; i < world->node_count; i++) {
		const struct node *node = &world->nodes[i];

		if (!node->router)
			continue;

		const struct router_counters now = view_router(node->router).counters;
		const struct router_counters then = node->started_ns < trial->start_ns
							    ? trial->counters[i]
							    : (struct router_counters){0};

		outcome->group_writes += now.group_writes - then.group_writes;
		outcome->epochs_requested += now.epochs_requested - then.epochs_requested;
		outcome->potentials_sent += now.potentials_sent - then.potentials_sent;
		outcome->neighbors_lost += now.neighbors_lost - then.neighbors_lost;
	}
}

static void trial_finish(struct trial *trial)
{
	struct world *world = trial->world;
	struct outcome *outcome = trial->outcome;

	outcome->max_utilization = max_utilization(world, outcome->load_bps);
	outcome->settle_s =
		settle_time_s(outcome->rounds, outcome->round_count, trial->last_event_us);
	outcome->loops = world->loops;
	outcome->exit_changes = world->exit_changes;
	outcome->control = sum_control(world, trial->experiment->duration_us);
	sum_counters(trial);
	outcome->wires = xcalloc(world->wire_count, sizeof(*outcome->wires));
	for (uint32_t i = 0; i < world->wire_count; i++) {
		outcome->wires[i] = world->wires[i];
		outcome->wires[i].queue = NULL;
		outcome->data_packets += world->wires[i].totals.data_packets;
	}
	outcome->tcp_demands = xcalloc(world->network->demand_count, sizeof(struct tcp_figures));
	if (trial->experiment->model->conclude)
		trial->experiment->model->conclude(trial->traffic, &outcome->tcp,
						   outcome->tcp_demands);
	trial->experiment->model->free(trial->traffic);
	world_free(world);
	free(trial->load_bps);
	free(trial->counters);
}

/* When measurement begins: at the start of a round, and at the latest of the last round. */
static uint64_t measuring_start_us(const struct experiment *experiment, uint64_t round_us)
{
	uint64_t from_us = experiment->measure_from_us;

	if (from_us == NEVER_US && experiment->model == &packet_model)
		from_us = experiment->duration_us / 2;
	return min_u64(from_us, experiment->duration_us - 1) / round_us * round_us;
}

bool experiment_run(const struct network *network, const struct experiment *experiment,
		    struct outcome *outcome, struct diagnostics *diagnostics)
{
	struct trial trial = {.experiment = experiment, .outcome = outcome};

	if (!check_demands(network, experiment->model, diagnostics))
		return false;
	trial.world = world_new(network, &experiment->world, diagnostics);
	if (!trial.world)
		return false;
	if (trial.world->has_uplinks && experiment->model != &packet_model) {
		world_free(trial.world);
		return diagnostics_error(
			diagnostics, (struct location){.file = network->name},
			"uplinks keep each connection on one exit, and a fluid has "
			"no connections; use --model packet");
	}

	const uint64_t round_us = world_round_ns(trial.world) / MICROSECOND_NS;

	*outcome = (struct outcome){.measured_from_us = measuring_start_us(experiment, round_us)};
	trial_start(&trial);
	for (uint64_t begin_us = 0; begin_us < experiment->duration_us; begin_us += round_us)
		trial_round(&trial, begin_us,
			    min_u64(begin_us + round_us, experiment->duration_us));
	trial_finish(&trial);
	return true;
}

void outcome_free(struct outcome *outcome)
{
	free(outcome->rounds);
	free(outcome->demands);
	free(outcome->tcp_demands);
	free(outcome->load_bps);
	free(outcome->wires);
}

size_t outcome_rounds_until(const struct outcome *outcome, double limit_ms, double loss_limit)
{
	size_t first = 0;

	for (size_t number = outcome->round_count; number > 0; number--) {
		const struct round *round = &outcome->rounds[number - 1];

		if (!(tally_delay_ms(&round->tally) <= limit_ms) ||
		    round->max_utilization >= UTILIZATION_FULL ||
		    tally_loss(&round->tally) > loss_limit)
			break;
		first = number;
	}
	return first;
}
