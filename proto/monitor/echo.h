/* The echo session with one neighbour: when to send an echo, and what lost echoes mean. */
#ifndef PROTO_MONITOR_ECHO_H
#define PROTO_MONITOR_ECHO_H

#include "proto/measure/liveness.h"
#include "proto/router.h"

/* The shortest interval, used after a lost echo: echoes share the wake-ups for hellos. */
#define ECHO_INTERVAL_US DEFAULT_HELLO_US

/* What the hellos say about the link. */
struct echo_link {
	uint64_t acked_at_us; /* when the newest packet that the neighbour acknowledged was sent */
	double loss;	      /* of a round trip, whatever the cause */
	bool full;
	bool busy; /* we send data over it */
};

/* Zeroed at the start of a session. */
struct echo {
	/* Checking: none has returned, as behind many firewalls. Down: they have stopped. */
	struct liveness liveness;
	uint64_t sent_at_us;
	bool send_failed; /* set by the caller; such an echo says nothing about the neighbour */
};

/* True if an echo is to be sent now. Report its return with liveness_answer(). */
bool echo_run(struct echo *echo, const struct echo_link *link, uint64_t now_us);

#endif
