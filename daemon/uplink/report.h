/* The exits as JSON objects, which the caller then owns. */
#ifndef DAEMON_UPLINK_REPORT_H
#define DAEMON_UPLINK_REPORT_H

#include <jansson.h>

#include "daemon/uplink/uplinks.h"
#include "daemon/view.h"

/* This router's uplinks, and the gateways that it knows. NULL past the last. */
json_t *report_uplink(const struct daemon_view *daemon, size_t index);

/* The exits that a new connection to an address may take. NULL if no exit would be chosen. */
json_t *report_exits(const struct uplinks *uplinks, const struct address *address);

#endif
