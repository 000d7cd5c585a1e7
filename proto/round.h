/* The control loop's timer: samples the queues, and runs the control law once a round. */
#ifndef PROTO_ROUND_H
#define PROTO_ROUND_H

#include "proto/router.h"

void round_run(struct router *router);
/* When round_run() next has something to do. */
uint64_t round_wake_us(const struct router *router);

#endif
