/* The table of directives, in the order in which they are printed. */
#include "conf/directive.h"

#define FIELD(member) .offset = offsetof(struct config, member)
#define MINUTE_US (60 * SECOND_US)
/* The longest hold time that the protocol allows. */
#define SILENCE_MAX_US (5 * MINUTE_US)

static const struct directive directives[] = {
	{"router-id", &router_id_type, FIELD(router.router_id)},
	{"key-file", &key_file_type, FIELD(key_file)},
	{"authentication", &authentication_type, FIELD(key_file)},

	{"algorithm", &algorithm_type, FIELD(router.algorithm)},
	{"eta", &number_type, FIELD(router.eta), .range = {0, 1000000}, .above_least = true,
	 .uses = USES_ETA},
	{"step", &switch_type, FIELD(router.step_fixed), .words = {"adaptive", "fixed"},
	 .uses = USES_STEP},
	{"alpha", &number_type, FIELD(router.alpha), .range = {0, 1}, .below_most = true,
	 .uses = USES_ALPHA},
	{"beta", &number_type, FIELD(router.beta), .range = {0, 16}, .uses = USES_BETA},
	{"gamma", &number_type, FIELD(router.gamma), .range = {0, 1000000}, .above_least = true,
	 .uses = USES_GAMMA},
	{"qf", &number_type, FIELD(router.qf), .range = {0, 10}, .uses = USES_ALPHA},
	{"queue-cost", &switch_type, FIELD(router.queue_cost_linear),
	 .words = {"quadratic", "linear"}, .uses = USES_QUEUE_COST},
	{"burst", &duration_type, FIELD(router.burst_us), .range = {1, 10 * SECOND_US},
	 .zero = "auto"},

	{"update-interval", &duration_type, FIELD(router.update_interval_us),
	 .range = {10 * MILLISECOND_US, MINUTE_US}},
	{"hello-interval", &duration_type, FIELD(router.hello_interval_us),
	 .range = {10 * MILLISECOND_US, MINUTE_US}},
	{"dead-interval", &duration_type, FIELD(router.dead_interval_us),
	 .range = {20 * MILLISECOND_US, SILENCE_MAX_US}},
	{"graceful-restart", &duration_type, FIELD(router.graceful_restart_us),
	 .range = {0, SILENCE_MAX_US}, .zero = "off"},

	{"max-neighbors", &count_type, FIELD(router.max_neighbors), .range = {1, 65535}},
	{"max-routers", &count_type, FIELD(router.max_routers), .range = {1, 1000000}},
	{"max-prefixes", &count_type, FIELD(router.max_prefixes), .range = {1, 100000000}},

	{"kernel-setup", &switch_type, FIELD(kernel_setup), .words = {"no", "yes"}},
	{"kernel-disable", &features_type, FIELD(kernel_disabled)},
	{"kernel-table", &table_type, FIELD(kernel_table)},
	/* IPv6 would read a metric of 0 as 1024. */
	{"kernel-metric", &count_type, FIELD(kernel_metric), .range = {1, UINT32_MAX}},
	{"source-address", &source_type, FIELD(source_ipv4)},

	{"user", &name_type, FIELD(user)},
	{"control-group", &name_type, FIELD(control_group)},
	{"metrics-listen", &listener_type, FIELD(metrics_address)},

	{"sticky", &sticky_type, FIELD(uplinks.sticky)},
	{"uplink-mark", &mask_type, FIELD(uplinks.mark_mask)},
	/* The first of 64 tables, which must all be above the kernel's reserved ones. */
	{"uplink-table", &tables_type, FIELD(uplinks.first_table), .range = {256, UINT32_MAX - 63}},
	{"uplink", &uplink_type, FIELD(uplinks.list)},

	{"interface", &interface_type, FIELD(interfaces)},
	{"redistribute", &redistribute_type, FIELD(redistributes)},
	{"announce", &announce_type, FIELD(announcements)},
};

struct keywords directives_keywords(void)
{
	return KEYWORDS(directives);
}

const struct directive *directive_at(size_t index)
{
	return &directives[index];
}

void *directive_value(const struct directive *directive, struct config *config)
{
	return (char *)config + directive->offset;
}

const void *directive_read_value(const struct directive *directive, const struct config *config)
{
	return (const char *)config + directive->offset;
}
