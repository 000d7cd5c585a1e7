/* Changes to a wire that need no event: flapping, and a capacity that follows a trace. */
#ifndef SIM_ENGINE_VARIATION_H
#define SIM_ENGINE_VARIATION_H

#include "sim/engine/world.h"

/* Starts the links' flaps and traces, whose times count from the start of the demands. */
void variation_start(struct world *world);
/* Begins the first period of the wire's flap now, or ends its flapping if it has none. */
void variation_restart_flap(struct world *world, struct wire *wire);
/* Plays the trace from `start_us`. With NULL the wire returns to its fixed bandwidth. */
void variation_set_trace(struct world *world, struct wire *wire, const struct trace *trace,
			 uint64_t start_us);

#endif
