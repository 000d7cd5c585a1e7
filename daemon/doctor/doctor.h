/* Looks for whatever keeps this router from doing its job. */
#ifndef DAEMON_DOCTOR_DOCTOR_H
#define DAEMON_DOCTOR_DOCTOR_H

#include "daemon/doctor/findings.h"
#include "daemon/doctor/watch.h"

struct daemon;

/* Zero to begin with. */
struct doctor {
	struct findings findings;
	struct watch watch;
	bool detours;	       /* the router has been told to avoid something */
	uint64_t due_at_us;
	uint64_t wake_at_us;
	uint64_t survey_at_us;
	uint64_t surveys; /* of the host, when the checks last ran */
};

/* Runs the checks if they are due, and returns when to call it next. */
uint64_t doctor_run(struct daemon *daemon, uint64_t now_us);
/* Runs them now, for someone who has asked. */
void doctor_examine(struct daemon *daemon);
void doctor_free(struct doctor *doctor);

#endif
