/* What the destinations need when the routes pass from one life of the router to the next. */
#include "proto/route/handover.h"

#include "proto/route/advert.h"

bool handover_is_complete(const struct router *router)
{
	FOR_EACH_DESTINATION(destination, router) {
		bool offered = false;

		for (size_t slot = 0; slot < router->neighbor_count; slot++)
			offered |= destination->hops[slot].heard &&
				   !isinf(destination->hops[slot].metric.cost_us);
		if (offered && !destination->local &&
		    !(destination->routed && destination->list.complete))
			return false;
	}
	return true;
}

/*
 * The sweep will take the routes of a restored destination that we could not adopt. Neighbours
 * still send by our old advert, and a covering route would return it all, so they must hear first.
 */
bool handover_disown(struct router *router)
{
	bool disowned = true;

	if (!router->restored)
		return true;
	FOR_EACH_DESTINATION(destination, router) {
		if (destination->local || !destination->guard.has_label ||
		    (destination->routed && destination->list.complete))
			continue;
		if (destination->muted) {
			destination->muted = false;
			advert_tell(router, destination, SEND_REPAIR);
		}
		disowned &= advert_has_arrived(router, destination);
	}
	return disowned;
}

void handover_finish(struct router *router)
{
	FOR_EACH_DESTINATION(destination, router) {
		if (!destination->muted)
			continue;
		destination->muted = false;
		advert_tell_version(router, destination);
		advert_tell(router, destination, SEND_REPAIR);
	}
}

bool handover_has_transit(const struct router *router)
{
	FOR_EACH_DESTINATION(destination, router)
		for (size_t slot = 0; destination != router->self && slot < router->neighbor_count;
		     slot++)
			if (destination->hops[slot].via_us)
				return true;
	return false;
}
