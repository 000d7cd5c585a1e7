/* Looks for what keeps this router from doing its job. Each check is a file here. */
#ifndef DAEMON_DOCTOR_DOCTOR_H
#define DAEMON_DOCTOR_DOCTOR_H

#include "daemon/doctor/findings.h"
#include "daemon/settings.h"
#include "daemon/view.h"
#include "kernel/host/host.h"

/* How long a condition that is normal at first, such as a link with no neighbour, goes unlogged. */
#define SETTLE_US (5 * SECOND_US)

/* Ends the text of a finding for which the monitor makes this router a last resort. */
#define DETOURED "neighbors go round where they can"

/* Adds what is wrong now. It runs every second on an idle router, so it reads only memory. */
typedef void doctor_check(const struct daemon_view *daemon, struct findings *findings);

doctor_check check_config;
doctor_check check_firewall;
doctor_check check_interfaces;
doctor_check check_links;
doctor_check check_queues;
doctor_check check_routes;
doctor_check check_sysctls;
doctor_check check_uplinks;

/* Runs them all, replaces the findings, and logs those that have appeared or cleared. */
void doctor_examine(const struct daemon_view *daemon, struct findings *findings, struct log *log,
		    uint64_t now_us);

#endif
