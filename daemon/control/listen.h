/* Opens the control socket and the metrics listener. */
#ifndef DAEMON_CONTROL_LISTEN_H
#define DAEMON_CONTROL_LISTEN_H

#include "daemon/control/server.h"
#include "daemon/privileges.h"

/* Starts zeroed, but for the first two. */
struct listeners {
	struct control *control;
	const char *socket_path;
	struct server *commands;
	struct server *metrics; /* NULL: no listener */
};

/* The control socket is for the account and its control group only. Metrics may fail. */
bool listeners_open(struct listeners *listeners, const struct account *account,
		    struct diagnostics *diagnostics);
/* Moves the metrics listener to where a new config wants it. After false it is as it was. */
bool listeners_move(struct listeners *listeners, const struct config *config,
		    struct diagnostics *diagnostics);
void listeners_close(struct listeners *listeners);

#endif
