/*
 * A thread that says hello to the neighbours while the main one waits for the kernel.
 *
 * Nearly every netlink request takes the RTNL lock, and a driver may hold that for seconds while it
 * loads firmware or resets a link. Packets are forwarded all the while, so nothing is gained by
 * letting neighbours think that we have gone.
 */
#include "daemon/standby.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "daemon/clock.h"
#include "daemon/loop.h"
#include "lib/blocking.h"

/* After this long without route updates, it is better that the neighbours drop us. */
#define STANDBY_MAX_US (20 * SECOND_US)
/* The default of several megabytes would count against a small router's memory. */
#define STACK_SIZE ((size_t)256 * 1024)

struct standby {
	struct router *router;
	const struct router_params *params;
	struct log *log;
	pthread_t thread;
	int alarm;
	atomic_bool stopping;

	/* The thread uses these only while the main thread is blocked. */
	uint64_t alarm_at_us;
	uint64_t hello_at_us;
	uint64_t warned_at_us;
};

static void hellos_send(void *context)
{
	struct standby *standby = context;
	const uint64_t now_us = clock_us();

	if (now_us < max_u64(standby->alarm_at_us, standby->hello_at_us) ||
	    now_us > standby->alarm_at_us + STANDBY_MAX_US)
		return;
	router_keep_alive(standby->router, now_us);
	standby->hello_at_us = now_us + standby->params->hello_interval_us / 2;
	if (now_us > standby->alarm_at_us + SECOND_US &&
	    standby->warned_at_us < standby->alarm_at_us) {
		standby->warned_at_us = now_us;
		log_event(standby->log, EVENT_WARNING, "kernel-busy",
			  "the kernel has kept us waiting for a second; neighbors stay, but routes "
			  "cannot change until it answers");
	}
}

static void *standby_run(void *context)
{
	struct standby *standby = context;
	uint64_t expirations;

	while (!standby->stopping &&
	       (read(standby->alarm, &expirations, sizeof(expirations)) > 0 || errno == EINTR))
		blocking_meanwhile(hellos_send, standby);
	return NULL;
}

struct standby *standby_start(struct router *router, const struct router_params *params,
			      struct log *log)
{
	struct standby *standby = xcalloc(1, sizeof(*standby));
	pthread_attr_t attributes;

	*standby = (struct standby){.router = router, .params = params, .log = log};
	pthread_attr_init(&attributes);
	pthread_attr_setstacksize(&attributes, STACK_SIZE);
	standby->alarm = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC);

	const int error = standby->alarm < 0 ? errno
					     : pthread_create(&standby->thread, &attributes,
							      standby_run, standby);

	pthread_attr_destroy(&attributes);
	if (error == 0)
		return standby;
	log_event(standby->log, EVENT_WARNING, "kernel-busy",
		  "cannot start a thread (%s), so a busy kernel may cost us neighbors",
		  strerror(error));
	if (standby->alarm >= 0)
		close(standby->alarm);
	free(standby);
	return NULL;
}

void standby_expect(struct standby *standby, uint64_t step_at_us)
{
	if (standby == NULL || step_at_us == NEVER_US)
		return;
	step_at_us = max_u64(step_at_us, clock_us());

	/* Under load there are many steps per hello, and most need not set the timer again. */
	const uint64_t grace_us = standby->params->hello_interval_us / 2;

	if (standby->alarm_at_us < step_at_us + grace_us / 2 ||
	    standby->alarm_at_us > step_at_us + grace_us) {
		standby->alarm_at_us = step_at_us + grace_us;
		/* It repeats, because the main thread may be running then and block next. */
		clock_set_timer(standby->alarm, standby->alarm_at_us, STEP_LATE_US);
	}
}

void standby_stop(struct standby *standby)
{
	if (standby == NULL)
		return;
	standby->stopping = true;
	clock_set_timer(standby->alarm, 1, STEP_LATE_US);
	pthread_join(standby->thread, NULL);
	close(standby->alarm);
	free(standby);
}
