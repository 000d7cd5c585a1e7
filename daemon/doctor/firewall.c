/* Chains and flowtables that lose transit traffic, and drops whose cause is not known. */
#include "daemon/doctor/doctor.h"
#include "daemon/monitor/monitor.h"

static void check_drops(const struct drops *drops, const char *chain, struct findings *findings)
{
	const char *cure = chain[0] != '\0'
				   ? "find the rule that drops it, first in: nft list chain "
				   : "find what drops it, in: nft list ruleset; "
				     "iptables-legacy-save; ip xfrm policy";

	for (enum fib_family family = 0; family < FIB_FAMILIES; family++) {
		const char *name = family == FIB_IPV4 ? "IPv4" : "IPv6";

		if (drops->families[family].confirmed)
			FINDING_ADD(findings, "transit-dropped", HARM, AT_ONCE, name,
				    "this machine dropped most of the %s traffic that neighbors "
				    "sent it, as a firewall does; " DETOURED,
				    "%s%s", name, cure, chain);
	}
}

void check_firewall(const struct daemon_view *daemon, struct findings *findings)
{
	const struct host *host = kernel_host(daemon->kernel);

	check_drops(&daemon->monitor->drops, host->firewall.suspect.text, findings);
	for (size_t i = 0; i < host->firewall.count; i++) {
		const struct blocked_link *blocked = &host->firewall.list[i];
		const char *name = links_name(host->fib->links, blocked->ifindex);
		const char *place = blocked->place.text;

		if (!blocked_link_matters(host, daemon->router, blocked))
			continue;
		if (blocked->flowtable)
			FINDING_ADD(findings, "flowtable", HARM, AT_ONCE, name,
				    "the flowtable '%s' offloads %s, which loses IPv4 sent through "
				    "IPv6 gateways, and flows whose directions take different "
				    "paths; " DETOURED,
				    "take %s out of the flowtable; on OpenWrt, turn off "
				    "flow_offloading",
				    place, name, name);
		else
			FINDING_ADD(
				findings, "firewall-drops", HARM, AT_ONCE, name,
				"the firewall's chain '%s' forwards no new connection %s "
				"%s%s; " DETOURED,
				"accept transit there, as by: nft insert rule %s iifname %s accept",
				place, blocked->total ? "from" : "across", name,
				blocked->total ? "" : " and our other links", place, name);
	}
}
