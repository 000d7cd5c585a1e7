/* Networks from text, for the tests that run simulated daemons on them. */
#ifndef TESTS_SIM_FIXTURE_H
#define TESTS_SIM_FIXTURE_H

#include "sim/engine/experiment.h"
#include "tests/unit/unit.h"

struct fixture {
	struct network network;
	struct world *world;
	struct outcome outcome;
};

/* Reads a network file's text. */
PRINTF_LIKE(2, 3)
void fixture_parse(struct fixture *fixture, const char *format, ...);
void fixture_free(struct fixture *fixture);

/* Fills fixture->outcome. Unless they are given: a fluid, for 20 s, measured as `run` does. */
void fixture_run(struct fixture *fixture, struct experiment experiment);
/* Of the first link that joins the two, in the outcome. */
double fixture_load_bps(const struct fixture *fixture, const char *from, const char *to);

/* Fills fixture->world, and runs it until all routes are in place. There is no traffic. */
void fixture_boot(struct fixture *fixture);

/* The part of its traffic for `target` that a router's FIB gives to `via`. */
double share_via(struct world *world, const char *router, const char *target, const char *via);
/* What the daemon in `router` knows of `target`. */
struct destination_view destination_at(struct world *world, const char *router, const char *target);
struct node *node_named(const struct world *world, const char *name);

void run_for(struct world *world, double seconds);
void run_for_ms(struct world *world, uint64_t time_ms);

#endif
