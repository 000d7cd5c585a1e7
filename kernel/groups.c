/*
 * Turns the router's groups into nexthop objects, or lists of hops, for each family.
 *
 * Hops that the kernel cannot use are left out. That is always safe: any subset of a loop-free set
 * of next hops is loop-free, and with none left the routes are unreachable.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "kernel/fib.h"

/* Up to this many routes are rewritten, or groups written, in a few milliseconds. */
#define FEW_WRITES 16

struct group *groups_at(struct fib *fib, uint32_t number)
{
	if (number == GROUP_NONE || number == GROUP_UNREACHABLE)
		return NULL;
	for (; fib->group_count <= number; fib->group_count++)
		fib->groups = array_extend(fib->groups, fib->group_count, sizeof(*fib->groups));
	return &fib->groups[number];
}

void groups_free(struct fib *fib)
{
	for (size_t i = 0; i < fib->group_count; i++)
		free(fib->groups[i].hops);
	free(fib->groups);
}

/*
 * IPv6 routes reject IPv4 gateways. A point-to-point tunnel never looks at the gateway, so there
 * fe80::a.b.c.d can stand in for one.
 */
static bool hop_adapt(const struct fib *fib, enum fib_family family, struct nexthop *hop)
{
	const struct link *link = links_find(fib->links, hop->ifindex);
	struct address stand_in = {FAMILY_IPV6, {0xfe, 0x80}};

	if (link == NULL || !link->public.up)
		return false;
	if (family == FIB_IPV4 || hop->gateway.family == FAMILY_IPV6)
		return true;
	memcpy(&stand_in.bytes[12], hop->gateway.bytes, 4);
	hop->gateway = stand_in;
	return link->ignores_gateway;
}

static size_t group_usable_hops(const struct fib *fib, const struct group *group,
				enum fib_family family, struct nexthop *hops)
{
	size_t count = 0;

	for (size_t i = 0; i < group->hop_count; i++) {
		hops[count] = group->hops[i];
		count += hop_adapt(fib, family, &hops[count]);
	}
	return count;
}

static void group_explain_no_ipv6(struct fib *fib, const struct group *group,
				  const struct prefix *prefix)
{
	struct nexthop hops[NEXTHOPS_MAX];

	if (group_usable_hops(fib, group, FIB_IPV6, hops) == 0 &&
	    group_usable_hops(fib, group, FIB_IPV4, hops) > 0)
		reporter_warn(fib->reporter, &fib->no_ipv6, "no-ipv6-gateway",
			      "%s is unreachable: IPv6 cannot be routed through the IPv4 neighbor "
			      "%s on %s; name that neighbor by an IPv6 address",
			      prefix_text(prefix).text, address_text(&hops[0].gateway).text,
			      links_name(fib->links, hops[0].ifindex));
}

/* The smallest MTU that any hop sets, or 0. The kernel answers larger packets with ICMP. */
static uint32_t hops_mtu(const struct nexthop *hops, size_t count)
{
	uint32_t mtu = 0;

	for (size_t i = 0; i < count; i++)
		if (hops[i].mtu != 0 && (mtu == 0 || hops[i].mtu < mtu))
			mtu = hops[i].mtu;
	return mtu;
}

static bool route_is_exposed(const struct fib *fib, const struct route *route)
{
	return fib->exposes_default && route->key.prefix.length == 0 &&
	       fib_family_of(&route->key.prefix) == FIB_IPV6;
}

void groups_target(struct fib *fib, const struct route *route, struct route_target *target)
{
	const struct group *group = groups_at(fib, route->group);
	const enum fib_family family = fib_family_of(&route->key.prefix);

	target->group_id = 0;
	target->hop_count = 0;
	target->mtu = 0;
	target->source = (struct address){0};
	if (group == NULL)
		return;
	if (nexthops_can(&fib->nexthops, FEATURE_NEXTHOP_OBJECTS) &&
	    !route_is_exposed(fib, route)) {
		if (nexthops_have(&fib->nexthops, group->ids[family]))
			target->group_id = group->ids[family];
	} else {
		target->hop_count = group_usable_hops(fib, group, family, target->hops);
		weights_narrow(target->hops, target->hop_count);
	}
	target->mtu = hops_mtu(group->hops, group->hop_count);
	if (target->mtu != 0 && family == FIB_IPV6)
		target->mtu = (uint32_t)max_u64(target->mtu, IPV6_MTU_MIN);
	if (target->group_id != 0 || target->hop_count > 0)
		target->source = fib->sources[family];
	else if (family == FIB_IPV6)
		group_explain_no_ipv6(fib, group, &route->key.prefix);
}

/* FIB_FAMILIES stands for both families. */
static void group_enqueue_routes(struct fib *fib, const struct group *group, enum fib_family family)
{
	for (uint32_t number = group->first_route; number != 0;
	     number = routes_at(fib, number)->next)
		if (family == FIB_FAMILIES ||
		    fib_family_of(&routes_at(fib, number)->key.prefix) == family)
			routes_enqueue(fib, number);
}

/* Creates a nexthop object for each hop, and removes from `hops` those that the kernel refuses. */
static size_t group_add_members(struct fib *fib, struct nexthop *hops, size_t count)
{
	size_t kept = 0;

	for (size_t i = 0; i < count; i++) {
		const int error = nexthops_add_member(&fib->nexthops, &hops[i], false);

		if (error == 0) {
			hops[kept++] = hops[i];
			continue;
		}
		fib_retry(fib);
		/* The link has just gone down, and its notification is on the way. */
		if (error == ENETDOWN)
			continue;
		fib->status.refused_writes++;
		reporter_warn(fib->reporter, &fib->refusal, "nexthop-refused",
			      "the kernel refused the next hop %s on %s: %s; trying again",
			      address_text(&hops[i].gateway).text,
			      links_name(fib->links, hops[i].ifindex), fib->netlink->reason);
	}
	return kept;
}

/*
 * The buckets of a group take 32 kB, and replacing it waits for an RCU grace period with the RTNL
 * lock held. For hundreds of destinations that takes seconds, so a destination with one hop and few
 * routes uses the nexthop object directly.
 */
static bool group_needs_buckets(const struct fib *fib, const struct group *group, size_t hop_count)
{
	return hop_count > 1 || group->counted || group->route_count > FEW_WRITES ||
	       fib->group_count <= FEW_WRITES;
}

static int group_try_family(struct fib *fib, const struct group *group, enum fib_family family,
			    uint32_t *id, bool last_try)
{
	struct nexthop hops[NEXTHOPS_MAX];
	size_t count = group_add_members(fib, hops, group_usable_hops(fib, group, family, hops));

	const uint32_t old_id = *id;

	if (count == 0 || !group_needs_buckets(fib, group, count)) {
		*id = count > 0 ? nexthops_hold_member(&fib->nexthops, &hops[0]) : 0;
		nexthops_release(&fib->nexthops, old_id);
		return 0;
	}

	/* IPv4 skips the buckets of a group of one, so add the gateway twice to count flows. */
	if (count == 1 && group->counted &&
	    nexthops_add_member(&fib->nexthops, &hops[0], true) == 0)
		hops[count++] =
			(struct nexthop){.ifindex = hops[0].ifindex, .gateway = hops[0].gateway};

	int error = nexthops_write_group(&fib->nexthops, id, hops, count, group->idle_us);

	if (error == EINVAL && last_try)
		error = nexthops_write_narrow(&fib->nexthops, id, hops, count, group->idle_us);
	if (*id != old_id)
		nexthops_release(&fib->nexthops, old_id);
	return error;
}

static bool group_write_family(struct fib *fib, const struct group *group, enum fib_family family,
			       uint32_t *id)
{
	if (group_try_family(fib, group, family, id, false) == 0)
		return true;
	/* The likely cause is a loss of carrier that took the group or a member with it. */
	nexthops_verify(&fib->nexthops, false);
	if (group_try_family(fib, group, family, id, true) == 0)
		return true;
	fib->status.refused_writes++;
	reporter_warn(fib->reporter, &fib->refusal, "nexthop-refused",
		      "the kernel refused a nexthop group: %s; trying again", fib->netlink->reason);
	fib_retry(fib);
	return false;
}

/*
 * A group with an IPv4 gateway is split into one object for each family. It stays split while it
 * has hops, or its IPv4 routes would be rewritten at each change.
 */
static bool group_write_objects(struct fib *fib, struct group *group)
{
	uint32_t ids[FIB_FAMILIES] = {
		[FIB_IPV4] = group->split ? group->ids[FIB_IPV4] : 0,
		[FIB_IPV6] = group->ids[FIB_IPV6],
	};

	for (size_t i = 0; i < group->hop_count; i++)
		group->split |= group->hops[i].gateway.family == FAMILY_IPV4;

	bool written = group_write_family(fib, group, FIB_IPV6, &ids[FIB_IPV6]);

	if (group->split)
		written &= group_write_family(fib, group, FIB_IPV4, &ids[FIB_IPV4]);
	else
		ids[FIB_IPV4] = ids[FIB_IPV6];
	group->split &= group->hop_count > 0;
	for (enum fib_family family = 0; family < FIB_FAMILIES; family++) {
		if (ids[family] != group->ids[family])
			group_enqueue_routes(fib, group, family);
		group->ids[family] = ids[family];
	}
	return written;
}

bool groups_set(struct fib *fib, uint32_t number, const struct nexthop *hops, size_t count,
		uint64_t idle_us)
{
	bool written = true;

	fib_listen(fib);

	struct group *group = groups_at(fib, number);

	if (group == NULL || count > NEXTHOPS_MAX)
		return false;
	if (hops_mtu(hops, count) != hops_mtu(group->hops, group->hop_count))
		group_enqueue_routes(fib, group, FIB_FAMILIES);
	if (count != group->hop_count)
		group->hops = xreallocarray(group->hops, count, sizeof(*hops));
	for (size_t i = 0; i < count; i++)
		group->hops[i] = hops[i];
	group->hop_count = count;
	group->idle_us = idle_us;
	group->counted &= count > 0;
	if (nexthops_can(&fib->nexthops, FEATURE_NEXTHOP_OBJECTS)) {
		written = group_write_objects(fib, group);
		/* A default route has a group to itself. */
		if (group->first_route != 0 &&
		    route_is_exposed(fib, routes_at(fib, group->first_route)))
			routes_enqueue(fib, group->first_route);
	} else {
		group_enqueue_routes(fib, group, FIB_FAMILIES);
	}
	return routes_write_group(fib, group) && written;
}

static void group_rewrite(struct fib *fib, struct group *group)
{
	fib_listen(fib);
	group_write_objects(fib, group);
	routes_write_group(fib, group);
}

/* Creates a nexthop group for routes that have so far named their single next hop directly. */
static void group_expand(struct fib *fib, struct group *group)
{
	bool direct = false;

	for (enum fib_family family = 0; family < FIB_FAMILIES; family++)
		direct |= group->ids[family] != 0 &&
			  !nexthops_have_group(&fib->nexthops, group->ids[family]);
	if (!direct)
		return;
	group_rewrite(fib, group);
	group->expanded_at_us = clock_us();
}

void groups_set_route(struct fib *fib, const struct prefix *prefix, uint32_t number)
{
	struct group *group = groups_at(fib, number);

	routes_set(fib, prefix, number);
	if (group != NULL && group->route_count == FEW_WRITES + 1)
		group_expand(fib, group);
}

void groups_expose_default(struct fib *fib, bool exposed)
{
	const uint32_t number =
		prefix_table_find(&fib->routes, &(struct prefix){.address.family = FAMILY_IPV6});

	fib->exposes_default = exposed;
	if (number == 0)
		return;
	routes_enqueue(fib, number);
	fib_commit(fib);
}

void groups_repair(struct fib *fib)
{
	if (nexthops_can(&fib->nexthops, FEATURE_NEXTHOP_OBJECTS))
		for (size_t i = 0; i < fib->group_count; i++)
			group_write_objects(fib, &fib->groups[i]);
}

bool groups_count_buckets(struct fib *fib, uint32_t number, const struct nexthop *hops,
			  size_t count, struct bucket_count *counts)
{
	if (number >= fib->group_count || count > NEXTHOPS_MAX ||
	    !nexthops_can(&fib->nexthops, FEATURE_RESILIENT_GROUPS))
		return false;

	struct group *group = &fib->groups[number];
	const bool needs_duplicate = !group->counted && group->hop_count == 1;
	bool counted = false;

	group->counted = true;
	group_expand(fib, group);
	if (needs_duplicate) {
		group_rewrite(fib, group);
		return false;
	}
	/* New buckets look as if they had just been used. */
	for (size_t i = 0; i < count; i++)
		if (clock_us() <= group->expanded_at_us + counts[i].window_us)
			return false;
	for (enum fib_family family = group->split ? FIB_IPV4 : FIB_IPV6; family < FIB_FAMILIES;
	     family++) {
		struct nexthop adapted[NEXTHOPS_MAX];

		if (group->ids[family] == 0)
			continue;
		for (size_t i = 0; i < count; i++) {
			adapted[i] = hops[i];
			hop_adapt(fib, family, &adapted[i]);
		}
		counted = nexthops_count_buckets(&fib->nexthops, group->ids[family], adapted, count,
						 counts);
		if (!counted)
			break;
	}
	return counted;
}
