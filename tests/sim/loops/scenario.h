/* One random network under random misfortunes, all following from a seed. */
#ifndef TESTS_SIM_LOOPS_SCENARIO_H
#define TESTS_SIM_LOOPS_SCENARIO_H

#include "sim/traffic/traffic.h"

struct scenario {
	uint64_t random;
	struct network network;
	struct world *world;
	void *traffic;
	bool mixed;   /* routers may run different algorithms */
	bool covered; /* there may be a default route */
	struct verdict *verdict;
};

struct verdict {
	char fault[512]; /* the first; empty if the scenario passed */
	uint64_t misfortunes;
	uint64_t changes; /* to FIBs and links */
	double simulated_s;
	double slowest_repair_s;
};

/* `log` may be NULL. */
struct verdict scenario_play(uint64_t seed, FILE *log);

/* From misfortune.c. */
void misfortune_strike(struct scenario *scenario);
/* Ends all that happens by chance. What is down stays down, unless `mend`. */
void misfortune_end(struct scenario *scenario, bool mend);

#endif
