/*
 * Keeps the kernel's FIB equal to the routes that the router wants.
 *
 * Notifications can be lost, and the kernel deletes many routes without one. So any suspicious
 * notification schedules an audit, which compares a dump with the wanted routes and writes the
 * difference. A route of our protocol that is not wanted is called a stray.
 */
#include "kernel/fib.h"

#include <stdlib.h>

#include "kernel/pacing.h"

/* After a link change, the router gets this long to choose next hops before groups are repaired. */
#define REPAIR_DELAY_US MILLISECOND_US
/* Long enough for `ip route flush` to finish: it repeats until the table is empty. */
#define AUDIT_DELAY_US (50 * MILLISECOND_US)
/* The retry backoff starts again after this long without an audit. */
#define BACKOFF_RESET_US (5 * SCAN_PAUSE_MAX_US)
/* A hop that has just left a group often comes back, so its nexthop object is kept this long. */
#define CLEANUP_DELAY_US SECOND_US

struct audit {
	struct fib *fib;
	struct route_slot *strays;
	size_t stray_count;
};

static void fib_audit_after(struct fib *fib, uint64_t delay_us)
{
	fib->audit_at_us =
		min_u64(fib->audit_at_us, max_u64(clock_us() + delay_us, fib->next_audit_us));
}

void fib_retry(struct fib *fib)
{
	if (fib->audit_at_us != NEVER_US)
		return;
	if (clock_us() > fib->audited_us + BACKOFF_RESET_US)
		fib->backoff_us = 0;
	fib->backoff_us = min_u64(max_u64(2 * fib->backoff_us, AUDIT_DELAY_US), SCAN_PAUSE_MAX_US);
	fib_audit_after(fib, fib->backoff_us);
}

static bool fib_has_slot(const struct fib *fib, const struct route_slot *slot)
{
	const struct route_slot ours = routes_slot(fib, &slot->prefix);

	return slot->table == ours.table && slot->metric == ours.metric;
}

static uint32_t fib_find(const struct fib *fib, const struct route_slot *slot)
{
	return fib_has_slot(fib, slot) ? prefix_table_find(&fib->routes, &slot->prefix) : 0;
}

static const struct reserved_prefix *reserved_find(const struct fib *fib,
						   const struct prefix *prefix)
{
	const uint32_t number = prefix_table_find(&fib->reserved, prefix);

	return number != 0 ? prefix_table_at(&fib->reserved, number) : NULL;
}

bool fib_reserves(const struct fib *fib, const struct prefix *prefix)
{
	return reserved_find(fib, prefix) != NULL;
}

static bool fib_has_pin(const struct fib *fib, const struct route_slot *slot)
{
	const struct reserved_prefix *reserved = reserved_find(fib, &slot->prefix);
	const struct route_slot pin = routes_pin_slot(fib, &slot->prefix);

	return reserved != NULL && reserved->pinned && slot->table == pin.table &&
	       slot->metric == pin.metric;
}

/* Brings the routes and pins of these prefixes into line with what is reserved now. */
static void fib_review_reserved(struct fib *fib, const struct prefix_table *prefixes)
{
	for (uint32_t i = 0; (i = prefix_table_next(prefixes, i)) != 0;) {
		const struct reserved_prefix *listed = prefix_table_at(prefixes, i);
		const struct reserved_prefix *now = reserved_find(fib, &listed->key.prefix);
		const uint32_t number = prefix_table_find(&fib->routes, &listed->key.prefix);

		if (listed->pinned && (now == NULL || !now->pinned))
			fib_audit_after(fib, 0);
		if (number != 0 && routes_at(fib, number)->withheld != (now != NULL)) {
			routes_at(fib, number)->withheld = now != NULL;
			routes_enqueue(fib, number);
		}
	}
}

void fib_reserve(struct fib *fib, struct prefix_table *reserved)
{
	struct prefix_table old = fib->reserved;

	fib->reserved = *reserved;
	fib_review_reserved(fib, &old);
	fib_review_reserved(fib, &fib->reserved);
	prefix_table_free(&old);
}

/*
 * Withdraws our route when another has the same prefix, table and metric: a replace would overwrite
 * whichever of the two comes first.
 */
static void fib_withdraw_contested(struct fib *fib, uint32_t number)
{
	struct route *route = routes_at(fib, number);

	/* Queue it again at the end, even if it is queued already. */
	if (route->ours) {
		routes_report_conflict(fib, route);
		route->contested = true;
		route->queued = false;
		routes_enqueue(fib, number);
	}
}

static void fib_report_interference(struct fib *fib, const char *what)
{
	reporter_warn(fib->reporter, &fib->interference, "interference",
		      "another program deleted or changed our %s; repairing. If it is "
		      "systemd-networkd, set KeepConfiguration=yes in every .network file",
		      what);
}

static void fib_notice(const struct nlmsghdr *message, void *context)
{
	struct fib *fib = context;
	struct route_message route;

	if (nexthops_concerned(&fib->nexthops, message)) {
		if (message->nlmsg_pid != 0)
			fib_report_interference(fib, "nexthops");
		fib->nexthops_stale = true;
		fib_retry(fib);
	}
	fib->observer(message, fib->observer_context);
	if (!route_message_parse(&route, message))
		return;

	const uint32_t number = fib_find(fib, &route.slot);

	if (route.protocol == KERNEL_PROTOCOL && number != 0)
		fib_report_interference(fib, "routes");
	else if (number != 0 && message->nlmsg_type == RTM_NEWROUTE)
		fib_withdraw_contested(fib, number);
	if (route.protocol == KERNEL_PROTOCOL || number != 0)
		fib_retry(fib);
}

static bool fib_route_is_right(struct fib *fib, const struct route *route,
			       const struct route_message *found)
{
	struct route_target target;

	groups_target(fib, route, &target);
	/* Writing a classic route again is as cheap as comparing its hops. */
	return target.hop_count == 0 && found->mtu == target.mtu &&
	       found->group_id == target.group_id &&
	       found->type == (target.group_id != 0 ? RTN_UNICAST : RTN_UNREACHABLE) &&
	       address_equal(&found->source, &target.source);
}

static void audit_route(const struct route_message *found, void *context)
{
	struct audit *audit = context;
	struct fib *fib = audit->fib;
	const uint32_t number = fib_find(fib, &found->slot);

	if (found->protocol != KERNEL_PROTOCOL) {
		if (number != 0)
			fib_withdraw_contested(fib, number);
	} else if (number != 0) {
		struct route *route = routes_at(fib, number);

		route->seen = true;
		route->ours = true;
		if (!route->leftover &&
		    (route->pending || route->withheld || !fib_route_is_right(fib, route, found)))
			routes_enqueue(fib, number);
	} else if (fib->swept && !fib_has_pin(fib, &found->slot)) {
		ARRAY_APPEND(audit->strays, audit->stray_count, found->slot);
	} else if (fib_has_slot(fib, &found->slot)) {
		struct route *route =
			routes_at(fib, prefix_table_add(&fib->routes, &found->slot.prefix));

		route->seen = true;
		route->ours = true;
		route->leftover = true;
	}
}

/* Queues the routes that are wrong or missing, adopts leftovers and collects strays. */
static void audit_routes(struct audit *audit)
{
	struct fib *fib = audit->fib;

	for (uint32_t number = 0; (number = prefix_table_next(&fib->routes, number)) != 0;)
		routes_at(fib, number)->seen = false;

	/* Other programs may have a million routes: dump those only after losing notifications. */
	const int error =
		route_dump(fib->netlink, fib->overflowed ? 0 : KERNEL_PROTOCOL, audit_route, audit);

	if (error != 0) {
		fib_retry(fib);
		return;
	}
	fib->overflowed = false;
	for (uint32_t number = 0; (number = prefix_table_next(&fib->routes, number)) != 0;) {
		struct route *route = routes_at(fib, number);

		if (!route->seen && !route->withheld) {
			route->ours = false;
			route->contested = false;
			routes_enqueue(fib, number);
		}
	}
}

void fib_resync(struct fib *fib)
{
	struct audit audit = {.fib = fib};

	if (fib->overflowed)
		audit_routes(&audit);
	free(audit.strays);
}

static void fib_drain(struct fib *fib)
{
	const size_t queued = fib->queue.count;
	const bool whole = netlink_drain(fib->listener, fib_notice, fib);

	/* Delete contested routes now, while their groups still list the hops that are ours. */
	routes_write_queued(fib, queued);
	if (whole)
		return;
	fib->status.overflows++;
	fib->overflowed = true;
	fib->nexthops_stale = true;
	fib->observer(NULL, fib->observer_context);
	fib_audit_after(fib, AUDIT_DELAY_US);
	reporter_say(fib->reporter, EVENT_DEBUG, "netlink-overflow",
		     "missed notifications about routes; reading them again");
}

static void fib_verify_nexthops(struct fib *fib)
{
	fib->nexthops_stale = nexthops_verify(&fib->nexthops, fib->swept) != 0;
	if (fib->nexthops_stale)
		fib_retry(fib);
}

void fib_listen(struct fib *fib)
{
	fib_drain(fib);
	if (fib->nexthops_stale)
		fib_verify_nexthops(fib);
}

/* Routes must have moved off an object first, or the kernel deletes them with it. */
static void fib_collect(struct fib *fib)
{
	if (nexthops_collect(&fib->nexthops) != 0)
		fib_retry(fib);
}

static void fib_audit(struct fib *fib)
{
	const uint64_t start_cpu_us = cpu_time_us();
	struct audit audit = {.fib = fib};

	fib_drain(fib);
	fib->audit_at_us = NEVER_US;
	fib->audited_us = clock_us();
	fib->status.reconciliations++;
	fib_verify_nexthops(fib);
	groups_repair(fib);
	audit_routes(&audit);
	routes_write_queued(fib, 0);
	/* At once: if a stray with metric 0 were gone, its deletion would match any metric. */
	routes_delete_strays(fib, audit.strays, audit.stray_count);
	free(audit.strays);
	fib_collect(fib);
	fib->audited_us = clock_us();
	fib->next_audit_us =
		fib->audited_us + min_u64(scan_pause_us(start_cpu_us), SCAN_PAUSE_MAX_US);
}

void fib_commit(struct fib *fib)
{
	if (fib->queue.count == 0 && !fib->nexthops.has_retired)
		return;
	fib_listen(fib);
	fib_resync(fib);
	routes_write_queued(fib, 0);
	fib_collect(fib);
}

void fib_sweep(struct fib *fib)
{
	fib->swept = true;
	for (uint32_t number = 0; (number = prefix_table_next(&fib->routes, number)) != 0;)
		if (routes_at(fib, number)->leftover)
			routes_enqueue(fib, number);
	fib_audit(fib);
}

/* The kernel refuses a route whose preferred source is not one of the machine's addresses. */
static void fib_choose_sources(struct fib *fib)
{
	for (enum fib_family family = 0; family < FIB_FAMILIES; family++) {
		const struct address *wanted = &fib->wanted_sources[family];
		const struct address source =
			links_have_address(fib->links, wanted) ? *wanted : (struct address){0};

		if (address_equal(&source, &fib->sources[family]))
			continue;
		fib->sources[family] = source;
		for (uint32_t number = 0; (number = prefix_table_next(&fib->routes, number)) != 0;)
			if (!routes_at(fib, number)->leftover &&
			    fib_family_of(&routes_at(fib, number)->key.prefix) == family)
				routes_enqueue(fib, number);
	}
}

void fib_links_changed(struct fib *fib)
{
	fib->nexthops_stale = true;
	fib->repair_at_us = min_u64(fib->repair_at_us, clock_us() + REPAIR_DELAY_US);
	fib_audit_after(fib, AUDIT_DELAY_US);
	fib_choose_sources(fib);
}

/* After a change of table or metric, all routes are written anew and the old ones are strays. */
static void fib_move(struct fib *fib, uint32_t table, uint32_t metric)
{
	fib->table = table;
	fib->metric = metric;
	for (uint32_t number = 0; (number = prefix_table_next(&fib->routes, number)) != 0;) {
		routes_at(fib, number)->ours = false;
		routes_at(fib, number)->contested = false;
		routes_at(fib, number)->conflict_logged = false;
	}
}

static void fib_set_sources(struct fib *fib, const struct config *config)
{
	const struct address sources[FIB_FAMILIES] = {config->source_ipv4, config->source_ipv6};

	for (enum fib_family family = 0; family < FIB_FAMILIES; family++) {
		if (sources[family].family != FAMILY_NONE &&
		    !address_equal(&sources[family], &fib->wanted_sources[family]) &&
		    !links_have_address(fib->links, &sources[family]))
			reporter_say(fib->reporter, EVENT_INFO, "source-address",
				     "no interface has the source address %s; routes will gain it "
				     "when one does",
				     address_text(&sources[family]).text);
		fib->wanted_sources[family] = sources[family];
	}
	fib_choose_sources(fib);
}

void fib_configure(struct fib *fib, const struct config *config)
{
	const unsigned switched = fib->nexthops.disabled ^ config->kernel_disabled;
	const bool moved =
		config->kernel_table != fib->table || config->kernel_metric != fib->metric;

	fib_listen(fib);
	fib_set_sources(fib, config);
	if (moved)
		fib_move(fib, config->kernel_table, config->kernel_metric);
	fib->nexthops.disabled = config->kernel_disabled;
	/* The type of a group cannot be changed. */
	if (switched & (FEATURE_RESILIENT_GROUPS | FEATURE_NEXTHOP_OBJECTS))
		nexthops_retire_all(&fib->nexthops);
	if (moved || switched != 0)
		fib_audit(fib);
	else
		fib_commit(fib);
}

void fib_open(struct fib *fib, const struct config *config)
{
	struct audit audit = {.fib = fib};

	fib->routes.record_size = sizeof(struct route);
	fib->nexthops.netlink = fib->netlink;
	fib->nexthops.disabled = config->kernel_disabled;
	fib->repair_at_us = NEVER_US;
	fib->audit_at_us = NEVER_US;
	fib->cleanup_at_us = NEVER_US;
	nexthops_probe(&fib->nexthops);
	fib_move(fib, config->kernel_table, config->kernel_metric);
	fib_set_sources(fib, config);
	audit_routes(&audit);
}

void fib_close(struct fib *fib, bool graceful)
{
	if (graceful) {
		fib_commit(fib);
	} else {
		/* With no wanted routes, the sweep deletes all of ours as strays. */
		prefix_table_free(&fib->routes);
		prefix_table_free(&fib->reserved);
		record_queue_clear(&fib->queue);
		for (size_t i = 0; i < fib->group_count; i++)
			fib->groups[i] = (struct group){.hops = fib->groups[i].hops};
		nexthops_retire_all(&fib->nexthops);
		fib_sweep(fib);
	}
	prefix_table_free(&fib->routes);
	prefix_table_free(&fib->reserved);
	record_queue_clear(&fib->queue);
	groups_free(fib);
	free(fib->nexthops.objects);
}

void fib_run(struct fib *fib, uint64_t now_us)
{
	fib_drain(fib);
	if (now_us >= fib->repair_at_us) {
		fib->repair_at_us = NEVER_US;
		fib_listen(fib);
		groups_repair(fib);
		fib_commit(fib);
	}
	if (now_us >= fib->audit_at_us)
		fib_audit(fib);
	if (now_us >= fib->cleanup_at_us) {
		fib->cleanup_at_us = NEVER_US;
		nexthops_retire_idle_members(&fib->nexthops);
		fib_commit(fib);
	} else if (fib->cleanup_at_us == NEVER_US && fib->nexthops.may_have_idle_members) {
		fib->cleanup_at_us = now_us + CLEANUP_DELAY_US;
	}
}

uint64_t fib_wake_us(const struct fib *fib)
{
	if (fib->cleanup_at_us == NEVER_US && fib->nexthops.may_have_idle_members)
		return 0;
	return min_u64(fib->repair_at_us, min_u64(fib->audit_at_us, fib->cleanup_at_us));
}
