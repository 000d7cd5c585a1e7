/* Lines of the config that have no effect. */
#include <string.h>

#include "daemon/control/listen.h"
#include "daemon/doctor/check.h"
#include "daemon/interface.h"
#include "daemon/offer.h"

/* Checking more every second would take too long. The finding `not-checked` says so. */
#define ANNOUNCEMENTS_CHECKED 256

static void check_pattern(const struct daemon_view *daemon, const struct interface_rule *rule,
			  struct findings *findings)
{
	if (rule->ignore || interfaces_match(daemon->interfaces, rule->pattern))
		return;
	FINDING_ADD(
		findings, .code = "interface-missing",
		.harms = strpbrk(rule->pattern, "*?[") == NULL || daemon->interfaces->list == NULL,
		.subject = text_format("%s", rule->pattern),
		.text = text_format(
			"no usable interface matches 'interface %s', so nothing is routed there",
			rule->pattern),
		.cure = text_format("create it, or take its name from: ip link"),
		.patience_us = SETTLE_US);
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

	if (host_reaches(host, &announcement->prefix))
		return;
	FINDING_ADD(findings, .code = "announced-unrouted",
		    /* Only these attract traffic that another router could deliver. */
		    .harms = announcement->anycast || announcement->prefix.length == 0,
		    .subject = text_format("%s", prefix.text),
		    .text = text_format("this router announces %s but has no live route or address "
					"there, so that traffic ends here",
					prefix.text),
		    .cure = text_format("add one, or offer it only while there is one: "
					"redistribute kernel %s exact",
					prefix.text),
		    .patience_us = SETTLE_US);
}

/* Explains why a `redistribute` line does not take a route that it seems to name. */
static void explain_miss(const struct host *host, const struct redistribute_rule *rule,
			 const struct route_message *route, struct finding *finding)
{
	const struct phrase text = route_text(host->fib->links, route);

	if (route->from.length > 0) {
		finding->harms = true;
		finding->text = text_format("'%s' skips the route '%s', which is only for some "
					    "sources, so it is not offered",
					    finding->subject.text, text.text);
		finding->cure = text_format("add the same route without 'from' (on OpenWrt: option "
					    "sourcefilter 0), or: announce %s",
					    prefix_text(&route->slot.prefix).text);
	} else if (route->dead) {
		finding->text = text_format("'%s' skips the route '%s', which has no carrier",
					    finding->subject.text, text.text);
		finding->cure = text_format("check the link %s",
					    links_name(host->fib->links, route->hop.ifindex));
	} else if (redistribute_rule_matches(rule, route)) {
		finding->text =
			text_format("'%s' has no effect: an earlier line decides on the route '%s'",
				    finding->subject.text, text.text);
		finding->cure = text_format("move it up, or remove it");
	} else if (rule->exact) {
		finding->text = text_format(
			"'%s' skips the route '%s', which is of another table or protocol",
			finding->subject.text, text.text);
		finding->cure =
			text_format("redistribute kernel %s exact table %u",
				    prefix_text(&route->slot.prefix).text, route->slot.table);
	}
}

static void check_redistribution(const struct host *host, size_t index, struct findings *findings)
{
	static const char *const sources[] = {"connected", "static", "kernel"};
	const struct redistribute_rule *rule = &host->redistribution->rules[index];
	const bool bounded = rule->within.address.family != FAMILY_NONE;

	if (rule->deny || redistribution_uses(host->redistribution, index, host->foreign.routes,
					      host->foreign.route_count))
		return;

	struct finding finding = {
		.code = "redistribute-idle",
		.subject = text_format("redistribute %s%s%s%s", sources[rule->source],
				       bounded ? " " : "",
				       bounded ? prefix_text(&rule->within).text : "",
				       rule->exact ? " exact" : ""),
		.cure = text_format("compare it with: ip route show table all"),
		.patience_us = SETTLE_US,
	};

	finding.text =
		text_format("'%s' matches no route, so it offers nothing", finding.subject.text);
	for (size_t i = 0; !finding.harms && i < host->foreign.route_count; i++) {
		const struct route_message *route = &host->foreign.routes[i];

		if (redistribute_rule_matches(rule, route) ||
		    (rule->exact && prefix_equal(&rule->within, &route->slot.prefix)))
			explain_miss(host, rule, route, &finding);
	}
	findings_add(findings, &finding);
}

static void check_source(const struct host *host, const struct address *source,
			 struct findings *findings)
{
	const struct address_text address = address_text(source);

	if (source->family != FAMILY_NONE && !links_have_address(host->fib->links, source))
		FINDING_ADD(findings, .code = "source-address-missing",
			    .subject = text_format("%s", address.text),
			    .text = text_format("no interface has the source-address %s, so this "
						"router's own packets may get no answer",
						address.text),
			    .cure = text_format("ip address add %s dev lo", address.text),
			    .patience_us = SETTLE_US);
}

static void check_in_force(const struct daemon_view *daemon, struct findings *findings)
{
	if (daemon->settings->reload_failed)
		FINDING_ADD(findings, .code = "reload-failed",
			    .subject = text_format("%s", daemon->settings->path),
			    .text = text_format("the last reload failed, so an older config is in "
						"force, and a restart would fail"),
			    .cure = text_format("mend what mindelayd --check reports, and reload"));
	if (daemon->listeners->metrics == NULL &&
	    daemon->settings->config.metrics_address.family != FAMILY_NONE)
		FINDING_ADD(
			findings, .code = "metrics-unserved",
			.subject = text_format("metrics-listen"),
			.text = text_format("port %u could not be opened, so no metrics are served",
					    daemon->settings->config.metrics_port),
			.cure = text_format("free the port or choose another, and reload"));
}

static void check_limit(const char *directive, bool reached, struct findings *findings)
{
	if (reached)
		FINDING_ADD(findings, .code = directive, .harms = true,
			    .subject = text_format("%s", directive),
			    .text = text_format("%s is reached, so some prefixes have no route",
						directive),
			    .cure = text_format("raise %s, on every router", directive));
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
			FINDING_ADD(
				findings, .code = "not-checked", .subject = text_format("routes"),
				.text = text_format(
					"the kernel has too many routes to keep in memory, so "
					"announce and redistribute lines are not checked"),
				.cure = text_format("compare them with: ip route show table all"));
		return;
	}
	if (config->announcement_count > ANNOUNCEMENTS_CHECKED)
		FINDING_ADD(findings, .code = "not-checked", .subject = text_format("announce"),
			    .text = text_format(
				    "only %d of the %zu announced prefixes are checked for a route",
				    ANNOUNCEMENTS_CHECKED, config->announcement_count),
			    .cure = text_format(
				    "use redistribute, which offers only prefixes that have one"));
	for (size_t i = 0; i < min_u64(config->announcement_count, ANNOUNCEMENTS_CHECKED); i++)
		/* Uplinks withdraw the default route themselves. */
		if (config->announcements[i].prefix.length > 0 || config->uplinks.count == 0)
			check_announcement(host, &config->announcements[i], findings);
	for (size_t i = 0; i < host->redistribution->rule_count; i++)
		check_redistribution(host, i, findings);
}
