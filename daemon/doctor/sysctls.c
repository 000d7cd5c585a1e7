/* Sysctls that keep the kernel from forwarding, or from balancing. */
#include "daemon/doctor/doctor.h"

/* The daemon turns forwarding on if it is allowed to, so a finding here needs the operator. */
static void check_family(const struct daemon_view *daemon, const struct host *host,
			 enum fib_family family, struct findings *findings)
{
	const char *name = family == FIB_IPV4 ? "ipv4" : "ipv6";
	const char *forwarding =
		family == FIB_IPV4 ? "net.ipv4.ip_forward" : "net.ipv6.conf.all.forwarding";
	const struct phrase policy = text_format("net.%s.fib_multipath_hash_policy", name);
	const struct phrase hashing =
		host->settings.has_hash_fields
			? text_format("3 net.%s.fib_multipath_hash_fields=55", name)
			: text_format("1");

	if (!host->settings.forwards[family])
		FINDING_ADD(findings, "forwarding-off", HARM, AT_ONCE, forwarding,
			    "%s is 0, so this router forwards no IPv%c; " DETOURED,
			    "sysctl -w %s=1%s", forwarding, name[3], forwarding,
			    daemon->settings->config.kernel_setup ? "" : ", or kernel-setup yes");
	if (!host->settings.hashes_ports[family])
		FINDING_ADD(findings, "hash-without-ports", ADVICE, AT_ONCE, policy.text,
			    "%s leaves ports out of the hash, so all flows between two hosts may "
			    "take one path",
			    "sysctl -w %s=%s", policy.text, policy.text, hashing.text);
}

static bool link_is_announced(const struct daemon_view *daemon, const struct link *link)
{
	struct route_view route;

	for (size_t i = 0; i < link->address_count; i++)
		if (link->addresses[i].local.family == FAMILY_IPV4 &&
		    view_lookup(daemon->router, &link->addresses[i].local, &route) && route.local)
			return true;
	return false;
}

static void check_link(const struct daemon_view *daemon, const struct link *link,
		       enum link_fault fault, struct findings *findings)
{
	const char *name = link->public.name;
	const bool forwarding = fault == LINK_FORWARDS_NO_IPV4;
	const struct sysctl_text setting = sysctl_name(
		sysctl_link_path("ipv4", name, forwarding ? "forwarding" : "rp_filter").text);
	/* With one neighbour, there is no other way for replies to take. */
	const bool multipath = view_router(daemon->router).neighbor_count > 1;

	if (forwarding)
		FINDING_ADD(findings, "forwarding-off", HARM, AT_ONCE, setting.text,
			    "%s is 0, so IPv4 that arrives on %s is not forwarded",
			    "sysctl -w %s=1", setting.text, name, setting.text);
	else if (fault == LINK_STRICT_RP_FILTER)
		FINDING_ADD(findings, "rp-filter", multipath, AT_ONCE, setting.text,
			    "strict rp_filter on %s drops packets that come by another path than "
			    "the replies take",
			    "sysctl -w %s=2", name, setting.text);
	else
		FINDING_ADD(findings, "rp-filter", multipath, AT_ONCE, setting.text,
			    "%s has no IPv4 address, so even a loose rp_filter drops packets that "
			    "come by another path than the replies take",
			    "sysctl -w %s=0 net.ipv4.conf.all.rp_filter=0", name, setting.text);
}

void check_sysctls(const struct daemon_view *daemon, struct findings *findings)
{
	const struct host *host = kernel_host(daemon->kernel);

	for (enum fib_family family = 0; family < FIB_FAMILIES; family++)
		if (host_routes(host, family))
			check_family(daemon, host, family, findings);
	for (size_t i = 0; host_routes(host, FIB_IPV4) && i < host->settings.link_count; i++) {
		const struct link_setting *setting = &host->settings.links[i];
		const struct link *link = links_find(host->fib->links, setting->ifindex);

		if (link != NULL && (link->routing || link_is_announced(daemon, link)))
			check_link(daemon, link, setting->fault, findings);
	}
}
