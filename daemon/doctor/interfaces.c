/* Why a configured interface has no neighbour, and whose packets it rejects. */
#include <assert.h>
#include <string.h>

#include "daemon/doctor/doctor.h"
#include "daemon/interface.h"

static bool is_named(const struct config *config, const char *name)
{
	for (size_t i = 0; i < config->interface_count; i++)
		if (strcmp(config->interfaces[i].pattern, name) == 0)
			return true;
	return false;
}

static bool check_rejection(const struct daemon_view *daemon, const struct interface_view *view,
			    struct findings *findings)
{
	static const struct {
		const char *code;
		const char *text;
		const char *cure;
	} causes[REJECT_COUNT] = {
		[REJECT_MALFORMED] = {"foreign-packets", "sends malformed packets",
				      "stop the other program that uses UDP port 6698 there"},
		[REJECT_VERSION] = {"version-mismatch", "speaks a later version of the protocol",
				    "upgrade this router"},
		[REJECT_AUTHENTICATION] = {"key-mismatch", "fails authentication",
					   "give both routers the same key-file and reload; if "
					   "they have it, remove the NAT between them"},
		[REJECT_REPLAY] = {"one-way", "does not hear us",
				   "allow UDP port 6698 in its firewall, and check that the link "
				   "works both ways"},
		[REJECT_OFF_LINK] = {"off-link", "is behind another router",
				     "join the two by a tunnel, and route over that"},
		[REJECT_SAME_ID] = {"same-router-id", "has our router id",
				    "on one of the two, change router-id or delete the router-id "
				    "in the state directory, and restart"},
		[REJECT_LIMIT] = {"max-neighbors", "is one neighbor too many",
				  "raise max-neighbors"},
	};
	const enum reject reason = view->rejection.reason;
	/* Longer than the interval of a router's beacons, so that the finding does not flap. */
	const uint64_t recent_us =
		3 * max_u64(SECOND_US, daemon->settings->config.router.dead_interval_us);

	if (view->rejection.sender.family == FAMILY_NONE || view->rejection_age_us > recent_us)
		return false;
	FINDING_ADD(findings, causes[reason].code,
		    reason != REJECT_MALFORMED || view->neighbor_count == 0, AT_ONCE, view->name,
		    "%s on %s %s, so no traffic goes that way", "%s",
		    address_text(&view->rejection.sender).text, view->name, causes[reason].text,
		    causes[reason].cure);
	return true;
}

static void explain_silence(const struct config *config, const char *name, bool harms,
			    struct findings *findings)
{
	struct interface_settings settings = {0};

	config_interface(config, name, &settings);
	FINDING_ADD(
		findings, "no-neighbor", harms, SETTLE_US, name,
		"no router is heard on %s, so it carries nothing",
		"run mindelayd at the other end%s, and allow UDP port %d and ICMPv6 in both "
		"firewalls%s",
		name, settings.neighbor_count > 0 ? " with a neighbor line for this router" : "",
		PROTOCOL_PORT,
		settings.neighbor_count > 0 ? "" : ", and multicast to ff12::6d64 in the switches");
	interface_settings_free(&settings);
}

static void check_interface(const struct daemon_view *daemon, const struct interface_view *view,
			    struct findings *findings)
{
	const struct interface *interface = interface_find(daemon->interfaces, view->ifindex);

	assert(interface != NULL);

	const char *name = view->name;
	const char *problem = interface->problem.text;
	const char *cure = strchr(problem, ';');
	const bool rejects = check_rejection(daemon, view, findings);
	/* A pattern may well match a link that was never meant to have a neighbour. */
	const bool harms = view->control.received_packets > 0 ||
			   is_named(&daemon->settings->config, name) ||
			   view_router(daemon->router).neighbor_count == 0;

	if (!kernel_link_find(daemon->kernel, view->ifindex)->up)
		FINDING_ADD(findings, "interface-down", harms, SETTLE_US, name,
			    "%s is down or has no carrier, so it carries nothing",
			    "ip link set dev %s up, and check the cable and the other end", name,
			    name);
	else if (problem[0] != '\0')
		FINDING_ADD(findings, "interface-unusable", harms, SETTLE_US, name,
			    "%s cannot reach its neighbors: %.*s", "%s", name,
			    (int)strcspn(problem, ";"), problem,
			    cure != NULL ? cure + 2 : "stop the program that has the port");
	else if (interface->outage.error != 0)
		FINDING_ADD(findings, "send-failed", harms, SETTLE_US, name,
			    "sending on %s fails (%s), so neighbors there cannot hear us", "%s",
			    name, strerror(interface->outage.error),
			    interface_send_hint(interface->outage.error));
	else if (view->neighbor_count == 0 && !rejects)
		explain_silence(&daemon->settings->config, name, harms, findings);
}

void check_interfaces(const struct daemon_view *daemon, struct findings *findings)
{
	struct interface_view interface;
	struct neighbor_view neighbor;

	for (size_t i = 0; view_interface(daemon->router, i, &interface); i++)
		check_interface(daemon, &interface, findings);
	for (size_t i = 0; view_neighbor(daemon->router, i, &neighbor); i++)
		if (strcmp(neighbor.state, "one-way") == 0)
			FINDING_ADD(findings, "one-way", HARM, SETTLE_US, neighbor.interface,
				    "%s on %s has stopped hearing us, so no traffic goes that way",
				    "check that the link works both ways, and run doctor there",
				    address_text(&neighbor.address).text, neighbor.interface);
}
