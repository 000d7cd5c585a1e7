/* The model FIB. */
#include "sim/engine/fib.h"

#include <stdlib.h>
#include <string.h>

#include "lib/util.h"

#define WIRE_NONE UINT32_MAX
#define UPKEEP_NS (500 * MILLISECOND_NS)

struct fib_bucket {
	uint64_t used_at_ns; /* when it was last used or moved */
	uint32_t wire;
	bool used; /* by a packet, since it last moved */
};

/* The member's index, or the group's count. */
static uint32_t group_find(const struct fib_group *group, uint32_t wire)
{
	uint32_t i = 0;

	while (i < group->count && group->hops[i].wire != wire)
		i++;
	return i;
}

/*
 * Reassigns buckets in order, as Linux does. A bucket goes to a member with too few if its own
 * member was removed, or if it is idle and its member has too many. Busy buckets are retried later.
 */
static void group_migrate(struct fib_group *group, uint64_t now_ns)
{
	int32_t surplus[NEXTHOPS_MAX + 1] = {0}; /* the last: buckets with no member */
	uint32_t weight = 0;
	uint32_t bound = 0;
	uint32_t needy = 0;

	group->upkeep_at_ns = NEVER_NS;
	if (!group->buckets || group->count == 0)
		return;
	for (uint32_t i = 0; i < group->count; i++) {
		const uint32_t previous = bound;

		weight += group->hops[i].weight;
		bound = (WEIGHT_TOTAL * weight + group->weight_total / 2) / group->weight_total;
		surplus[i] = -(int32_t)(bound - previous);
	}
	for (size_t i = 0; i < WEIGHT_TOTAL; i++)
		surplus[group_find(group, group->buckets[i].wire)]++;
	for (size_t i = 0; i < WEIGHT_TOTAL; i++) {
		struct fib_bucket *bucket = &group->buckets[i];
		const uint32_t holder = group_find(group, bucket->wire);

		if (surplus[holder] <= 0)
			continue;
		if (holder < group->count && bucket->used &&
		    bucket->used_at_ns + group->idle_ns > now_ns) {
			group->upkeep_at_ns = now_ns + UPKEEP_NS;
			continue;
		}
		while (surplus[needy] >= 0)
			needy++;
		surplus[holder]--;
		surplus[needy]++;
		*bucket =
			(struct fib_bucket){.used_at_ns = now_ns, .wire = group->hops[needy].wire};
	}
}

static void group_keep_up(struct fib_group *group, uint64_t now_ns)
{
	while (group->buckets && group->upkeep_at_ns <= now_ns)
		group_migrate(group, group->upkeep_at_ns);
}

static void group_clear(struct fib_group *group)
{
	free(group->hops);
	free(group->buckets);
	*group = (struct fib_group){0};
}

static struct fib_group *fib_slot(struct fib *fib, uint32_t slot)
{
	fib->version++;
	for (; fib->group_count <= slot; fib->group_count++)
		fib->groups = array_extend(fib->groups, fib->group_count, sizeof(*fib->groups));
	return &fib->groups[slot];
}

static struct fib_route *fib_entry(struct fib *fib, uint32_t prefix)
{
	fib->version++;
	for (; fib->route_count <= prefix; fib->route_count++)
		fib->routes = array_extend(fib->routes, fib->route_count, sizeof(*fib->routes));
	return &fib->routes[prefix];
}

static void fib_remove_below(struct fib *fib, uint32_t slot)
{
	fib->version++;
	for (uint32_t i = 0; i < fib->route_count; i++) {
		if (fib->routes[i].slot < slot)
			fib->routes[i].slot = 0;
	}
	for (uint32_t i = 0; i < slot; i++)
		group_clear(&fib->groups[i]);
}

void fib_open(struct fib *fib)
{
	fib->base = fib->group_count > 0 ? fib->group_count : 1;
	fib_slot(fib, fib->base);
}

void fib_sweep(struct fib *fib)
{
	fib_remove_below(fib, fib->base);
}

void fib_flush(struct fib *fib)
{
	fib_remove_below(fib, fib->group_count);
}

void fib_free(struct fib *fib)
{
	fib_flush(fib);
	free(fib->routes);
	free(fib->groups);
}

bool fib_set_group(struct fib *fib, uint32_t group, const struct fib_hop *hops, uint32_t count,
		   uint64_t idle_ns, uint64_t now_ns)
{
	struct fib_group *target = fib_slot(fib, fib->base + group);
	bool gained = false;

	if (count == 0) {
		group_clear(target);
		return false;
	}
	group_keep_up(target, now_ns);
	target->idle_ns = idle_ns;
	target->weight_total = 0;
	for (uint32_t i = 0; i < count; i++) {
		gained |= group_find(target, hops[i].wire) == target->count;
		target->weight_total += hops[i].weight;
	}
	if (count > target->count)
		target->hops = xreallocarray(target->hops, count, sizeof(*hops));
	memcpy(target->hops, hops, count * sizeof(*hops));
	target->count = count;
	group_migrate(target, now_ns);
	return gained;
}

void fib_set_route(struct fib *fib, uint32_t prefix, uint32_t group)
{
	uint32_t slot = 0;

	if (group != GROUP_NONE) {
		slot = fib->base + (group == GROUP_UNREACHABLE ? 0 : group);
		fib_slot(fib, slot);
	}
	fib_entry(fib, prefix)->slot = slot;
}

void fib_set_local(struct fib *fib, uint32_t prefix, bool local)
{
	fib_entry(fib, prefix)->local = local;
}

void fib_remove_wire(struct fib *fib, uint32_t wire, uint64_t now_ns)
{
	fib->version++;
	for (uint32_t slot = 0; slot < fib->group_count; slot++) {
		struct fib_group *group = &fib->groups[slot];
		const uint32_t i = group_find(group, wire);

		if (i == group->count)
			continue;
		group->weight_total -= group->hops[i].weight;
		group->hops[i] = group->hops[--group->count];
		group_migrate(group, now_ns);
	}
}

struct fib_route fib_route(const struct fib *fib, uint32_t prefix)
{
	return prefix < fib->route_count ? fib->routes[prefix] : (struct fib_route){0};
}

struct fib_group *fib_lookup(const struct fib *fib, const struct catalog *catalog, uint32_t prefix)
{
	for (; prefix != PREFIX_NONE; prefix = catalog->entries[prefix].cover) {
		const struct fib_route route = fib_route(fib, prefix);

		if (route.local)
			return NULL;
		if (route.slot != 0)
			return fib->groups[route.slot].count > 0 ? &fib->groups[route.slot] : NULL;
	}
	return NULL;
}

uint32_t fib_forward(struct fib_group *group, uint64_t hash, uint64_t now_ns)
{
	if (!group->buckets) {
		group->buckets = xcalloc(WEIGHT_TOTAL, sizeof(*group->buckets));
		for (size_t i = 0; i < WEIGHT_TOTAL; i++)
			group->buckets[i].wire = WIRE_NONE;
		group_migrate(group, 0);
	}
	group_keep_up(group, now_ns);

	struct fib_bucket *bucket = &group->buckets[hash % WEIGHT_TOTAL];

	bucket->used_at_ns = now_ns;
	bucket->used = true;
	return bucket->wire;
}

void fib_count_buckets(struct fib *fib, uint32_t group, uint32_t wire, uint64_t now_ns,
		       struct bucket_count *count)
{
	if (fib->base + group >= fib->group_count)
		return;

	struct fib_group *counted = &fib->groups[fib->base + group];

	group_keep_up(counted, now_ns);
	for (size_t i = 0; counted->buckets && i < WEIGHT_TOTAL; i++) {
		const struct fib_bucket *bucket = &counted->buckets[i];

		if (bucket->wire != wire)
			continue;
		count->held++;
		count->used += now_ns - bucket->used_at_ns < count->window_us * MICROSECOND_NS;
	}
}
