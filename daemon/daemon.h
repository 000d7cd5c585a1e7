/* mindelayd: one event loop that joins the router to the kernel, the network and its operator. */
#ifndef DAEMON_DAEMON_H
#define DAEMON_DAEMON_H

#include <event2/event.h>
#include <sys/stat.h>

#include "daemon/doctor/doctor.h"
#include "daemon/log.h"
#include "daemon/radio/radios.h"
#include "daemon/store.h"
#include "kernel/kernel.h"
#include "kernel/prefix_table.h"

struct options {
	const char *config_path;
	const char *socket_path;
	const char *state_directory;
	bool check;
	bool flush;
	bool verbose;
};

struct daemon {
	const struct options *options;
	struct log log;
	struct store store;

	struct config config; /* as it is in force, with the router id filled in */
	bool id_derived;
	uint64_t reloads;	/* that were applied */
	bool reload_failed;	/* the last time, so the file and `config` differ */
	char *config_text;	/* made when first asked for */
	struct stat key_status; /* of the key file when it was read */

	struct router *router;
	struct kernel *kernel;
	struct uplinks *uplinks;
	bool started;
	bool stopping;

	struct prefix_table waiting; /* for room under max-prefixes */
	bool may_have_room;

	struct interface *interfaces; /* a list */
	char **drained; /* by name, so that a tunnel stays drained when it is recreated */
	size_t drained_count;
	struct radios radios;

	struct doctor doctor;
	int echo_socket;

	struct event_base *base;
	struct event *step; /* runs the kernel and the router, when due or woken */
	uint64_t step_due_us;
	struct event *kernel_readable;
	bool kernel_has_news;
	struct event *signals[4];
	struct event *watchdog;
	struct standby *standby;

	struct server *control;
	struct server *metrics; /* NULL: no listener */
};

/* Runs until it is told to stop. False if it could not start. */
bool daemon_run(const struct options *options);

/* Removes what a daemon that is no longer running has left in the kernel. */
bool daemon_flush(const struct options *options);

/* Has the router run once the events at hand are dealt with. */
void daemon_wake(struct daemon *daemon);

/* Runs the router now if it is due. For work that keeps the loop from turning. */
void daemon_catch_up(struct daemon *daemon);

/* Stores the router's state. Only a `durable` write waits for the disk. */
void daemon_save(struct daemon *daemon, bool durable);

#endif
