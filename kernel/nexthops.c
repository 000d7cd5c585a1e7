/* Our nexthop objects in the kernel: weighted groups, and the gateways that are their members. */
#include "kernel/nexthops.h"

#include <errno.h>
#include <linux/nexthop.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "kernel/route_message.h"

/* Far from the ids that people, the kernel and FRR choose. */
#define FIRST_ID (KERNEL_PROTOCOL * UINT32_C(10000000))

#define NARROW_BUCKETS 256

/* struct nexthop_grp as of Linux 6.12, which gave a name to the second byte. */
struct group_entry {
	uint32_t id;
	uint8_t weight_low; /* of the weight less one */
	uint8_t weight_high;
	uint16_t reserved;
};

struct nexthop_object {
	uint32_t id;
	bool retired;
	bool seen;

	/* A member. */
	uint32_t ifindex;
	struct address gateway;
	uint32_t holders;
	bool duplicate; /* a second object for the gateway */

	/* A group. */
	uint16_t buckets;
	uint64_t idle_us;
	size_t entry_count; /* 0 if someone else has changed them */
	struct group_entry entries[NEXTHOPS_MAX];
};

static struct nhmsg *nexthop_message_begin(union netlink_request *request, uint16_t type,
					   uint16_t flags, uint32_t id)
{
	struct nhmsg *header = netlink_begin(&request->header, type, flags, sizeof(*header));

	if (id != 0)
		mnl_attr_put_u32(&request->header, NHA_ID, id);
	return header;
}

static bool nexthops_kernel_knows(struct nexthops *nexthops, uint16_t type)
{
	union netlink_request request;

	/* A request without an id gives EINVAL if the kernel knows the type, else EOPNOTSUPP. */
	nexthop_message_begin(&request, type, 0, 0);
	return netlink_write(nexthops->netlink, &request.header) != EOPNOTSUPP;
}

void nexthops_probe(struct nexthops *nexthops)
{
	if (!nexthops_kernel_knows(nexthops, RTM_GETNEXTHOP))
		nexthops->lacking |= FEATURE_NEXTHOP_OBJECTS;
	if (!nexthops_kernel_knows(nexthops, RTM_GETNEXTHOPBUCKET))
		nexthops->lacking |= FEATURE_RESILIENT_GROUPS | FEATURE_WIDE_WEIGHTS;
}

bool nexthops_can(const struct nexthops *nexthops, unsigned feature)
{
	return !((nexthops->lacking | nexthops->disabled) & (feature | FEATURE_NEXTHOP_OBJECTS));
}

static int object_compare(const void *id, const void *object)
{
	const uint32_t a = *(const uint32_t *)id;
	const uint32_t b = ((const struct nexthop_object *)object)->id;

	return (a > b) - (a < b);
}

static struct nexthop_object *nexthops_find(const struct nexthops *nexthops, uint32_t id)
{
	if (nexthops->count == 0)
		return NULL;
	return bsearch(&id, nexthops->objects, nexthops->count, sizeof(*nexthops->objects),
		       object_compare);
}

bool nexthops_have(const struct nexthops *nexthops, uint32_t id)
{
	const struct nexthop_object *object = nexthops_find(nexthops, id);

	return object != NULL && !object->retired;
}

bool nexthops_have_group(const struct nexthops *nexthops, uint32_t id)
{
	return nexthops_have(nexthops, id) && nexthops_find(nexthops, id)->ifindex == 0;
}

static struct nexthop_object *nexthops_remember(struct nexthops *nexthops, uint32_t id)
{
	size_t i = nexthops->count;

	nexthops->objects = array_extend(nexthops->objects, i, sizeof(*nexthops->objects));
	for (; i > 0 && nexthops->objects[i - 1].id > id; i--)
		nexthops->objects[i] = nexthops->objects[i - 1];
	nexthops->objects[i] = (struct nexthop_object){.id = id};
	nexthops->count++;
	return &nexthops->objects[i];
}

static void nexthops_forget_unseen(struct nexthops *nexthops)
{
	size_t kept = 0;

	for (size_t i = 0; i < nexthops->count; i++)
		if (nexthops->objects[i].seen)
			nexthops->objects[kept++] = nexthops->objects[i];
	nexthops->count = kept;
}

/* Sends a create request that has no id yet, trying ids until one is free. */
static int nexthops_create(struct nexthops *nexthops, struct nlmsghdr *message,
			   struct nexthop_object **object)
{
	const uint32_t size = message->nlmsg_len;
	int error;

	do {
		nexthops->last_id = (uint32_t)max_u64(nexthops->last_id + 1, FIRST_ID);
		message->nlmsg_len = size;
		mnl_attr_put_u32(message, NHA_ID, nexthops->last_id);
		error = nexthops_find(nexthops, nexthops->last_id) != NULL
				? EEXIST
				: netlink_write(nexthops->netlink, message);
	} while (error == EEXIST);
	if (error == 0)
		*object = nexthops_remember(nexthops, nexthops->last_id);
	return error;
}

static uint32_t nexthops_member_id(const struct nexthops *nexthops, const struct nexthop *hop,
				   bool duplicate)
{
	for (size_t i = 0; i < nexthops->count; i++) {
		const struct nexthop_object *object = &nexthops->objects[i];

		if (object->ifindex == hop->ifindex && !object->retired &&
		    object->duplicate == duplicate &&
		    address_equal(&object->gateway, &hop->gateway))
			return object->id;
	}
	return 0;
}

/*
 * Many kernels refuse an onlink IPv6 gateway if the main table reaches it by another link, as one
 * of our routes may. They check only at creation, so add a temporary host route to the gateway.
 */
static int nexthops_create_onlink(struct nexthops *nexthops, const struct nexthop *hop,
				  union netlink_request *request, struct nexthop_object **member)
{
	const struct route_message temporary = {
		.slot = {prefix_of_host(&hop->gateway), RT_TABLE_MAIN, 1},
		.type = RTN_UNICAST,
		.hop.ifindex = hop->ifindex,
	};
	union netlink_request again = *request;
	int error = nexthops_create(nexthops, &request->header, member);

	if (error != EINVAL)
		return error;
	route_message_copy(&request->header, &temporary, false);
	error = netlink_write(nexthops->netlink, &request->header);
	if (error != 0)
		return error;
	error = nexthops_create(nexthops, &again.header, member);
	route_message_delete(&request->header, &temporary.slot, NULL);
	netlink_write(nexthops->netlink, &request->header);
	return error;
}

int nexthops_add_member(struct nexthops *nexthops, const struct nexthop *hop, bool duplicate)
{
	struct nexthop_object *member = NULL;
	union netlink_request request;

	if (nexthops_member_id(nexthops, hop, duplicate) != 0)
		return 0;

	struct nhmsg *header =
		nexthop_message_begin(&request, RTM_NEWNEXTHOP, NLM_F_CREATE | NLM_F_EXCL, 0);

	header->nh_family = socket_family(hop->gateway.family);
	header->nh_protocol = KERNEL_PROTOCOL;
	/* The neighbour is on this link, even if in none of its subnets. */
	header->nh_flags = address_is_link_local(&hop->gateway) ? 0 : RTNH_F_ONLINK;
	mnl_attr_put_u32(&request.header, NHA_OIF, hop->ifindex);
	attribute_put_address(&request.header, NHA_GATEWAY, &hop->gateway);

	const int error = header->nh_flags != 0 && header->nh_family == AF_INET6
				  ? nexthops_create_onlink(nexthops, hop, &request, &member)
				  : nexthops_create(nexthops, &request.header, &member);

	if (error == 0) {
		member->ifindex = hop->ifindex;
		member->gateway = hop->gateway;
		member->duplicate = duplicate;
	}
	return error;
}

uint32_t nexthops_hold_member(struct nexthops *nexthops, const struct nexthop *hop)
{
	const uint32_t id = nexthops_member_id(nexthops, hop, false);

	if (id != 0)
		nexthops_find(nexthops, id)->holders++;
	return id;
}

/* One for each unit of weight, so that a write can name the buckets of each member exactly. */
static uint16_t group_buckets(const struct nexthops *nexthops)
{
	return nexthops_can(nexthops, FEATURE_WIDE_WEIGHTS) ? WEIGHT_TOTAL : NARROW_BUCKETS;
}

static uint64_t clock_tick_us(void)
{
	return SECOND_US / (uint64_t)sysconf(_SC_CLK_TCK);
}

static void group_entries_fill(const struct nexthops *nexthops, struct group_entry *entries,
			       const struct nexthop *hops, size_t count)
{
	const uint64_t buckets = group_buckets(nexthops);
	struct nexthop scaled[NEXTHOPS_MAX];

	memcpy(scaled, hops, count * sizeof(*hops));
	if (nexthops_can(nexthops, FEATURE_RESILIENT_GROUPS)) {
		for (size_t i = 0; i < count; i++)
			scaled[i].weight = (uint16_t)max_u64(
				(hops[i].weight * buckets + WEIGHT_TOTAL / 2) / WEIGHT_TOTAL, 1);
	} else if (!nexthops_can(nexthops, FEATURE_WIDE_WEIGHTS)) {
		weights_narrow(scaled, count);
	}
	for (size_t i = 0; i < count; i++) {
		/* A single member's weight has no effect, so use 1, which `ip` does not print. */
		const unsigned stored = count > 1 ? scaled[i].weight - 1U : 0;

		entries[i] = (struct group_entry){
			.id = nexthops_member_id(nexthops, &hops[i], false),
			.weight_low = (uint8_t)stored,
			.weight_high = (uint8_t)(stored >> 8),
		};
	}
	/* A duplicated gateway: give the first object all the buckets. */
	if (count == 2 && hops[1].weight == 0) {
		entries[0].weight_low = UINT8_MAX;
		entries[0].weight_high = nexthops_can(nexthops, FEATURE_WIDE_WEIGHTS) ? 0x7f : 0;
		entries[1] =
			(struct group_entry){.id = nexthops_member_id(nexthops, &hops[1], true)};
	}
}

/* With id 0, for nexthops_create(). */
static void group_message_build(const struct nexthops *nexthops, union netlink_request *request,
				uint32_t id, const struct group_entry *entries, size_t count,
				uint64_t idle_us)
{
	const uint16_t flags = id != 0 ? NLM_F_REPLACE : NLM_F_CREATE | NLM_F_EXCL;
	struct nlmsghdr *message = &request->header;

	nexthop_message_begin(request, RTM_NEWNEXTHOP, flags, id)->nh_protocol = KERNEL_PROTOCOL;
	mnl_attr_put(message, NHA_GROUP, count * sizeof(*entries), entries);
	if (!nexthops_can(nexthops, FEATURE_RESILIENT_GROUPS))
		return;
	mnl_attr_put_u16(message, NHA_GROUP_TYPE, NEXTHOP_GRP_TYPE_RES);

	struct nlattr *nest = mnl_attr_nest_start(message, NHA_RES_GROUP);

	/* Given a number of buckets in a replace, the kernel builds a table only to discard it. */
	if (id == 0)
		mnl_attr_put_u16(message, NHA_RES_GROUP_BUCKETS, group_buckets(nexthops));
	mnl_attr_put_u32(message, NHA_RES_GROUP_IDLE_TIMER, (uint32_t)(idle_us / clock_tick_us()));
	mnl_attr_nest_end(message, nest);
}

static bool group_has_entries(const struct nexthop_object *group, const void *entries, size_t size)
{
	return size == group->entry_count * sizeof(*group->entries) &&
	       memcmp(group->entries, entries, size) == 0;
}

int nexthops_write_group(struct nexthops *nexthops, uint32_t *id, const struct nexthop *hops,
			 size_t count, uint64_t idle_us)
{
	struct nexthop_object *group =
		nexthops_have_group(nexthops, *id) ? nexthops_find(nexthops, *id) : NULL;
	struct group_entry entries[NEXTHOPS_MAX] = {0};
	union netlink_request request;

	/* Recreate a group that was made before we found that the kernel has only 8-bit weights. */
	if (group != NULL && group->buckets != group_buckets(nexthops))
		group = NULL;
	group_entries_fill(nexthops, entries, hops, count);
	if (group != NULL && group->idle_us == idle_us &&
	    group_has_entries(group, entries, count * sizeof(*entries)))
		return 0;
	group_message_build(nexthops, &request, group != NULL ? *id : 0, entries, count, idle_us);

	const int error = group != NULL ? netlink_write(nexthops->netlink, &request.header)
					: nexthops_create(nexthops, &request.header, &group);

	if (error != 0)
		return error;
	for (size_t i = 0; i < NEXTHOPS_MAX; i++)
		nexthops->may_have_idle_members |= group->entries[i].id != entries[i].id;
	memcpy(group->entries, entries, sizeof(entries));
	group->entry_count = count;
	group->buckets = group_buckets(nexthops);
	group->idle_us = idle_us;
	nexthops->group_writes++;
	*id = group->id;
	return 0;
}

int nexthops_write_narrow(struct nexthops *nexthops, uint32_t *id, const struct nexthop *hops,
			  size_t count, uint64_t idle_us)
{
	const unsigned lacking = nexthops->lacking;

	nexthops->lacking |= FEATURE_WIDE_WEIGHTS;

	const int error = nexthops_write_group(nexthops, id, hops, count, idle_us);

	if (error != 0)
		nexthops->lacking = lacking;
	return error;
}

static void nexthops_retire(struct nexthops *nexthops, uint32_t id)
{
	struct nexthop_object *object = nexthops_find(nexthops, id);

	if (object != NULL) {
		object->retired = true;
		nexthops->has_retired = true;
		nexthops->may_have_idle_members |= object->ifindex == 0;
	}
}

void nexthops_release(struct nexthops *nexthops, uint32_t id)
{
	struct nexthop_object *object = nexthops_find(nexthops, id);

	if (object != NULL && object->holders > 0)
		nexthops->may_have_idle_members |= --object->holders == 0;
	else
		nexthops_retire(nexthops, id);
}

void nexthops_retire_all(struct nexthops *nexthops)
{
	for (size_t i = 0; i < nexthops->count; i++)
		nexthops_retire(nexthops, nexthops->objects[i].id);
}

void nexthops_retire_idle_members(struct nexthops *nexthops)
{
	for (size_t i = 0; i < nexthops->count; i++)
		nexthops->objects[i].seen =
			nexthops->objects[i].ifindex == 0 || nexthops->objects[i].holders > 0;
	for (size_t i = 0; i < nexthops->count; i++) {
		const struct nexthop_object *group = &nexthops->objects[i];

		for (size_t k = 0; k < NEXTHOPS_MAX && !group->retired; k++) {
			struct nexthop_object *member =
				nexthops_find(nexthops, group->entries[k].id);

			if (member != NULL)
				member->seen = true;
		}
	}
	for (size_t i = 0; i < nexthops->count; i++)
		if (!nexthops->objects[i].seen)
			nexthops_retire(nexthops, nexthops->objects[i].id);
	nexthops->may_have_idle_members = false;
}

int nexthops_collect(struct nexthops *nexthops)
{
	int result = 0;

	if (!nexthops->has_retired)
		return 0;
	/* Backwards, because groups mostly have higher ids than their members. */
	for (size_t i = nexthops->count; i-- > 0;) {
		struct nexthop_object *object = &nexthops->objects[i];
		union netlink_request request;

		object->seen = true;
		if (!object->retired)
			continue;
		nexthop_message_begin(&request, RTM_DELNEXTHOP, 0, object->id);

		const int error = netlink_write(nexthops->netlink, &request.header);

		if (error == 0 || error == ENOENT)
			object->seen = false;
		else
			result = error;
	}
	nexthops_forget_unseen(nexthops);
	nexthops->has_retired = result != 0;
	return result;
}

struct verification {
	struct nexthops *nexthops;
	bool sweep;
};

static void nexthops_verify_one(const struct nlmsghdr *message, void *context)
{
	const struct verification *verification = context;
	struct nexthops *nexthops = verification->nexthops;
	const struct nhmsg *header = mnl_nlmsg_get_payload(message);

	if (header->nh_protocol != KERNEL_PROTOCOL)
		return;

	const uint32_t id = attribute_u32(message_attribute(message, sizeof(*header), NHA_ID));
	const struct nlattr *entries = message_attribute(message, sizeof(*header), NHA_GROUP);
	const struct address gateway =
		attribute_address(message_attribute(message, sizeof(*header), NHA_GATEWAY));
	struct nexthop_object *object = nexthops_find(nexthops, id);

	if (object == NULL && !verification->sweep)
		return;
	if (object == NULL) {
		object = nexthops_remember(nexthops, id);
		nexthops_retire(nexthops, id);
	}
	object->seen = true;
	if (object->ifindex !=
		    attribute_u32(message_attribute(message, sizeof(*header), NHA_OIF)) ||
	    !address_equal(&object->gateway, &gateway))
		nexthops_retire(nexthops, id);
	if (entries != NULL && !group_has_entries(object, mnl_attr_get_payload(entries),
						  mnl_attr_get_payload_len(entries)))
		object->entry_count = 0;
}

int nexthops_verify(struct nexthops *nexthops, bool sweep)
{
	struct verification verification = {nexthops, sweep};

	if (nexthops->lacking & FEATURE_NEXTHOP_OBJECTS)
		return 0;
	for (size_t i = 0; i < nexthops->count; i++)
		nexthops->objects[i].seen = false;

	const int error = netlink_dump_all(nexthops->netlink, RTM_GETNEXTHOP, sizeof(struct nhmsg),
					   nexthops_verify_one, &verification);

	if (error == 0)
		nexthops_forget_unseen(nexthops);
	return error;
}

bool nexthops_concerned(const struct nexthops *nexthops, const struct nlmsghdr *message)
{
	if (message->nlmsg_type != RTM_NEWNEXTHOP && message->nlmsg_type != RTM_DELNEXTHOP)
		return false;
	return nexthops_find(nexthops, attribute_u32(message_attribute(
					       message, sizeof(struct nhmsg), NHA_ID))) != NULL;
}

struct counting {
	uint64_t tick_us;
	size_t count;
	uint32_t member_ids[NEXTHOPS_MAX];
	struct bucket_count *counts;
};

static void bucket_count(const struct nlmsghdr *message, void *context)
{
	const struct counting *counting = context;
	const struct nlattr *bucket =
		message_attribute(message, sizeof(struct nhmsg), NHA_RES_BUCKET);
	const uint64_t idle_us =
		attribute_u64(nest_attribute(bucket, NHA_RES_BUCKET_IDLE_TIME)) * counting->tick_us;
	const uint32_t member_id = attribute_u32(nest_attribute(bucket, NHA_RES_BUCKET_NH_ID));

	for (size_t i = 0; i < counting->count; i++) {
		if (counting->member_ids[i] != member_id)
			continue;
		counting->counts[i].held++;
		counting->counts[i].used += idle_us < counting->counts[i].window_us;
	}
}

bool nexthops_count_buckets(struct nexthops *nexthops, uint32_t id, const struct nexthop *hops,
			    size_t count, struct bucket_count *counts)
{
	struct counting counting = {.tick_us = clock_tick_us(), .count = count, .counts = counts};
	union netlink_request request;

	if (!nexthops_have_group(nexthops, id))
		return false;
	for (size_t i = 0; i < count; i++)
		counting.member_ids[i] = nexthops_member_id(nexthops, &hops[i], false);
	nexthop_message_begin(&request, RTM_GETNEXTHOPBUCKET, 0, id);
	return netlink_dump(nexthops->netlink, &request.header, bucket_count, &counting) == 0;
}
