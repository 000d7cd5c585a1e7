/* Uplinks and gateways that do not work, and what on this host keeps them from working. */
#include "daemon/doctor/check.h"
#include "daemon/uplink/state.h"

#define RP_FILTER_STRICT 1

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
	findings_add(
		findings,
		&(struct finding){
			.code = local ? "uplink-down" : "gateway-unreachable",
			.harms = true,
			.subject = text_format("%s", exit->name),
			.text = text_format(
				"%s %s is down for IPv%u, so connections cannot use it: %s",
				local ? "uplink" : "gateway", exit->name, family_at(family),
				path_problem(exit, family).text),
			.cure = text_format(
				local ? "check the line, its default route, and that its probe "
					"hosts answer pings"
				      : "run mindelayctl doctor there, and check its firewall"),
			.patience_us = SETTLE_US,
		});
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
	findings_add(
		findings,
		&(struct finding){
			.code = "no-masquerade",
			.harms = private,
			.subject = text_format("%s", exit->name),
			.text = text_format("no masquerade rule covers uplink %s, so IPv4 "
					    "connections from private addresses get no reply by it",
					    exit->name),
			.cure = text_format(
				"nft 'table ip nat { chain uplinks { type nat hook postrouting "
				"priority srcnat; oifname \"%s\" masquerade; }; }'",
				exit->name),
			.patience_us = SETTLE_US,
		});
}

static void check_rp_filter(const struct exit *exit, struct findings *findings)
{
	const struct sysctl_text path = sysctl_link_path("ipv4", exit->name, "rp_filter");
	const int64_t own = sysctl_read(path.text);
	const int64_t all = sysctl_read("ipv4/conf/all/rp_filter");

	if (exit->link.routed[IPV4] && (own > all ? own : all) == RP_FILTER_STRICT)
		findings_add(
			findings,
			&(struct finding){
				.code = "rp-filter",
				.harms = true,
				.subject = text_format("%s", sysctl_name(path.text).text),
				.text = text_format(
					"strict rp_filter on uplink %s drops its replies unless it "
					"has the kernel's first default route",
					exit->name),
				.cure = text_format("sysctl -w %s=2", sysctl_name(path.text).text),
			});
}

static void check_probes(const struct exit *exit, struct findings *findings)
{
	if (exit->settings->probe_count == 0)
		findings_add(
			findings,
			&(struct finding){
				.code = "uplink-unprobed",
				.subject = text_format("%s", exit->name),
				.text = text_format("uplink %s has no probe host, so a failure or "
						    "a queue beyond its gateway goes unseen",
						    exit->name),
				.cure = text_format("uplink %s probe ADDRESS", exit->name),
				.patience_us = SETTLE_US,
			});
}

static void check_marks(const struct uplinks *uplinks, struct findings *findings)
{
	const struct firewall *firewall = &kernel_host(uplinks->kernel)->firewall;

	for (size_t i = 0; i < firewall->conflict_count; i++) {
		const struct mark_conflict *clash = &firewall->conflicts[i];

		findings_add(findings,
			     &(struct finding){
				     .code = "mark-clash",
				     .harms = clash->certain,
				     .subject = clash->place,
				     .text = text_format("%s uses bits of the mark 0x%x, which "
							 "holds each connection's exit, so "
							 "connections may change uplink and break",
							 clash->place.text,
							 uplinks->owner.config->uplinks.mark_mask),
				     .cure = text_format("have it leave those bits as they are, or "
							 "name six free ones with uplink-mark"),
			     });
	}
}

static void check_limit(struct findings *findings, const char *subject, struct phrase text,
			const char *cure)
{
	findings_add(findings, &(struct finding){.code = "uplink-limit",
						 .subject = text_format("%s", subject),
						 .text = text,
						 .cure = text_format("%s", cure)});
}

void check_uplinks(const struct daemon_view *daemon, struct findings *findings)
{
	const struct uplinks *uplinks = daemon->uplinks;

	if (uplinks->exits.count > 0 && uplinks->problem.text[0] != '\0')
		findings_add(
			findings,
			&(struct finding){
				.code = "uplinks-refused",
				.harms = true,
				.subject = text_format("kernel"),
				.text = text_format("connections are not kept on their exits: %s",
						    uplinks->problem.text),
				.cure = text_format("install the kernel's modules for nftables, "
						    "conntrack and vxlan"),
			});
	if (uplinks->exits.gateways_left_out)
		check_limit(findings, "gateways", text_format(GATEWAYS_LEFT_OUT),
			    "deny the addresses of far gateways with an import rule");
	if (uplinks->exits.hosts_left_out && scope_is_used(&uplinks->exits, SCOPE_ANY))
		check_limit(findings, "prefixes", text_format(HOSTS_LEFT_OUT),
			    "announce a shorter prefix that covers them");
	check_marks(uplinks, findings);
	for (size_t i = 0; i < uplinks->exits.count; i++) {
		const struct exit *exit = uplinks->exits.list[i];

		check_health(uplinks, exit, findings);
		if (exit->settings == NULL)
			continue;
		check_nat(uplinks, exit, findings);
		check_rp_filter(exit, findings);
		check_probes(exit, findings);
	}
}
