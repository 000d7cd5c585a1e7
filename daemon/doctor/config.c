/* Lines of the config that have no effect. */
#include <string.h>

#include "daemon/control/listen.h"
#include "daemon/doctor/doctor.h"
#include "daemon/offer.h"

/* Checking more every second would take too long. The finding `not-checked` says so. */
#define ANNOUNCEMENTS_CHECKED 256

static void check_pattern(const struct daemon_view *daemon, const struct interface_rule *rule,
			  struct findings *findings)
{
	const bool harms =
		strpbrk(rule->pattern, "*?[") == NULL || daemon->interfaces->list == NULL;

	if (!rule->ignore && !interfaces_match(daemon->interfaces, rule->pattern))
		FINDING_ADD(
			findings, "interface-missing", harms, SETTLE_US, rule->pattern,
			"no usable interface matches 'interface %s', so nothing is routed there",
			"create it, or take its name from: ip link", rule->pattern);
}

static bool host_reaches(const struct host *host, const struct prefix *prefix)
{
	const struct links *links = host->fib->links;

	for (size_t i = 0; i < host->foreign.route_count; i++) {
		const struct route_message *route = &host->foreign.routes[i];

		if (!route->dead &&
		    (prefix_covers(&route->slot.prefix, prefix) ||
		     (prefix->length > 0 && prefix_covers(prefix, &route->slot.prefix))))
			return true;
	}
	for (size_t i = 0; prefix->length > 0 && i < links->count; i++)
		for (size_t k = 0; k < links->list[i].address_count; k++) {
			const struct prefix own =
				prefix_of_host(&links->list[i].addresses[k].local);

			if (prefix_covers(prefix, &own))
				return true;
		}
	return false;
}

static void check_announcement(const struct host *host, const struct announcement *announcement,
			       struct findings *findings)
{
	const struct address_text prefix = prefix_text(&announcement->prefix);
	/* Only these attract traffic that another router could deliver. */
	const bool harms = announcement->anycast || announcement->prefix.length == 0;

	if (!host_reaches(host, &announcement->prefix))
		FINDING_ADD(findings, "announced-unrouted", harms, SETTLE_US, prefix.text,
			    "this router announces %s but has no live route or address there, so "
			    "that traffic ends here",
			    "add one, or offer it only while there is one: redistribute kernel %s "
			    "exact",
			    prefix.text, prefix.text);
}

/* Explains why a `redistribute` line does not take a route that it seems to name. */
static void explain_miss(const struct links *links, const struct redistribute_rule *rule,
			 const char *line, const struct route_message *route,
			 struct findings *findings)
{
	const struct phrase text = route_text(links, route);
	const struct address_text prefix = prefix_text(&route->slot.prefix);

	if (route->from.length > 0)
		FINDING_ADD(findings, "redistribute-idle", HARM, SETTLE_US, line,
			    "'%s' skips the route '%s', which is only for some sources, so it is "
			    "not offered",
			    "add the same route without 'from' (on OpenWrt: option sourcefilter "
			    "0), or: announce %s",
			    line, text.text, prefix.text);
	else if (route->dead)
		FINDING_ADD(findings, "redistribute-idle", ADVICE, SETTLE_US, line,
			    "'%s' skips the route '%s', which has no carrier", "check the link %s",
			    line, text.text, links_name(links, route->hop.ifindex));
	else if (redistribute_rule_matches(rule, route))
		FINDING_ADD(findings, "redistribute-idle", ADVICE, SETTLE_US, line,
			    "'%s' has no effect: an earlier line decides on the route '%s'",
			    "move it up, or remove it", line, text.text);
	else
		FINDING_ADD(findings, "redistribute-idle", ADVICE, SETTLE_US, line,
			    "'%s' skips the route '%s', which is of another table or protocol",
			    "redistribute kernel %s exact table %u", line, text.text, prefix.text,
			    route->slot.table);
}

static void check_redistribution(const struct host *host, size_t index, struct findings *findings)
{
	static const char *const sources[] = {"connected", "static", "kernel"};
	const struct redistribute_rule *rule = &host->redistribution->rules[index];
	const bool bounded = rule->within.address.family != FAMILY_NONE;
	const struct route_message *missed = NULL;

	if (rule->deny || redistribution_uses(host->redistribution, index, host->foreign.routes,
					      host->foreign.route_count))
		return;

	const struct phrase line = text_format(
		"redistribute %s%s%s%s", sources[rule->source], bounded ? " " : "",
		bounded ? prefix_text(&rule->within).text : "", rule->exact ? " exact" : "");

	/* Of the routes that it seems to name, one for some sources only matters most. */
	for (size_t i = 0;
	     i < host->foreign.route_count && (missed == NULL || missed->from.length == 0); i++) {
		const struct route_message *route = &host->foreign.routes[i];

		if (redistribute_rule_matches(rule, route) ||
		    (rule->exact && prefix_equal(&rule->within, &route->slot.prefix)))
			missed = route;
	}
	if (missed != NULL)
		explain_miss(host->fib->links, rule, line.text, missed, findings);
	else
		FINDING_ADD(findings, "redistribute-idle", ADVICE, SETTLE_US, line.text,
			    "'%s' matches no route, so it offers nothing",
			    "compare it with: ip route show table all", line.text);
}

static void check_source(const struct host *host, const struct address *source,
			 struct findings *findings)
{
	const struct address_text address = address_text(source);

	if (source->family != FAMILY_NONE && !links_have_address(host->fib->links, source))
		FINDING_ADD(findings, "source-address-missing", ADVICE, SETTLE_US, address.text,
			    "no interface has the source-address %s, so this router's own packets "
			    "may get no answer",
			    "ip address add %s dev lo", address.text, address.text);
}

static void check_in_force(const struct daemon_view *daemon, struct findings *findings)
{
	if (daemon->settings->reload_failed)
		FINDING_ADD(findings, "reload-failed", ADVICE, AT_ONCE, daemon->settings->path,
			    "the last reload failed, so an older config is in force, and a restart "
			    "would fail",
			    "mend what mindelayd --check reports, and reload");
	if (daemon->listeners->metrics == NULL &&
	    daemon->settings->config.metrics_address.family != FAMILY_NONE)
		FINDING_ADD(findings, "metrics-unserved", ADVICE, AT_ONCE, "metrics-listen",
			    "port %u could not be opened, so no metrics are served",
			    "free the port or choose another, and reload",
			    daemon->settings->config.metrics_port);
}

static void check_limit(const char *directive, bool reached, struct findings *findings)
{
	if (reached)
		FINDING_ADD(findings, directive, HARM, AT_ONCE, directive,
			    "%s is reached, so some prefixes have no route",
			    "raise %s, on every router", directive, directive);
}

void check_config(const struct daemon_view *daemon, struct findings *findings)
{
	const struct config *config = &daemon->settings->config;
	const struct host *host = kernel_host(daemon->kernel);
	const struct router_view router = view_router(daemon->router);
	const bool refused = router.counters.limit_hits > 0;

	check_limit("max-prefixes",
		    daemon->offers->waiting.count > 0 ||
			    (refused && router.prefix_count >= config->router.max_prefixes),
		    findings);
	check_limit("max-routers",
		    refused && router.destination_count >= config->router.max_routers, findings);
	check_in_force(daemon, findings);
	check_source(host, &config->source_ipv4, findings);
	check_source(host, &config->source_ipv6, findings);
	for (size_t i = 0; i < config->interface_count; i++)
		check_pattern(daemon, &config->interfaces[i], findings);
	if (host->foreign.partial) {
		if (config->announcement_count + host->redistribution->rule_count > 0)
			FINDING_ADD(findings, "not-checked", ADVICE, AT_ONCE, "routes",
				    "the kernel has too many routes to keep in memory, so announce "
				    "and redistribute lines are not checked",
				    "compare them with: ip route show table all");
		return;
	}
	if (config->announcement_count > ANNOUNCEMENTS_CHECKED)
		FINDING_ADD(findings, "not-checked", ADVICE, AT_ONCE, "announce",
			    "only %d of the %zu announced prefixes are checked for a route",
			    "use redistribute, which offers only prefixes that have one",
			    ANNOUNCEMENTS_CHECKED, config->announcement_count);
	for (size_t i = 0; i < min_u64(config->announcement_count, ANNOUNCEMENTS_CHECKED); i++)
		/* Uplinks withdraw the default route themselves. */
		if (config->announcements[i].prefix.length > 0 || config->uplinks.count == 0)
			check_announcement(host, &config->announcements[i], findings);
	for (size_t i = 0; i < host->redistribution->rule_count; i++)
		check_redistribution(host, i, findings);
}
