/* Chains and flowtables that lose transit traffic, and drops whose cause is not known. */
#include "daemon/doctor/check.h"
#include "daemon/monitor/monitor.h"

static void check_drops(const struct drops *drops, const char *chain, struct findings *findings)
{
	for (enum fib_family family = 0; family < FIB_FAMILIES; family++) {
		if (!drops->families[family].confirmed)
			continue;

		struct finding finding = {.code = "transit-dropped", .harms = true};

		finding.subject = text_format("IPv%d", family == FIB_IPV4 ? 4 : 6);
		finding.text = text_format("this machine dropped most of the %s traffic that "
					   "neighbors sent it, as a firewall does; " DETOURED,
					   finding.subject.text);
		if (chain[0] != '\0')
			finding.cure = text_format(
				"find the rule that drops it, first in: nft list chain %s", chain);
		else
			finding.cure = text_format("find what drops it, in: nft list ruleset; "
						   "iptables-legacy-save; ip xfrm policy");
		findings_add(findings, &finding);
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
		struct finding finding = {.harms = true, .subject = text_format("%s", name)};

		if (!blocked_link_matters(host, daemon->router, blocked))
			continue;
		if (blocked->flowtable) {
			finding.code = "flowtable";
			finding.text =
				text_format("the flowtable '%s' offloads %s, which loses IPv4 sent "
					    "through IPv6 gateways, and flows whose directions "
					    "take different paths; " DETOURED,
					    place, name);
			finding.cure = text_format("take %s out of the flowtable; on OpenWrt, turn "
						   "off flow_offloading",
						   name);
		} else {
			finding.code = "firewall-drops";
			finding.text = text_format("the firewall's chain '%s' forwards no new "
						   "connection %s %s%s; " DETOURED,
						   place, blocked->total ? "from" : "across", name,
						   blocked->total ? "" : " and our other links");
			finding.cure = text_format(
				"accept transit there, as by: nft insert rule %s iifname %s accept",
				place, name);
		}
		findings_add(findings, &finding);
	}
}
