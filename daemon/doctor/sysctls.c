/* Sysctls that keep the kernel from forwarding, or from balancing. */
#include "daemon/doctor/check.h"

static const char *const family_names[FIB_FAMILIES] = {"ipv4", "ipv6"};

/* The daemon turns forwarding on if it is allowed to, so a finding here needs the operator. */
static void check_family(const struct daemon_view *daemon, const struct host *host,
			 enum fib_family family, struct findings *findings)
{
	const char *name = family_names[family];
	const char *forwarding =
		family == FIB_IPV4 ? "net.ipv4.ip_forward" : "net.ipv6.conf.all.forwarding";
	const struct phrase policy = text_format("net.%s.fib_multipath_hash_policy", name);

	if (!host->settings.forwards[family])
		FINDING_ADD(
			findings, .code = "forwarding-off", .harms = true,
			.subject = text_format("%s", forwarding),
			.text = text_format("%s is 0, so this router forwards no IPv%c; " DETOURED,
					    forwarding, name[3]),
			.cure = text_format("sysctl -w %s=1%s", forwarding,
					    daemon->settings->config.kernel_setup
						    ? ""
						    : ", or kernel-setup yes"));
	if (!host->settings.hashes_ports[family])
		FINDING_ADD(findings, .code = "hash-without-ports", .subject = policy,
			    .text = text_format("%s leaves ports out of the hash, so all flows "
						"between two hosts may take one path",
						policy.text),
			    .cure = host->settings.has_hash_fields
					    ? text_format("sysctl -w %s=3 "
							  "net.%s.fib_multipath_hash_fields=55",
							  policy.text, name)
					    : text_format("sysctl -w %s=1", policy.text));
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
	struct finding finding = {
		.code = forwarding ? "forwarding-off" : "rp-filter",
		/* With one neighbour, there is no other way for replies to take. */
		.harms = forwarding || view_router(daemon->router).neighbor_count > 1,
		.subject = text_format("%s", setting.text),
	};

	if (forwarding) {
		finding.text = text_format("%s is 0, so IPv4 that arrives on %s is not forwarded",
					   setting.text, name);
		finding.cure = text_format("sysctl -w %s=1", setting.text);
	} else if (fault == LINK_STRICT_RP_FILTER) {
		finding.text = text_format("strict rp_filter on %s drops packets that come by "
					   "another path than the replies take",
					   name);
		finding.cure = text_format("sysctl -w %s=2", setting.text);
	} else {
		finding.text =
			text_format("%s has no IPv4 address, so even a loose rp_filter drops "
				    "packets that come by another path than the replies take",
				    name);
		finding.cure =
			text_format("sysctl -w %s=0 net.ipv4.conf.all.rp_filter=0", setting.text);
	}
	if (link->routing || link_is_announced(daemon, link))
		findings_add(findings, &finding);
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

		if (link != NULL)
			check_link(daemon, link, setting->fault, findings);
	}
}
