/* Runs an experiment for a subcommand, and judges it by the solver's optimum. */
#ifndef SIM_RUN_RESULT_H
#define SIM_RUN_RESULT_H

#include "report/report.h"
#include "sim/engine/experiment.h"

/* An outcome beside the best that any routing could do with the network as it ends. */
struct result {
	const struct network *network;
	const struct experiment *experiment;
	struct outcome outcome;
	double optimum_ms;     /* NAN if no routing carries the demands, or there are none */
	char *optimum_fault;   /* why there is no optimum */
	size_t rounds_to_1pct; /* 0: never */
	struct report_series series;
};

/* What to keep or show while an experiment runs. */
struct watch {
	const char *label; /* for the line of progress on a terminal */
	bool keeps_series;
	FILE *trace; /* if set, takes a row for each round */
};

/* False, after a message and with nothing to free, if the experiment cannot be run. */
bool result_measure(struct result *result, const struct network *network,
		    const struct experiment *experiment, const struct watch *watch);
void result_judge(struct result *result, uint64_t burst_us);
void result_free(struct result *result);

/* Whether there are figures of TCP to show. */
bool result_has_tcp(const struct result *result);
/* The mean over the directed links, in IP bits a second. */
double result_control_bps(const struct result *result);

static inline const char *demand_target_name(const struct network *network,
					     const struct network_demand *demand)
{
	return demand->to == NETWORK_NOWHERE ? "internet" : network->routers[demand->to].name;
}

#endif
