/* mindelayd: one event loop that joins the router to the kernel, the network and its operator. */
#ifndef DAEMON_DAEMON_H
#define DAEMON_DAEMON_H

#include <stdbool.h>

struct options {
	const char *config_path;
	const char *socket_path;
	const char *state_directory;
	bool check;
	bool flush;
	bool verbose;
};

/* Runs until it is told to stop. False if it could not start. */
bool daemon_run(const struct options *options);

/* Removes what a daemon that is no longer running has left in the kernel. */
bool daemon_flush(const struct options *options);

#endif
