/* Uplinks and gateways that do not work, and what on this host keeps them from working. */
#include "daemon/doctor/doctor.h"
#include "daemon/uplink/state.h"

static void check_health(const struct uplinks *uplinks, const struct exit *exit,
			 struct findings *findings)
{
	const bool local = exit->settings != NULL;
	bool down[FAMILIES];

	for (size_t i = 0; i < FAMILIES; i++)
		down[i] = path_exists(exit, i) && path_liveness(exit, i) == LIVENESS_DOWN;

	const size_t family = !down[IPV4] && down[IPV6] ? IPV6 : IPV4;
	const bool absent = local && !path_exists(exit, IPV4) && !path_exists(exit, IPV6);

	if (!uplinks->sockets_open || (!down[family] && !absent))
		return;
	FINDING_ADD(
		findings, local ? "uplink-down" : "gateway-unreachable", HARM, SETTLE_US,
		exit->name, "%s %s is down for IPv%u, so connections cannot use it: %s", "%s",
		local ? "uplink" : "gateway", exit->name, family_at(family),
		path_problem(exit, family).text,
		local ? "check the line, its default route, and that its probe hosts answer pings"
		      : "run mindelayctl doctor there, and check its firewall");
}

static bool is_private(const struct address *address)
{
	static const struct prefix ranges[] = {{{FAMILY_IPV4, {10}}, 8},
					       {{FAMILY_IPV4, {100, 64}}, 10},
					       {{FAMILY_IPV4, {172, 16}}, 12},
					       {{FAMILY_IPV4, {192, 168}}, 16}};

	for (size_t i = 0; i < COUNT_OF(ranges); i++)
		if (prefix_covers(&ranges[i], &(struct prefix){*address, 32}))
			return true;
	return false;
}

/* No rule is needed if the modem does NAT, and an answered echo shows that. */
static void check_nat(const struct uplinks *uplinks, const struct exit *exit,
		      struct findings *findings)
{
	bool private = false;

	if (!exit->link.routed[IPV4] || exit->translated)
		return;
	for (size_t i = 0; i < uplinks->exits.source_count; i++) {
		const struct source_prefix *source = &uplinks->exits.sources[i];

		if (source->address.family == FAMILY_IPV4 && source->rounds_left[exit->number] > 0)
			return;
		private |= is_private(&source->address);
	}
	FINDING_ADD(findings, "no-masquerade", private, SETTLE_US, exit->name,
		    "no masquerade rule covers uplink %s, so IPv4 connections from private "
		    "addresses get no reply by it",
		    "nft 'table ip nat { chain uplinks { type nat hook postrouting priority "
		    "srcnat; oifname \"%s\" masquerade; }; }'",
		    exit->name, exit->name);
}

static void check_rp_filter(const struct exit *exit, struct findings *findings)
{
	const struct sysctl_text path = sysctl_link_path("ipv4", exit->name, "rp_filter");
	const int64_t own = sysctl_read(path.text);
	const int64_t all = sysctl_read("ipv4/conf/all/rp_filter");

	if (exit->link.routed[IPV4] && (own > all ? own : all) == RP_FILTER_STRICT)
		FINDING_ADD(findings, "rp-filter", HARM, AT_ONCE, sysctl_name(path.text).text,
			    "strict rp_filter on uplink %s drops its replies unless it has the "
			    "kernel's first default route",
			    "sysctl -w %s=2", exit->name, sysctl_name(path.text).text);
}

static void check_marks(const struct uplinks *uplinks, struct findings *findings)
{
	const struct firewall *firewall = &kernel_host(uplinks->kernel)->firewall;

	for (size_t i = 0; i < firewall->conflict_count; i++) {
		const struct mark_conflict *clash = &firewall->conflicts[i];

		FINDING_ADD(findings, "mark-clash", clash->certain, AT_ONCE, clash->place.text,
			    "%s uses bits of the mark 0x%x, which holds each connection's exit, so "
			    "connections may change uplink and break",
			    "have it leave those bits as they are, or name six free ones with "
			    "uplink-mark",
			    clash->place.text, uplinks->owner.config->uplinks.mark_mask);
	}
}

void check_uplinks(const struct daemon_view *daemon, struct findings *findings)
{
	const struct uplinks *uplinks = daemon->uplinks;

	if (uplinks->exits.count > 0 && uplinks->problem.text[0] != '\0')
		FINDING_ADD(findings, "uplinks-refused", HARM, AT_ONCE, "kernel",
			    "connections are not kept on their exits: %s",
			    "install the kernel's modules for nftables, conntrack and vxlan",
			    uplinks->problem.text);
	if (uplinks->exits.gateways_left_out)
		FINDING_ADD(findings, "uplink-limit", ADVICE, AT_ONCE, "gateways", "%s",
			    "deny the addresses of far gateways with an import rule",
			    text_format(GATEWAYS_LEFT_OUT).text);
	if (uplinks->exits.hosts_left_out && scope_is_used(&uplinks->exits, SCOPE_ANY))
		FINDING_ADD(findings, "uplink-limit", ADVICE, AT_ONCE, "prefixes", "%s",
			    "announce a shorter prefix that covers them",
			    text_format(HOSTS_LEFT_OUT).text);
	check_marks(uplinks, findings);
	for (size_t i = 0; i < uplinks->exits.count; i++) {
		const struct exit *exit = uplinks->exits.list[i];

		check_health(uplinks, exit, findings);
		if (exit->settings == NULL)
			continue;
		check_nat(uplinks, exit, findings);
		check_rp_filter(exit, findings);
		if (exit->settings->probe_count == 0)
			FINDING_ADD(findings, "uplink-unprobed", ADVICE, SETTLE_US, exit->name,
				    "uplink %s has no probe host, so a failure or a queue beyond "
				    "its gateway goes unseen",
				    "uplink %s probe ADDRESS", exit->name, exit->name);
	}
}
