/* Why a configured interface has no neighbour, and whose packets it rejects. */
#include <string.h>

#include "daemon/doctor/check.h"
#include "daemon/interface.h"

/* Longer than the interval of a router's beacons, so that a lasting finding does not flap. */
static uint64_t recent_us(const struct daemon_view *daemon)
{
	return 3 * max_u64(SECOND_US, daemon->settings->config.router.dead_interval_us);
}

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
	const struct rejection *rejection = &view->rejection;

	if (rejection->sender.family == FAMILY_NONE || view->rejection_age_us > recent_us(daemon))
		return false;
	FINDING_ADD(findings, .code = causes[rejection->reason].code,
		    .harms = rejection->reason != REJECT_MALFORMED || view->neighbor_count == 0,
		    .subject = text_format("%s", view->name),
		    .text = text_format("%s on %s %s, so no traffic goes that way",
					address_text(&rejection->sender).text, view->name,
					causes[rejection->reason].text),
		    .cure = text_format("%s", causes[rejection->reason].cure));
	return true;
}

static void explain_silence(const struct daemon_view *daemon, const char *name,
			    struct finding *finding)
{
	struct interface_settings settings = {0};

	config_interface(&daemon->settings->config, name, &settings);
	finding->code = "no-neighbor";
	finding->text = text_format("no router is heard on %s, so it carries nothing", name);
	finding->cure = text_format(
		"run mindelayd at the other end%s, and allow UDP port %d and ICMPv6 in both "
		"firewalls%s",
		settings.neighbor_count > 0 ? " with a neighbor line for this router" : "",
		PROTOCOL_PORT,
		settings.neighbor_count > 0 ? "" : ", and multicast to ff12::6d64 in the switches");
	interface_settings_free(&settings);
}

static void check_interface(const struct daemon_view *daemon, const struct interface_view *view,
			    struct findings *findings)
{
	const struct interface *interface = interface_find(daemon->interfaces, view->ifindex);
	const char *name = view->name;
	const bool rejects = check_rejection(daemon, view, findings);
	/* A pattern may well match a link that was never meant to have a neighbour. */
	struct finding finding = {
		.harms = view->control.received_packets > 0 ||
			 is_named(&daemon->settings->config, name) ||
			 view_router(daemon->router).neighbor_count == 0,
		.subject = text_format("%s", name),
		.patience_us = SETTLE_US,
	};

	if (!kernel_link_find(daemon->kernel, view->ifindex)->up) {
		finding.code = "interface-down";
		finding.text =
			text_format("%s is down or has no carrier, so it carries nothing", name);
		finding.cure = text_format(
			"ip link set dev %s up, and check the cable and the other end", name);
	} else if (interface->problem.text[0] != '\0') {
		const char *cure = strchr(interface->problem.text, ';');

		finding.code = "interface-unusable";
		finding.text = text_format("%s cannot reach its neighbors: %.*s", name,
					   (int)strcspn(interface->problem.text, ";"),
					   interface->problem.text);
		finding.cure = text_format(
			"%s", cure != NULL ? cure + 2 : "stop the program that has the port");
	} else if (interface->outage.error != 0) {
		finding.code = "send-failed";
		finding.text =
			text_format("sending on %s fails (%s), so neighbors there cannot hear us",
				    name, strerror(interface->outage.error));
		finding.cure = text_format("%s", interface_send_hint(interface->outage.error));
	} else if (view->neighbor_count == 0 && !rejects) {
		explain_silence(daemon, name, &finding);
	} else {
		return;
	}
	findings_add(findings, &finding);
}

void check_interfaces(const struct daemon_view *daemon, struct findings *findings)
{
	struct interface_view interface;
	struct neighbor_view neighbor;

	for (size_t i = 0; view_interface(daemon->router, i, &interface); i++)
		check_interface(daemon, &interface, findings);
	for (size_t i = 0; view_neighbor(daemon->router, i, &neighbor); i++)
		if (strcmp(neighbor.state, "one-way") == 0)
			FINDING_ADD(findings, .code = "one-way", .harms = true,
				    .subject = text_format("%s", neighbor.interface),
				    .text = text_format("%s on %s has stopped hearing us, so no "
							"traffic goes that way",
							address_text(&neighbor.address).text,
							neighbor.interface),
				    .cure = text_format("check that the link works both ways, and "
							"run doctor there"),
				    .patience_us = SETTLE_US);
}
