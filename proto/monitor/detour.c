/*
 * Decides for what this router is a last resort, where its kernel would not forward as we say.
 *
 * It does not withdraw. A route that overrides ours may well deliver, as OSPF's does during a
 * migration, and a neighbour that has no other path must not be cut off.
 */
#include "proto/monitor/detour.h"

enum fault_scope detour_scope(enum fault_scope own, const enum fault_scope *links, size_t count)
{
	enum fault_scope common = count > 0 ? FAULT_ALL : FAULT_NONE;

	for (size_t i = 0; i < count; i++)
		common = links[i] < common ? links[i] : common;
	return own > common ? own : common;
}

bool detour_drains(const enum fault_scope *links, size_t count, size_t index)
{
	return links[index] != FAULT_NONE && links[index] > detour_scope(FAULT_NONE, links, count);
}

void detour_apply(struct router *router, enum fault_scope scope, const struct bitset *shadowed)
{
	struct destination_view destination;
	size_t left = view_router(router).destination_count;

	for (uint32_t group = 1; left > 0; group++) {
		if (!view_group(router, group, &destination))
			continue;
		left--;
		router_avoid(router, group,
			     destination.local
				     ? scope == FAULT_ALL
				     : scope != FAULT_NONE || bitset_has(shadowed, group));
	}
}
