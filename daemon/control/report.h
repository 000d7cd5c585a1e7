/*
 * The daemon's state as JSON objects, which the caller then owns. Tables and metrics are made from
 * these too. mindelayctl(8) describes the fields: add to them, but never rename or remove one.
 */
#ifndef DAEMON_CONTROL_REPORT_H
#define DAEMON_CONTROL_REPORT_H

#include <jansson.h>

#include "daemon/view.h"
#include "proto/router.h"

json_t *report_status(const struct daemon_view *daemon);

/* NULL past the last index. */
typedef json_t *report_item(const struct daemon_view *daemon, size_t index);

report_item report_interface;
report_item report_neighbor;
report_item report_destination;
report_item report_finding;

json_t *report_route(const struct daemon_view *daemon, const struct route_view *route);
json_t *report_explanation(const struct daemon_view *daemon, const struct address *address,
			   const struct route_view *route);
json_t *report_event(const struct router_event *event);

#endif
