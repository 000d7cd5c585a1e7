/* Looks for whatever keeps this router from doing its job, and reports it. It changes nothing. */
#ifndef DAEMON_DOCTOR_DOCTOR_H
#define DAEMON_DOCTOR_DOCTOR_H

#include "daemon/doctor/findings.h"
#include "daemon/view.h"

/* Replaces the findings, and logs those that have appeared or cleared. */
void doctor_examine(const struct daemon_view *daemon, struct findings *findings, struct log *log,
		    uint64_t now_us);

#endif
