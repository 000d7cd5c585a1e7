/* The checks. Each is a file here, and a row in doctor.c. */
#ifndef DAEMON_DOCTOR_CHECK_H
#define DAEMON_DOCTOR_CHECK_H

#include "daemon/daemon.h"
#include "kernel/host/host.h"
#include "proto/router.h"

/* For what is normal for a moment, such as a link that has just come up and has no neighbour. */
#define SETTLE_US (5 * SECOND_US)

/* Adds what is wrong now. It runs every second on an idle router, so it reads only memory. */
typedef void doctor_check(const struct daemon *daemon, struct findings *findings);

doctor_check check_config;
doctor_check check_firewall;
doctor_check check_interfaces;
doctor_check check_links;
doctor_check check_queues;
doctor_check check_routes;
doctor_check check_sysctls;
doctor_check check_uplinks;
doctor_check check_transit; /* in watch.c */

#endif
