/* The label guard: a feasibility condition, like Babel's, that prevents forwarding loops. */
#include "proto/route/label.h"

bool label_below(struct label a, struct label b)
{
	return a.epoch == b.epoch ? a.height_us < b.height_us : serial_after(a.epoch, b.epoch);
}

bool guard_allows(const struct guard *guard, struct label neighbor)
{
	/* Reject the maximum height, because ours must be greater than that of any next hop. */
	return neighbor.height_us < UINT32_MAX &&
	       (!guard->has_label || label_below(neighbor, guard->label));
}

bool guard_hear(struct guard *guard, uint32_t epoch)
{
	if (!serial_after(epoch, guard->want))
		return false;
	guard->want = epoch;
	return true;
}

static bool guard_set_if_lower(struct guard *guard, struct label label)
{
	if (guard->has_label && !label_below(label, guard->label))
		return false;
	guard->has_label = true;
	guard->label = label;
	return true;
}

bool guard_lower(struct guard *guard, struct label highest, double cost_us)
{
	const double height_us = clamp(cost_us, highest.height_us + 1.0, UINT32_MAX);

	return guard_set_if_lower(guard, (struct label){highest.epoch, (uint32_t)height_us});
}

bool guard_ground(struct guard *guard)
{
	return guard_set_if_lower(guard, (struct label){guard->want, 0});
}

bool guard_ask(struct guard *guard, struct label neighbor)
{
	/* A neighbour in an older epoch will catch up; a new request would leave it behind. */
	return guard->has_label && neighbor.epoch == guard->label.epoch &&
	       guard_hear(guard, guard->label.epoch + 1);
}
