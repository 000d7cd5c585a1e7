/* Links that lose packets, flap or carry less than their MTU; neighbours that do not forward. */
#include <inttypes.h>

#include "daemon/doctor/check.h"

/* Less loss than this slows a TCP flow little. */
#define LOSS_MIN 0.01
#define IPV6_MTU_MIN 1280

static void check_link(const struct neighbor_view *view, struct findings *findings)
{
	const struct phrase link =
		text_format("%s to %s", view->interface, router_id_text(view->router_id).text);

	/* Our routes carry the smaller MTU, so it does harm only below IPv6's minimum. */
	if (view->mtu_is_short)
		FINDING_ADD(findings, .code = "short-mtu", .harms = view->mtu < IPV6_MTU_MIN,
			    .subject = link,
			    .text = text_format("%s carries packets of up to %" PRIu32
						" bytes, less than its MTU, so it is used only for "
						"want of another path",
						link.text, view->mtu),
			    .cure = text_format("ip link set dev %s mtu %" PRIu32
						", or mend the tunnel or switch under it",
						view->interface, view->mtu));
	if (view->parts.loss >= LOSS_MIN)
		FINDING_ADD(findings, .code = "lossy-link", .subject = link,
			    .text = text_format("%s loses %.0f%% of its packets, and not to load, "
						"so other paths are preferred while they have room",
						link.text, 100 * view->parts.loss),
			    .cure = text_format("check the cable, the radio or the tunnel's path; "
						"ip -s -s link show dev %s counts errors",
						view->interface),
			    .patience_us = SETTLE_US);
	if (view->flapping)
		FINDING_ADD(findings, .code = "flapping-link", .subject = link,
			    .text = text_format("%s has failed lately, so it is a last resort "
						"until it has been steady",
						link.text),
			    .cure = text_format("check the cable, the radio or the tunnel's path; "
						"if it only pauses, raise dead-interval"),
			    .patience_us = SETTLE_US);
}

static void check_forwarding(const struct neighbor_view *view, struct findings *findings)
{
	const struct phrase name =
		text_format("%s on %s", router_id_text(view->router_id).text, view->interface);

	if (view->bypassed)
		FINDING_ADD(findings, .code = "neighbor-not-forwarding", .harms = true,
			    .subject = name,
			    .text = text_format("%s says hello but has stopped forwarding our "
						"echoes, so it is a last resort for transit",
						name.text),
			    .cure = text_format(
				    "check IPv6 forwarding and the firewall there; if a new rule "
				    "drops only echoes, let it forward UDP port %d from fe80::/10",
				    PROTOCOL_PORT));
}

void check_links(const struct daemon_view *daemon, struct findings *findings)
{
	struct neighbor_view view;

	for (size_t i = 0; view_neighbor(daemon->router, i, &view); i++) {
		check_link(&view, findings);
		check_forwarding(&view, findings);
	}
}
