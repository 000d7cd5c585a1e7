/* One run from start to end: the routers find their routes, traffic flows, and all is measured. */
#ifndef SIM_ENGINE_EXPERIMENT_H
#define SIM_ENGINE_EXPERIMENT_H

#include "proto/router.h"
#include "sim/engine/audit.h"
#include "sim/traffic/traffic.h"

/* One update-interval of the run. */
struct round {
	uint64_t end_us; /* from the start of the demands */
	struct tally tally;
	double max_utilization;
};

/* For an observer, after each round. */
struct round_details {
	const struct round *round;
	size_t number;	  /* from 1 */
	double *load_bps; /* by wire */
	const struct world *world;
};

struct experiment {
	struct world_options world;
	const struct traffic_model *model;
	struct traffic_options traffic;
	uint64_t duration_us;
	/* NEVER_US: the last round of a fluid, the second half with packets. */
	uint64_t measure_from_us;
	void (*observe)(void *context, const struct round_details *details);
	void (*observe_startup)(void *context, const struct world *world);
	void *context;
};

/* Control traffic while the demands ran. */
struct control_traffic {
	uint64_t packets;
	uint64_t bytes;	       /* IP packets */
	double worst_fraction; /* of any wire's bandwidth, on average */
};

struct outcome {
	const char *algorithm; /* or "mixed" */
	struct audit_text startup_fault;
	double startup_s; /* until the demands started; NAN if some route was still missing */
	struct round *rounds;
	size_t round_count;

	/* These are of the measured part. */
	uint64_t measured_from_us;
	struct tally measured;
	struct tally *demands;
	double *load_bps; /* by wire */
	double max_utilization;
	struct tcp_figures tcp; /* with packets only */
	struct tcp_figures *tcp_demands;

	struct tally whole;
	double settle_s; /* from the last event; NAN if the run never settled */
	uint64_t loops;
	uint64_t exit_changes;
	uint64_t data_packets; /* counted at each link that they were offered to */
	struct control_traffic control;
	/* Summed over the daemons that run at the end, from when the demands or they started. */
	uint64_t group_writes;
	uint64_t epochs_requested;
	uint64_t potentials_sent;
	uint64_t neighbors_lost;
	struct wire *wires; /* as they were at the end, without their queues */
};

bool demands_have_tcp(const struct network *network);
/* False, with nothing to free, if a directive is wrong or the demands cannot be simulated. */
bool experiment_run(const struct network *network, const struct experiment *experiment,
		    struct outcome *outcome, struct diagnostics *diagnostics);
void outcome_free(struct outcome *outcome);

/*
 * The first round (from 1) after which the mean delay stays under `limit_ms`, no link is overloaded
 * and loss is at most `loss_limit`. 0 if even the last round fails that.
 */
size_t outcome_rounds_until(const struct outcome *outcome, double limit_ms, double loss_limit);

#endif
