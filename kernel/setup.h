/* The kernel settings that routing needs: sets those still at their defaults, warns of the rest. */
#ifndef KERNEL_SETUP_H
#define KERNEL_SETUP_H

#include "kernel/links.h"
#include "kernel/route_message.h"
#include "kernel/sysctls.h"

/* Values of fib_multipath_hash_policy and fib_multipath_hash_fields. */
#define POLICY_ADDRESSES 0
#define POLICY_PORTS 1
#define POLICY_CUSTOM 3
#define FIELDS_DEFAULT 0x07 /* both addresses and the protocol */
#define FIELDS_PORTS 0x30

struct setup {
	struct sysctls sysctls;
	const struct links *links;
	bool allowed; /* by `kernel-setup` */
	bool refused; /* by the kernel, since the last reload */
	bool seed_disabled;
	bool lacks_seed;
	bool applied;
	bool large_table;
};

void setup_configure(struct setup *setup, const struct config *config);
/* If that is allowed, turns forwarding on again, also for each routing link. */
void setup_forwarding(struct setup *setup);
/* If that is allowed, makes the kernel skip a route without carrier. True if it now does. */
bool setup_ignore_dead_routes(struct setup *setup, const struct route_message *route);
/* The path of the sysctl that setup_ignore_dead_routes() sets. */
struct sysctl_text dead_route_setting(const struct links *links, const struct route_message *route);
/* Turns nexthop_compat_mode off once there are so many routes that it makes group writes slow. */
void setup_check_table(struct setup *setup, size_t routes);

#endif
