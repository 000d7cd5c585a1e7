/* A thread that says hello to the neighbours while the main one waits for the kernel. */
#ifndef DAEMON_STANDBY_H
#define DAEMON_STANDBY_H

#include "daemon/log.h"

/* NULL, after a warning, if the thread cannot be started. The other two functions accept NULL. */
struct standby *standby_start(struct router *router, const struct router_params *params,
			      struct log *log);
/* Says when the router should next run. Unless that is missed, the thread never wakes. */
void standby_expect(struct standby *standby, uint64_t step_at_us);
void standby_stop(struct standby *standby);

#endif
