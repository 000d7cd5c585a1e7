/* Routes and rules that override ours, and routes of ours that capture a tunnel's endpoint. */
#include "daemon/doctor/check.h"

/* While one route replaces another, both exist for a moment. */
#define OVERLAP_US (SETTLE_US / 5)

static struct phrase hidden_text(const struct shadow *shadow)
{
	const struct address_text first = prefix_text(&shadow->hidden);

	return shadow->hidden_count > 1
		       ? text_format("%s and %zu more", first.text, shadow->hidden_count - 1)
		       : text_format("%s", first.text);
}

static void describe_route(const struct host *host, const struct shadow *shadow,
			   struct finding *finding)
{
	const struct route_message *route = &shadow->route;
	const struct phrase text = route_text(host->fib->links, route);
	const struct address_text prefix = prefix_text(&route->slot.prefix);

	finding->code = route->dead ? "dead-route" : "route-shadowed";
	finding->harms = !shadow->trusted;
	finding->subject = text_format("%s", prefix.text);
	finding->text =
		text_format("the route '%s'%s takes %straffic for %s from ours; " DETOURED,
			    text.text, route->dead ? " has no carrier, and" : "",
			    shadow->kind == SHADOW_INSIDE ? "some " : "", hidden_text(shadow).text);
	if (route->dead)
		finding->cure = text_format(
			"sysctl -w %s=1",
			sysctl_name(dead_route_setting(host->fib->links, route).text).text);
	else if (route->slot.table != host->fib->table)
		finding->cure =
			text_format("ip -%d rule add priority %u lookup %u; or narrow rule %u",
				    route->slot.prefix.address.family,
				    shadow->priority - (shadow->priority > 0), host->fib->table,
				    shadow->priority);
	else if (shadow->kind == SHADOW_INSIDE)
		finding->cure = text_format("ip route del %s; or, if it is meant: announce %s",
					    text.text, prefix.text);
	else
		finding->cure = text_format("ip route del %s; or give it a metric above %u; or, if "
					    "it delivers, redistribute it",
					    text.text, host->fib->metric);
}

static void check_shadow(const struct host *host, const struct shadow *shadow,
			 struct findings *findings)
{
	const int version = shadow->hidden.address.family;
	struct finding finding = {.harms = true, .patience_us = OVERLAP_US};

	if (shadow->kind == SHADOW_RULE) {
		finding.code = "rule-discards";
		finding.subject = text_format("IPv%d rule %u", version, shadow->priority);
		finding.text = text_format("%s discards traffic for %s; " DETOURED,
					   finding.subject.text, hidden_text(shadow).text);
		finding.cure =
			text_format("ip -%d rule del priority %u", version, shadow->priority);
	} else if (shadow->kind == SHADOW_NO_RULE) {
		finding.code = "table-unused";
		finding.subject = text_format("IPv%d table %u", version, host->fib->table);
		finding.text = text_format(
			"no rule looks in %s, so our routes there carry nothing; " DETOURED,
			finding.subject.text);
		finding.cure = text_format("ip -%d rule add lookup %u", version, host->fib->table);
	} else {
		describe_route(host, shadow, &finding);
	}
	findings_add(findings, &finding);
}

static void check_tunnel_end(const struct host *host, const struct tunnel_end *end,
			     struct findings *findings)
{
	const char *name = links_name(host->fib->links, end->ifindex);
	const struct address_text address = address_text(&end->address);

	if (end->recursive)
		FINDING_ADD(findings, .code = "tunnel-loop", .harms = true,
			    .subject = text_format("%s", name),
			    .text = text_format("the only route to %s, the far end of %s, leads "
						"into a tunnel, so it loses what it carries",
						address.text, name),
			    .cure = text_format("ip route add %s via GATEWAY", address.text),
			    .patience_us = OVERLAP_US);
}

static bool is_uplink_default(const struct daemon_view *daemon, const struct host *host,
			      const struct shadow *shadow)
{
	return shadow->kind == SHADOW_ROUTE && shadow->hidden.length == 0 &&
	       uplink_find(&daemon->settings->config.uplinks,
			   links_name(host->fib->links, shadow->route.hop.ifindex)) != NULL;
}

void check_routes(const struct daemon_view *daemon, struct findings *findings)
{
	const struct host *host = kernel_host(daemon->kernel);
	const size_t pending = kernel_status(daemon->kernel).routes_pending;

	for (size_t i = 0; i < host->shadows.count; i++)
		if (!is_uplink_default(daemon, host, &host->shadows.list[i]))
			check_shadow(host, &host->shadows.list[i], findings);
	for (size_t i = 0; i < host->pins.tunnels.count; i++)
		check_tunnel_end(host, &host->pins.tunnels.ends[i], findings);
	/* A route that is pending because of a conflicting route was reported above. */
	if (pending > 0 && host->shadows.count == 0)
		FINDING_ADD(findings, .code = "routes-refused", .harms = true,
			    .subject = text_format("kernel"),
			    .text = text_format("the kernel has refused %zu of our routes, so "
						"their traffic is lost or goes astray",
						pending),
			    .cure = text_format("the log has the kernel's reason"),
			    .patience_us = SETTLE_US);
}
