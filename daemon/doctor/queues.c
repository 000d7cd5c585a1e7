/* Advice on queues: one that we cannot read, and one that is too long. */
#include <math.h>

#include "daemon/doctor/doctor.h"

/* Calls and games suffer from here on, and a hello comes a whole interval late. */
#define BLOATED_US ((double)DEFAULT_HELLO_US)
/* A queue beyond our qdisc is reported sooner, but above the jitter of a working radio link. */
#define HIDDEN_QUEUE_US (BLOATED_US / 5)

static struct phrase shaper_cure(const struct interface_view *view)
{
	return text_format("tc qdisc replace dev %s root cake bandwidth %.0fkbit, with a rate just "
			   "under what the link carries",
			   view->name, 0.95 * view->measured_bps / 1e3);
}

static double longest_queue_us(const struct router *router, uint32_t ifindex)
{
	struct neighbor_view neighbor;
	double longest_us = 0;

	for (size_t i = 0; view_neighbor(router, i, &neighbor); i++)
		if (neighbor.ifindex == ifindex && neighbor.parts.waiting_us > longest_us)
			longest_us = neighbor.parts.waiting_us;
	return longest_us;
}

static void check_queue(const struct daemon_view *daemon, const struct interface_view *view,
			struct findings *findings)
{
	const bool loaded = view->utilization > 0.5;
	const double queue_us = loaded ? longest_queue_us(daemon->router, view->ifindex) : 0;

	if (view->bandwidth_source == BANDWIDTH_LEARNT ||
	    (loaded && queue_us - view->queue_us > HIDDEN_QUEUE_US))
		FINDING_ADD(findings, "hidden-queue", ADVICE, SETTLE_US, view->name,
			    "traffic on %s queues beyond this router, as in a modem, where it is "
			    "seen only once it delays packets",
			    "%s", view->name, shaper_cure(view).text);
	if (loaded && (view->queue_us > BLOATED_US || queue_us > BLOATED_US))
		FINDING_ADD(findings, "bloated-buffer", ADVICE, SETTLE_US, view->name,
			    "packets on %s wait %.0f ms in a buffer", "%s", view->name,
			    fmax(queue_us, view->queue_us) / 1e3, shaper_cure(view).text);
}

void check_queues(const struct daemon_view *daemon, struct findings *findings)
{
	struct interface_view view;

	for (size_t i = 0; view_interface(daemon->router, i, &view); i++)
		if (view.neighbor_count > 0)
			check_queue(daemon, &view, findings);
}
