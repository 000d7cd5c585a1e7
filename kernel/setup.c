/* The kernel settings that routing needs: sets those still at their defaults, warns of the rest. */
#include "kernel/setup.h"

#include <inttypes.h>
#include <string.h>
#include <sys/random.h>

#define SEED_PATH "ipv4/fib_multipath_hash_seed"
#define COMPAT_PATH "ipv4/nexthop_compat_mode"

/* With this many routes, the notifications of ten changes a second take about 0.3% of a core. */
#define LARGE_TABLE_ROUTES 1000

/* `otherwise` says what goes wrong without the value. */
static void setup_advise(const struct setup *setup, const char *path, int64_t value,
			 const char *otherwise)
{
	reporter_say(setup->sysctls.reporter, EVENT_WARNING, "sysctl",
		     "%s; fix: sysctl -w %s=%" PRId64, otherwise, sysctl_name(path).text, value);
}

static void setup_require(struct setup *setup, const char *path, int64_t value,
			  const char *otherwise)
{
	const struct reporter *reporter = setup->sysctls.reporter;

	if (!setup->allowed) {
		setup_advise(setup, path, value, otherwise);
		return;
	}

	const int error = sysctls_change(&setup->sysctls, path, value);

	setup->refused |= error != 0;
	if (error == 0)
		reporter_say(reporter, EVENT_INFO, "sysctl", "set %s=%" PRId64 "; otherwise %s",
			     sysctl_name(path).text, value, otherwise);
	else
		reporter_say(reporter, EVENT_WARNING, "sysctl",
			     "cannot change a sysctl (%s), so %s; fix: sysctl -w %s=%" PRId64,
			     strerror(error), otherwise, sysctl_name(path).text, value);
}

/* Turning forwarding off again will also turn it off on links that had it on by themselves. */
static void setup_preserve_forwarding(struct setup *setup, const char *family)
{
	for (size_t i = 0; setup->allowed && i < setup->links->count; i++) {
		const char *name = setup->links->list[i].public.name;

		sysctls_preserve(&setup->sysctls, sysctl_link_path(family, name, "forwarding").text,
				 0);
	}
}

static void setup_ipv4_forwarding(struct setup *setup)
{
	if (sysctl_read("ipv4/ip_forward") != 0)
		return;
	setup_preserve_forwarding(setup, "ipv4");
	if (setup->allowed)
		sysctls_preserve(&setup->sysctls, "ipv4/conf/all/accept_redirects", 1);
	setup_require(setup, "ipv4/ip_forward", 1, "IPv4 is not forwarded");
}

/*
 * Forwarding makes the kernel drop the default routes it has from router advertisements, unless
 * accept_ra is 2. Links that have no such route are left to ignore them, as a router's should.
 */
static void setup_keep_advertised(const struct route_message *route, void *context)
{
	struct setup *setup = context;
	const struct sysctl_text path =
		sysctl_link_path("ipv6", links_name(setup->links, route->ifindex), "accept_ra");

	if (route->slot.prefix.address.family == FAMILY_IPV6 && sysctl_read(path.text) == 1)
		setup_require(setup, path.text, 2,
			      "forwarding removes the routes from router advertisements");
}

static void setup_ipv6_forwarding(struct setup *setup)
{
	if (sysctl_read("ipv6/conf/all/forwarding") != 0)
		return;
	route_dump(setup->links->netlink, RTPROT_RA, setup_keep_advertised, setup);
	setup_preserve_forwarding(setup, "ipv6");
	setup_require(setup, "ipv6/conf/all/forwarding", 1, "IPv6 is not forwarded");
}

/*
 * The policy that hashes ports reuses a hash that the packet already has, as it does after a veth
 * or a tunnel, and then repeats the previous router's choice. The custom policy does not.
 */
static void setup_hashing(struct setup *setup, const char *policy_path, const char *fields_path)
{
	static const char otherwise[] = "all flows between two hosts take one path";
	const int64_t policy = sysctl_read(policy_path);
	const int64_t fields = sysctl_read(fields_path);

	if (fields == SYSCTL_ABSENT) {
		if (policy == POLICY_ADDRESSES)
			setup_require(setup, policy_path, POLICY_PORTS, otherwise);
		return;
	}
	if (policy != POLICY_ADDRESSES && policy != POLICY_CUSTOM)
		return;
	if (fields == FIELDS_DEFAULT)
		setup_require(setup, fields_path, fields | FIELDS_PORTS, otherwise);
	else if (!(fields & FIELDS_PORTS))
		setup_advise(setup, fields_path, fields | FIELDS_PORTS, otherwise);
	if (policy == POLICY_ADDRESSES)
		setup_require(setup, policy_path, POLICY_CUSTOM, otherwise);
}

static void setup_seed(struct setup *setup)
{
	const int64_t seed = sysctl_read(SEED_PATH);
	uint32_t fresh;

	setup->lacks_seed = seed == SYSCTL_ABSENT;
	if (setup->seed_disabled) {
		sysctls_restore(&setup->sysctls, SEED_PATH);
		return;
	}
	if (seed != 0)
		return;
	/* It need only differ between routers, which is no reason to wait for entropy at boot. */
	if (getrandom(&fresh, sizeof(fresh), GRND_NONBLOCK) != sizeof(fresh))
		fresh = (uint32_t)clock_us();
	setup_require(setup, SEED_PATH, fresh % INT32_MAX + 1,
		      "routers that share a kernel all split flows alike");
}

/*
 * On a change to `kernel-setup no`, leaves the settings that forwarding needs in place for good.
 * Restoring them would stop traffic, and the operator may have set the same values since.
 */
static void setup_hand_over(struct setup *setup)
{
	sysctls_restore(&setup->sysctls, COMPAT_PATH);
	if (setup->seed_disabled)
		sysctls_restore(&setup->sysctls, SEED_PATH);
	sysctls_abandon(&setup->sysctls);
}

void setup_configure(struct setup *setup, const struct config *config)
{

	/* With nothing to change, a reload would only repeat the warnings. */
	if (setup->applied && !setup->allowed && !config->kernel_setup)
		return;
	setup->allowed = config->kernel_setup;
	setup->seed_disabled = (config->kernel_disabled & FEATURE_HASH_SEED) != 0;
	setup->applied = true;
	setup->refused = false;
	setup->large_table = false;
	if (!setup->allowed)
		setup_hand_over(setup);
	setup_ipv4_forwarding(setup);
	setup_ipv6_forwarding(setup);
	setup_hashing(setup, "ipv4/fib_multipath_hash_policy", "ipv4/fib_multipath_hash_fields");
	setup_hashing(setup, "ipv6/fib_multipath_hash_policy", "ipv6/fib_multipath_hash_fields");
	setup_seed(setup);
}

void setup_forwarding(struct setup *setup)
{
	if (!setup->allowed || setup->refused)
		return;
	setup_ipv4_forwarding(setup);
	setup_ipv6_forwarding(setup);
	for (size_t i = 0; i < setup->links->count; i++) {
		const struct link *link = &setup->links->list[i];
		const struct sysctl_text path =
			sysctl_link_path("ipv4", link->public.name, "forwarding");

		if (link->routing && !setup->refused && sysctl_read(path.text) == 0)
			setup_require(setup, path.text, 1,
				      "IPv4 that arrives on this interface is not forwarded");
	}
}

struct sysctl_text dead_route_setting(const struct links *links, const struct route_message *route)
{
	return sysctl_link_path(route->slot.prefix.address.family == FAMILY_IPV4 ? "ipv4" : "ipv6",
				links_name(links, route->hop.ifindex),
				"ignore_routes_with_linkdown");
}

/*
 * Sets ignore_routes_with_linkdown only on the link of this route. On all links, traffic for an
 * announced network without carrier would follow the default route to a neighbour, and loop.
 */
bool setup_ignore_dead_routes(struct setup *setup, const struct route_message *route)
{
	const struct sysctl_text path = dead_route_setting(setup->links, route);

	if (!setup->allowed || setup->refused || sysctl_read(path.text) != 0)
		return false;
	setup_require(setup, path.text, 1, "a route without carrier wins over ours");
	/* Otherwise sockets would keep their cached route. */
	sysctl_write("ipv4/route/flush", 1);
	return !setup->refused;
}

static void setup_note_route(const struct route_message *route, void *context)
{
	(void)route;
	*(bool *)context = true;
}

void setup_check_table(struct setup *setup, size_t routes)
{
	static const char otherwise[] =
		"each change of weights costs a notification for each route";
	bool has_bird = false;

	if (setup->large_table || routes < LARGE_TABLE_ROUTES)
		return;
	setup->large_table = true;
	if (sysctl_read(COMPAT_PATH) != 1)
		return;
	route_dump(setup->links->netlink, RTPROT_BIRD, setup_note_route, &has_bird);
	if (has_bird)
		reporter_say(setup->sysctls.reporter, EVENT_WARNING, "sysctl",
			     "%s; unless BIRD has to learn our routes, fix: sysctl -w %s=0",
			     otherwise, sysctl_name(COMPAT_PATH).text);
	else
		setup_require(setup, COMPAT_PATH, 0, otherwise);
}
