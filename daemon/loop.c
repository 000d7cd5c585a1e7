/* The event loop, and the timer for the routing step. */
#include "daemon/loop.h"

#include <sys/timerfd.h>
#include <unistd.h>

#include "daemon/clock.h"

/*
 * libevent's timers are accurate only to 4 ms, or else cost a system call in every iteration. Most
 * steps handle a hello and leave the next deadline unchanged, so we keep a timerfd of our own.
 * Setting it also clears it, and a deadline that has passed is never set twice.
 */
static void step_run(struct loop *loop, bool late)
{
	const uint64_t wake_us = loop->step(loop->context, late);
	const uint64_t now_us = clock_us();
	/* The upper bound only keeps NEVER_US within a time_t. */
	const uint64_t due_us = min_u64(max_u64(wake_us, now_us), now_us + 3600 * SECOND_US);

	if (due_us != loop->due_at_us)
		clock_set_timer(event_get_fd(loop->alarm), due_us, 0);
	loop->due_at_us = due_us;
}

static void on_alarm(evutil_socket_t descriptor, short what, void *context)
{
	struct loop *loop = context;

	(void)descriptor, (void)what;
	step_run(loop, clock_us() > loop->due_at_us + STEP_LATE_US);
}

bool loop_open(struct loop *loop)
{
	loop->base = event_base_new();

	const int timer = loop->base != NULL ? timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC) : -1;

	if (timer < 0)
		return false;
	loop->alarm = event_new(loop->base, timer, EV_READ | EV_PERSIST, on_alarm, loop);
	event_add(loop->alarm, NULL);
	return true;
}

void loop_close(struct loop *loop)
{
	if (loop->alarm != NULL) {
		const int timer = event_get_fd(loop->alarm);

		event_free(loop->alarm);
		close(timer);
	}
	if (loop->base != NULL)
		event_base_free(loop->base);
}

void loop_wake(struct loop *loop)
{
	event_active(loop->alarm, EV_READ, 0);
}

void loop_catch_up(struct loop *loop)
{
	if (loop->due_at_us != 0 && clock_us() >= loop->due_at_us)
		step_run(loop, true);
}

static void *job_run(void *context)
{
	struct job *job = context;

	job->work(job->argument);
	job->done = true;
	return NULL;
}

bool job_start(struct job *job, void (*work)(void *argument), void *argument)
{
	*job = (struct job){.work = work, .argument = argument};
	return pthread_create(&job->thread, NULL, job_run, job) == 0;
}

/* No other event is served meanwhile, so a second reload cannot begin during the first. */
void loop_run_in_thread(struct loop *loop, void (*work)(void *argument), void *argument)
{
	static const struct timespec pause = {.tv_nsec = 1000000};
	struct job job;

	if (!job_start(&job, work, argument)) {
		work(argument);
		return;
	}
	while (!job.done) {
		nanosleep(&pause, NULL);
		loop_catch_up(loop);
	}
	pthread_join(job.thread, NULL);
}
