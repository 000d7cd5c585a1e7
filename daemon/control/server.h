/*
 * Serves one request for each connection to a stream socket, with a bound on what any client can
 * cost in time or memory. The control socket and the metrics listener are one of these each.
 */
#ifndef DAEMON_CONTROL_SERVER_H
#define DAEMON_CONTROL_SERVER_H

#include "daemon/control/reply.h"

/* A longer request gets an error. A further client replaces the one that was idle longest. */
#define REQUEST_SIZE_MAX 8192
#define CLIENTS_MAX 32

/*
 * Gets all bytes received so far, and returns false to wait for more. It must answer once `size` is
 * REQUEST_SIZE_MAX.
 */
typedef bool request_handler(struct control *control, const char *bytes, size_t size,
			     struct reply *reply);

request_handler command_handle; /* in command.c */
request_handler http_handle;	/* in http.c */

/* Takes over `listener`, which is listening and does not block. */
struct server *server_new(struct control *control, int listener, request_handler *handler);
/* NULL is allowed. */
void server_free(struct server *server);

/* Sends an event to each `monitor` client of a server. For use as log.observer. */
void server_publish(void *context, const struct router_event *event);

#endif
