/* The daemon's state in Prometheus's text format. */
#ifndef DAEMON_CONTROL_METRICS_H
#define DAEMON_CONTROL_METRICS_H

#include "daemon/control/reply.h"

/* Begins an answer, which its further slices finish. */
void metrics_write(struct control *control, struct reply *reply);

#endif
