/* Routes and rules that override ours, and routes of ours that capture a tunnel's endpoint. */
#include "daemon/doctor/doctor.h"

static struct phrase hidden_text(const struct shadow *shadow)
{
	const struct address_text first = prefix_text(&shadow->hidden);

	return shadow->hidden_count > 1
		       ? text_format("%s and %zu more", first.text, shadow->hidden_count - 1)
		       : text_format("%s", first.text);
}

static struct phrase shadow_cure(const struct fib *fib, const struct shadow *shadow)
{
	const struct route_message *route = &shadow->route;
	const struct phrase text = route_text(fib->links, route);

	if (route->dead)
		return text_format("sysctl -w %s=1",
				   sysctl_name(dead_route_setting(fib->links, route).text).text);
	if (route->slot.table != fib->table)
		return text_format("ip -%d rule add priority %u lookup %u; or narrow rule %u",
				   route->slot.prefix.address.family,
				   shadow->priority - (shadow->priority > 0), fib->table,
				   shadow->priority);
	if (shadow->kind == SHADOW_INSIDE)
		return text_format("ip route del %s; or, if it is meant: announce %s", text.text,
				   prefix_text(&route->slot.prefix).text);
	return text_format("ip route del %s; or give it a metric above %u; or, if it delivers, "
			   "redistribute it",
			   text.text, fib->metric);
}

/* While one route replaces another, both exist for a moment, so it must be seen at two polls. */
static void check_shadow(const struct host *host, const struct shadow *shadow,
			 struct findings *findings)
{
	const int version = shadow->hidden.address.family;
	const struct route_message *route = &shadow->route;
	const struct phrase rule = text_format("IPv%d rule %u", version, shadow->priority);
	const struct phrase table = text_format("IPv%d table %u", version, host->fib->table);

	if (shadow->kind == SHADOW_RULE)
		FINDING_ADD(findings, "rule-discards", HARM, POLL_US, rule.text,
			    "%s discards traffic for %s; " DETOURED, "ip -%d rule del priority %u",
			    rule.text, hidden_text(shadow).text, version, shadow->priority);
	else if (shadow->kind == SHADOW_NO_RULE)
		FINDING_ADD(findings, "table-unused", HARM, POLL_US, table.text,
			    "no rule looks in %s, so our routes there carry nothing; " DETOURED,
			    "ip -%d rule add lookup %u", table.text, version, host->fib->table);
	else
		FINDING_ADD(findings, route->dead ? "dead-route" : "route-shadowed",
			    !shadow->trusted, POLL_US, prefix_text(&route->slot.prefix).text,
			    "the route '%s'%s takes %straffic for %s from ours; " DETOURED, "%s",
			    route_text(host->fib->links, route).text,
			    route->dead ? " has no carrier, and" : "",
			    shadow->kind == SHADOW_INSIDE ? "some " : "", hidden_text(shadow).text,
			    shadow_cure(host->fib, shadow).text);
}

static void check_tunnel_end(const struct host *host, const struct tunnel_end *end,
			     struct findings *findings)
{
	const char *name = links_name(host->fib->links, end->ifindex);
	const struct address_text address = address_text(&end->address);

	if (end->recursive)
		FINDING_ADD(findings, "tunnel-loop", HARM, POLL_US, name,
			    "the only route to %s, the far end of %s, leads into a tunnel, so it "
			    "loses what it carries",
			    "ip route add %s via GATEWAY", address.text, name, address.text);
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
		FINDING_ADD(findings, "routes-refused", HARM, SETTLE_US, "kernel",
			    "the kernel has refused %zu of our routes, so their traffic is lost or "
			    "goes astray",
			    "the log has the kernel's reason", pending);
}
