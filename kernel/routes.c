/* The table of wanted routes, and writing them to the kernel in batches. */
#include <errno.h>

#include "kernel/fib.h"

struct writer {
	struct fib *fib;
	bool stale; /* a route that had to change did not */
	uint32_t numbers[BATCH_MESSAGES_MAX];
	int errors[BATCH_MESSAGES_MAX];
	struct netlink_batch batch;
};

struct route *routes_at(const struct fib *fib, uint32_t number)
{
	return prefix_table_at(&fib->routes, number);
}

struct route_slot routes_slot(const struct fib *fib, const struct prefix *prefix)
{
	return (struct route_slot){*prefix, fib->table, fib->metric};
}

/* A pin has the metric next to that of our routes, so that both can exist during a change. */
struct route_slot routes_pin_slot(const struct fib *fib, const struct prefix *prefix)
{
	return (struct route_slot){*prefix, fib->table,
				   fib->metric < UINT32_MAX ? fib->metric + 1 : fib->metric - 1};
}

const struct route *routes_covering(const struct fib *fib, const struct prefix *prefix)
{
	for (size_t length = prefix->length + 1U; fib->routes.count > 0 && length-- > 0;) {
		const struct prefix outer = prefix_of(&prefix->address, (uint8_t)length);
		const uint32_t number = prefix_table_find(&fib->routes, &outer);
		const struct route *route = number != 0 ? routes_at(fib, number) : NULL;

		if (route != NULL && (route->group != GROUP_NONE || route->leftover))
			return route;
	}
	return NULL;
}

static void route_set_pending(struct fib *fib, struct route *route, bool pending)
{
	fib->status.routes_pending -= route->pending;
	route->pending = pending;
	fib->status.routes_pending += route->pending;
}

static void route_leave_group(struct fib *fib, struct route *route)
{
	struct group *group = groups_at(fib, route->group);

	if (route->previous != 0)
		routes_at(fib, route->previous)->next = route->next;
	else if (group != NULL)
		group->first_route = route->next;
	if (route->next != 0)
		routes_at(fib, route->next)->previous = route->previous;
	if (group != NULL)
		group->route_count--;
	route->previous = 0;
	route->next = 0;
	fib->status.routes -= route->group != GROUP_NONE;
}

static void route_join_group(struct fib *fib, uint32_t number, uint32_t group_number)
{
	struct route *route = routes_at(fib, number);
	struct group *group = groups_at(fib, group_number);

	route->group = group_number;
	fib->status.routes += route->group != GROUP_NONE;
	if (group == NULL)
		return;
	route->next = group->first_route;
	if (route->next != 0)
		routes_at(fib, route->next)->previous = number;
	group->first_route = number;
	group->route_count++;
}

void routes_enqueue(struct fib *fib, uint32_t number)
{
	struct route *route = routes_at(fib, number);
	struct group *group = groups_at(fib, route->group);

	if (group != NULL)
		group->dirty = true;
	if (!route->queued)
		ARRAY_APPEND(fib->queue.numbers, fib->queue.count, number);
	route->queued = true;
}

void routes_set(struct fib *fib, const struct prefix *prefix, uint32_t group)
{
	const uint32_t number = group == GROUP_NONE ? prefix_table_find(&fib->routes, prefix)
						    : prefix_table_add(&fib->routes, prefix);

	if (number == 0)
		return;

	struct route *route = routes_at(fib, number);

	if (route->group == group && !route->leftover)
		return;
	route->leftover = false;
	route->withheld = fib_reserves(fib, prefix);
	route_leave_group(fib, route);
	route_join_group(fib, number, group);
	if (group == GROUP_NONE)
		route_set_pending(fib, route, false);
	routes_enqueue(fib, number);
}

static bool route_is_leaving(const struct route *route)
{
	return route->group == GROUP_NONE || route->contested || route->withheld;
}

static void routes_report_refusal(struct fib *fib, const struct prefix *prefix)
{
	fib->status.refused_writes++;
	reporter_warn(fib->reporter, &fib->refusal, "route-refused",
		      "the kernel refused to change the route to %s: %s; trying again",
		      prefix_text(prefix).text, fib->netlink->reason);
	fib_retry(fib);
}

void routes_report_conflict(struct fib *fib, struct route *route)
{
	if (route->group == GROUP_NONE || route->withheld || route->conflict_logged)
		return;
	route->conflict_logged = true;
	reporter_warn(fib->reporter, &fib->conflict, "route-conflict",
		      "another route to %s has metric %u in table %u, so ours stays out; "
		      "remove it, or change kernel-metric",
		      prefix_text(&route->key.prefix).text, fib->metric, fib->table);
}

static void writer_refused(size_t position, int error, void *context)
{
	struct writer *writer = context;
	struct fib *fib = writer->fib;
	struct route *route = routes_at(fib, writer->numbers[position]);

	if (error == ESRCH && route_is_leaving(route))
		return;
	writer->errors[position] = error;
	if (error == EEXIST && !route->ours) {
		routes_report_conflict(fib, route);
		return;
	}
	writer->stale = true;
	routes_report_refusal(fib, &route->key.prefix);
}

static void writer_flush(struct writer *writer)
{
	struct fib *fib = writer->fib;
	const size_t count = writer->batch.count;

	netlink_batch_send(fib->netlink, &writer->batch, writer_refused, writer);
	fib->status.route_writes += count;
	for (size_t i = 0; i < count; i++) {
		struct route *route = routes_at(fib, writer->numbers[i]);
		const bool done = writer->errors[i] == 0;

		/* If a deletion failed, the audit finds a stray. */
		if (route->group == GROUP_NONE) {
			prefix_table_remove(&fib->routes, writer->numbers[i]);
			continue;
		}
		route_set_pending(fib, route, !done || (route->contested && !route->withheld));
		route->ours = !route_is_leaving(route) && (route->ours || done);
		route->conflict_logged &= !route->ours;
		route->contested = false;
	}
}

static void writer_add(struct writer *writer, uint32_t number)
{
	struct fib *fib = writer->fib;

	if (netlink_batch_next(&writer->batch) == NULL)
		writer_flush(writer);

	struct nlmsghdr *message = netlink_batch_next(&writer->batch);
	struct route *route = routes_at(fib, number);
	const struct route_slot slot = routes_slot(fib, &route->key.prefix);
	struct route_target target;

	route->queued = false;
	groups_target(fib, route, &target);
	/* IPv6 merges a route appended to ours into one, and deletes it whole unless given hops. */
	if (route_is_leaving(route))
		route_message_delete(message, &slot,
				     fib_family_of(&slot.prefix) == FIB_IPV6 && !route->withheld
					     ? &target
					     : NULL);
	else
		route_message_write(message, &slot, &target, route->ours);
	writer->numbers[writer->batch.count] = number;
	writer->errors[writer->batch.count] = 0;
	netlink_batch_add(&writer->batch);
}

/* Does not clear the buffers: that would cost more than a typical write. */
static void writer_begin(struct writer *writer, struct fib *fib)
{
	writer->fib = fib;
	writer->stale = false;
	writer->batch.count = 0;
	writer->batch.size = 0;
}

/* A route in the queue may have been written with its group, queued again, and even removed. */
static bool routes_await_write(const struct fib *fib, uint32_t number)
{
	return number <= fib->routes.last && routes_at(fib, number)->queued;
}

void routes_write_queued(struct fib *fib, size_t first)
{
	struct writer writer;

	writer_begin(&writer, fib);
	for (size_t i = first; i < fib->queue.count; i++) {
		const uint32_t number = fib->queue.numbers[i];

		if (routes_await_write(fib, number))
			writer_add(&writer, number);
	}
	writer_flush(&writer);
	fib->queue.count = first;
	if (first == 0)
		record_queue_clear(&fib->queue);
}

/* Without this the queue would grow, as weights can change for months with no commit of routes. */
static void routes_trim_queue(struct fib *fib)
{
	struct record_queue *queue = &fib->queue;

	while (queue->count > 0 && !routes_await_write(fib, queue->numbers[queue->count - 1]))
		queue->count--;
	if (queue->count == 0)
		record_queue_clear(queue);
}

bool routes_write_group(struct fib *fib, struct group *group)
{
	struct writer writer;

	if (!group->dirty)
		return true;
	fib_resync(fib);
	writer_begin(&writer, fib);
	for (uint32_t number = group->first_route; number != 0;) {
		const struct route *route = routes_at(fib, number);

		if (route->queued || (route->pending && route->ours))
			writer_add(&writer, number);
		number = route->next;
	}
	writer_flush(&writer);
	routes_trim_queue(fib);
	group->dirty = writer.stale;
	return !writer.stale;
}

void routes_write_pin(struct fib *fib, const struct route_message *pin)
{
	union netlink_request request;

	route_message_copy(&request.header, pin, true);
	fib->status.route_writes++;
	if (netlink_write(fib->netlink, &request.header) != 0)
		routes_report_refusal(fib, &pin->slot.prefix);
}

struct strays {
	struct fib *fib;
	const struct route_slot *slots;
};

static void stray_refused(size_t position, int error, void *context)
{
	const struct strays *strays = context;

	if (error != ESRCH)
		routes_report_refusal(strays->fib, &strays->slots[position].prefix);
}

void routes_delete_strays(struct fib *fib, const struct route_slot *slots, size_t count)
{
	struct netlink_batch batch = {0};

	for (size_t i = 0; i < count;) {
		struct strays strays = {fib, &slots[i]};

		for (; i < count && netlink_batch_next(&batch) != NULL; i++) {
			route_message_delete(netlink_batch_next(&batch), &slots[i], NULL);
			netlink_batch_add(&batch);
		}
		netlink_batch_send(fib->netlink, &batch, stray_refused, &strays);
	}
	fib->status.route_writes += count;
}
