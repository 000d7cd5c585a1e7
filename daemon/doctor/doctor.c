/* Looks for whatever keeps this router from doing its job, and reports it. It changes nothing. */
#include "daemon/doctor/doctor.h"

static doctor_check *const checks[] = {
	check_config, check_firewall, check_interfaces, check_links,
	check_queues, check_routes,   check_sysctls,	check_uplinks,
};

void doctor_examine(const struct daemon_view *daemon, struct findings *findings, struct log *log,
		    uint64_t now_us)
{
	struct findings fresh = {0};

	for (size_t i = 0; i < COUNT_OF(checks); i++)
		checks[i](daemon, &fresh);
	findings_update(findings, fresh, log, now_us);
}
