/*
 * A daemon to put requests to, with a real router that has met a neighbour but with no kernel and
 * no sockets. At link time it stands in for kernel/.
 */
#ifndef TESTS_UNIT_DAEMON_FIXTURE_H
#define TESTS_UNIT_DAEMON_FIXTURE_H

#include "daemon/control/server.h"

/* Router 10.0.0.1 on `interface_name`. Its neighbour announces 11.0.0.0/32 and those after it. */
struct control *fixture_new(const char *interface_name, uint32_t prefix_count);
void fixture_free(struct control *control);

/* The whole answer, to be freed, or NULL if the handler waits for more. */
char *fixture_ask(struct control *control, request_handler *handler, const void *bytes,
		  size_t size);

#endif
