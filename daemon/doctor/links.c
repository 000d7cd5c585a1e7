/* Links that lose packets, keep failing, or carry less than their MTU. */
#include <inttypes.h>

#include "daemon/doctor/check.h"

/* Less does not slow a TCP flow by much. */
#define LOSS_MIN 0.01
#define IPV6_MTU_MIN 1280

static void check_link(const struct neighbor_view *view, struct findings *findings)
{
	const struct phrase link =
		text_format("%s to %s", view->interface, router_id_text(view->router_id).text);

	/* Routes with that MTU mend it, as far as senders can follow. */
	if (view->mtu_is_short)
		findings_add(findings,
			     &(struct finding){
				     .code = "short-mtu",
				     .harms = view->mtu < IPV6_MTU_MIN,
				     .subject = link,
				     .text = text_format("%s carries packets of up to %" PRIu32
							 " bytes, less than its MTU, so it is used "
							 "only for want of another path",
							 link.text, view->mtu),
				     .cure = text_format("ip link set dev %s mtu %" PRIu32
							 ", or mend the tunnel or switch under it",
							 view->interface, view->mtu),
			     });
	if (view->parts.loss >= LOSS_MIN)
		findings_add(
			findings,
			&(struct finding){
				.code = "lossy-link",
				.subject = link,
				.text = text_format(
					"%s loses %.0f%% of its packets, and not to load, so other "
					"paths are preferred while they have room",
					link.text, 100 * view->parts.loss),
				.cure = text_format("check the cable, the radio or the tunnel's "
						    "path; ip -s -s link show dev %s counts errors",
						    view->interface),
				.patience_us = SETTLE_US,
			});
	if (view->flapping)
		findings_add(
			findings,
			&(struct finding){
				.code = "flapping-link",
				.subject = link,
				.text = text_format("%s has failed lately, so it is a last resort "
						    "until it has been steady",
						    link.text),
				.cure = text_format("check the cable, the radio or the tunnel's "
						    "path; if it only pauses, raise dead-interval"),
				.patience_us = SETTLE_US,
			});
}

static void check_forwarding(const struct neighbor_view *view, struct findings *findings)
{
	const struct phrase name =
		text_format("%s on %s", router_id_text(view->router_id).text, view->interface);

	if (view->bypassed)
		findings_add(
			findings,
			&(struct finding){
				.code = "neighbor-not-forwarding",
				.harms = true,
				.subject = name,
				.text = text_format("%s says hello but has stopped forwarding our "
						    "echoes, so it is a last resort for transit",
						    name.text),
				.cure = text_format("check IPv6 forwarding and the firewall there; "
						    "if a new rule drops only echoes, let it "
						    "forward UDP port %d from fe80::/10",
						    PROTOCOL_PORT),
			});
}

void check_links(const struct daemon *daemon, struct findings *findings)
{
	struct neighbor_view view;

	for (size_t i = 0; view_neighbor(daemon->router, i, &view); i++) {
		check_link(&view, findings);
		check_forwarding(&view, findings);
	}
}
