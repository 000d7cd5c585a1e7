/* Takes over the routes of the router's last incarnation, and tells when a stop may end. */
#include "proto/route/handover.h"

#include "proto/route/advert.h"

bool handover_is_complete(const struct router *router)
{
	FOR_EACH_DESTINATION(destination, router) {
		bool offered = false;

		for (size_t slot = 0; slot < router->neighbor_count; slot++)
			offered |= hop_offers_route(&destination->hops[slot]);
		if (offered && !destination->local &&
		    !(is_routed(destination) && destination->list.complete))
			return false;
	}
	return true;
}

/*
 * The sweep deletes the routes of any restored destination that has no next hops yet. Neighbours
 * still send to us by our old advert, and a covering route would loop that back, so withdraw first.
 */
bool handover_disown(struct router *router)
{
	bool disowned = true;

	if (router->start != START_RESTORED)
		return true;
	FOR_EACH_DESTINATION(destination, router) {
		if (destination->local || !destination->guard.has_label ||
		    (is_routed(destination) && destination->list.complete))
			continue;
		if (destination->restart & RESTART_MUTED) {
			destination->restart &= ~(unsigned)RESTART_MUTED;
			advert_tell(router, destination, SEND_REPAIR);
		}
		disowned &= advert_has_arrived(router, destination);
	}
	return disowned;
}

void handover_finish(struct router *router)
{
	FOR_EACH_DESTINATION(destination, router) {
		if (!(destination->restart & RESTART_MUTED))
			continue;
		destination->restart &= ~(unsigned)RESTART_MUTED;
		advert_tell_version(router, destination);
		advert_tell(router, destination, SEND_REPAIR);
	}
}

bool handover_has_transit(const struct router *router)
{
	FOR_EACH_DESTINATION(destination, router)
		for (size_t slot = 0; destination != router->self && slot < router->neighbor_count;
		     slot++)
			if (destination->hops[slot].dependence != DEPENDS_NOT)
				return true;
	return false;
}
