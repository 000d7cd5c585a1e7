/* Looks for whatever keeps this router from doing its job. */
#include "daemon/doctor/doctor.h"

#include "daemon/doctor/check.h"
#include "daemon/doctor/detour.h"
#include "lib/clock.h"

#define EXAMINE_INTERVAL_US SECOND_US
/* An examination waits this long for a step that is taken anyway, to save a wake-up. */
#define EXAMINE_SLACK_US (300 * MILLISECOND_US)
/* For whatever the kernel changes without a word. */
#define SURVEY_INTERVAL_US (60 * SECOND_US)

static doctor_check *const checks[] = {
	check_config, check_firewall, check_interfaces, check_links,   check_queues,
	check_routes, check_sysctls,  check_transit,	check_uplinks,
};

static void checks_run(struct daemon *daemon, uint64_t now_us)
{
	struct doctor *doctor = &daemon->doctor;
	struct findings fresh = {0};

	detour_update(daemon);
	for (size_t i = 0; i < COUNT_OF(checks); i++)
		checks[i](daemon, &fresh);
	findings_update(&doctor->findings, fresh, &daemon->log, now_us);
	doctor->surveys = kernel_host(daemon->kernel)->scans;
}

uint64_t doctor_run(struct daemon *daemon, uint64_t now_us)
{
	struct doctor *doctor = &daemon->doctor;

	if (daemon->stopping)
		return NEVER_US;

	if (now_us >= doctor->survey_at_us) {
		if (doctor->survey_at_us != 0)
			kernel_scan(daemon->kernel);
		doctor->survey_at_us = now_us + SURVEY_INTERVAL_US;
	}
	if (now_us >= doctor->due_at_us) {
		const uint64_t pause_us = watch_run(daemon, now_us);

		doctor->due_at_us = now_us + min_u64(pause_us, EXAMINE_INTERVAL_US);
		doctor->wake_at_us =
			now_us + min_u64(pause_us, EXAMINE_INTERVAL_US + EXAMINE_SLACK_US);
		checks_run(daemon, now_us);
	} else if (doctor->surveys != kernel_host(daemon->kernel)->scans) {
		checks_run(daemon, now_us);
	}
	return doctor->wake_at_us;
}

void doctor_examine(struct daemon *daemon)
{
	kernel_scan(daemon->kernel);
	checks_run(daemon, clock_us());
	daemon_wake(daemon);
}

void doctor_free(struct doctor *doctor)
{
	findings_free(&doctor->findings);
}
