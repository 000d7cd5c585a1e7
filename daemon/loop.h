/* The event loop, and the timer for the routing step. */
#ifndef DAEMON_LOOP_H
#define DAEMON_LOOP_H

#include <event2/event.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>

#include "lib/util.h"

/* A step that starts this late, or takes this long, may have missed packets and kernel events. */
#define STEP_LATE_US (5 * MILLISECOND_US)

struct loop {
	/* Set these two first. `step` returns when it is due again. */
	uint64_t (*step)(void *context, bool late);
	void *context;

	struct event_base *base;
	struct event *alarm;
	uint64_t due_at_us; /* 0 before the first step */
};

/* False, with errno, on failure. Call loop_close() either way. */
bool loop_open(struct loop *loop);
void loop_close(struct loop *loop);

/* Runs a step after the events that are already pending. */
void loop_wake(struct loop *loop);
/* Runs a step now if one is due. Call it during long work that blocks the loop. */
void loop_catch_up(struct loop *loop);

/* Work in a thread of its own. Join the thread once it is done. */
struct job {
	void (*work)(void *argument);
	void *argument;
	pthread_t thread;
	atomic_bool done;
};

/* False if there is no thread for it. `work` must not touch what a step changes. */
bool job_start(struct job *job, void (*work)(void *argument), void *argument);
/* Runs a job, and nothing but steps until it is done. */
void loop_run_in_thread(struct loop *loop, void (*work)(void *argument), void *argument);

#endif
