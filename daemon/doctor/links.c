/* Links that lose packets, flap or carry less than their MTU; neighbours that do not forward. */
#include "daemon/doctor/doctor.h"

/* Less loss than this slows a TCP flow little. */
#define LOSS_MIN 0.01

static void check_link(const struct neighbor_view *view, struct findings *findings)
{
	const struct address_text id = router_id_text(view->router_id);
	const struct phrase link = text_format("%s to %s", view->interface, id.text);
	const struct phrase name = text_format("%s on %s", id.text, view->interface);

	/* Our routes carry the smaller MTU, so it does harm only below IPv6's minimum. */
	if (view->mtu_is_short)
		FINDING_ADD(findings, "short-mtu", view->mtu < IPV6_MTU_MIN, AT_ONCE, link.text,
			    "%s carries packets of up to %u bytes, less than its MTU, so it is "
			    "used only for want of another path",
			    "ip link set dev %s mtu %u, or mend the tunnel or switch under it",
			    link.text, view->mtu, view->interface, view->mtu);
	if (view->parts.loss >= LOSS_MIN)
		FINDING_ADD(findings, "lossy-link", ADVICE, SETTLE_US, link.text,
			    "%s loses %.0f%% of its packets, and not to load, so other paths are "
			    "preferred while they have room",
			    "check the cable, the radio or the tunnel's path; ip -s -s link show "
			    "dev %s counts errors",
			    link.text, 100 * view->parts.loss, view->interface);
	if (view->flapping)
		FINDING_ADD(findings, "flapping-link", ADVICE, SETTLE_US, link.text,
			    "%s has failed lately, so it is a last resort until it has been steady",
			    "check the cable, the radio or the tunnel's path; if it only pauses, "
			    "raise dead-interval",
			    link.text);
	if (view->bypassed)
		FINDING_ADD(findings, "neighbor-not-forwarding", HARM, AT_ONCE, name.text,
			    "%s says hello but has stopped forwarding our echoes, so it is a last "
			    "resort for transit",
			    "check IPv6 forwarding and the firewall there; if a new rule drops "
			    "only echoes, let it forward UDP port %d from fe80::/10",
			    name.text, PROTOCOL_PORT);
}

void check_links(const struct daemon_view *daemon, struct findings *findings)
{
	struct neighbor_view view;

	for (size_t i = 0; view_neighbor(daemon->router, i, &view); i++)
		check_link(&view, findings);
}
