/* The commands of the control socket. */
#ifndef DAEMON_CONTROL_COMMAND_H
#define DAEMON_CONTROL_COMMAND_H

#include "daemon/control/server.h"

request_handler command_handle;

/* Sends an event to each `monitor` client of a struct server. For use as log.observer. */
void command_publish(void *server, const struct router_event *event);

#endif
