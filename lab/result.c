/* A measurement, and a lab's state, as JSON. Every other form of report is made from these. */
#include <inttypes.h>

#include "lab/measure.h"
#include "lab/routing/daemon.h"
#include "lib/json.h"

/* Skipped packets below this fraction do not affect the results. */
#define SKIPPED_TOLERANCE 0.005
/* One short stall makes every packet on every link late, so more of those are allowed. */
#define LATE_TOLERANCE 0.05

static void append_count(json_t *array, uint64_t value)
{
	json_array_append_new(array, json_integer((json_int_t)value));
}

static uint64_t rate_bps(uint64_t bytes, uint64_t time_us)
{
	return (uint64_t)(8e6 * (double)bytes / (double)max_u64(time_us, 1));
}

static uint64_t window_us(const struct measurement *measurement)
{
	return measurement->plan.duration_us - measurement->warm_up_us;
}

static const char *router_name(const struct lab *lab, size_t router)
{
	return router == NETWORK_NOWHERE ? "internet" : lab->network->routers[router].name;
}

static void put_tally(json_t *object, const struct tally *tally, uint64_t time_us)
{
	put_count(object, "offered_bps", rate_bps(tally->sent_bytes, time_us));
	put_count(object, "delivered_bps", rate_bps(tally->delivered_bytes, time_us));
	put_count(object, "sent_packets", tally->sent_packets);
	put_count(object, "lost_packets", tally->lost_packets);
	put_real(object, "loss", tally_loss(tally));
	put_real(object, "mean_delay_ms", tally_mean_delay_us(tally) / 1000);
	if (!tally->delay_bins)
		return;
	put_real(object, "p99_delay_ms", tally_delay_quantile_us(tally, 0.99) / 1000);
	put_real(object, "reordered", tally_reordered(tally));
	put_real(object, "interruption_ms", (double)tally->outage_us / 1000);
}

/* Path changes, goodput and Jain's index over a range of demands. */
static void put_flows(json_t *object, const struct measurement *measurement, size_t first,
		      size_t count)
{
	double seconds = (double)window_us(measurement) / 1e6;
	double flows = 0, changes = 0, tcp_flows = 0, sum_bps = 0, sum_squares = 0;

	for (size_t i = first; i < first + count; i++) {
		const struct network_demand *demand = &measurement->plan.demands[i];
		const struct metered_demand *metered = &measurement->meter.demands[i];

		if (demand->kind == TRAFFIC_TRANSFERS)
			continue;
		flows += metered->tally.sent_packets > 0 ? demand->flows : 0;
		changes += (double)metered->path_changes;
		for (size_t flow = 0; demand->kind == TRAFFIC_TCP && flow < demand->flows; flow++) {
			double goodput_bps = 8 * (double)metered->flows[flow].acked_bytes / seconds;

			tcp_flows++;
			sum_bps += goodput_bps;
			sum_squares += goodput_bps * goodput_bps;
		}
	}
	put_real(object, "path_changes_per_s", flows > 0 ? changes / flows / seconds : NAN);
	put_real(object, "goodput_bps", tcp_flows > 0 ? round(sum_bps) : NAN);
	put_real(object, "jain_index",
		 sum_bps > 0 ? sum_bps * sum_bps / (tcp_flows * sum_squares) : NAN);
}

/* Over a range of demands. */
static void put_transfers(json_t *object, const struct measurement *measurement, size_t first,
			  size_t count, const struct finish_summary *summary)
{
	double changes = 0;

	for (size_t i = first; i < first + count; i++)
		if (measurement->plan.demands[i].kind == TRAFFIC_TRANSFERS)
			changes += (double)measurement->meter.demands[i].path_changes;
	put_count(object, "transfers", summary->count);
	put_count(object, "unfinished_transfers", summary->unfinished);
	put_real(object, "mean_finish_ms", summary->mean_us / 1000);
	put_real(object, "small_median_finish_ms", summary->small_median_us / 1000);
	put_real(object, "small_p95_finish_ms", summary->small_p95_us / 1000);
	put_real(object, "path_changes_per_transfer",
		 summary->count > 0 ? changes / (double)summary->count : NAN);
}

static void put_demands(json_t *result, const struct measurement *measurement)
{
	json_t *demands = put_array(result, "demands");

	for (size_t i = 0; i < measurement->plan.demand_count; i++) {
		const struct network_demand *demand = &measurement->plan.demands[i];
		json_t *object = append_object(demands);

		put_text(object, "from", router_name(measurement->lab, demand->from));
		put_text(object, "to", router_name(measurement->lab, demand->to));
		put_text(object, "protocol", demand_uses_tcp(demand) ? "tcp" : "udp");
		put_text(object, "family", demand->family == FAMILY_IPV4 ? "ipv4" : "ipv6");
		json_object_set_new(object, "download", json_boolean(demand->download));
		put_count(object, "flows",
			  demand->kind == TRAFFIC_TRANSFERS
				  ? measurement->transfers.demands[i].count
				  : demand->flows);
		put_tally(object, &measurement->meter.demands[i].tally, window_us(measurement));
		put_flows(object, measurement, i, 1);
		put_transfers(object, measurement, i, 1, &measurement->transfers.demands[i]);
	}
}

static uint64_t link_load_bps(const struct link_reading *first, const struct link_reading *last,
			      size_t end)
{
	return rate_bps(last->ends[end].bytes - first->ends[end].bytes, last->at_us - first->at_us);
}

/* A qdisc counts drops in packets. Assume that they had the mean size of those that passed. */
static uint64_t link_dropped_bps(const struct link_reading *first, const struct link_reading *last,
				 size_t end)
{
	uint32_t drops = last->ends[end].drops - first->ends[end].drops;

	return link_load_bps(first, last, end) * drops /
	       max_u64(last->ends[end].packets - first->ends[end].packets, 1);
}

static json_t *append_link(json_t *links, const struct lab *lab, size_t end)
{
	json_t *object = append_object(links);

	put_text(object, "from", router_name(lab, lab->ends[end].router));
	put_text(object, "to", router_name(lab, lab->ends[end ^ 1].router));
	put_text(object, "interface", lab->ends[end].interface);
	put_count(object, "bandwidth_bps", lab->ends[end].bandwidth_bps);
	put_real(object, "delay_ms", (double)lab->ends[end].delay_us / 1000);
	return object;
}

static void put_links(json_t *result, const struct measurement *measurement)
{
	const struct link_reading *last = &measurement->bounds[measurement->meter.interval_count];
	json_t *links = put_array(result, "links");

	for (size_t end = 0; end < measurement->lab->end_count; end++) {
		json_t *object = append_link(links, measurement->lab, end);

		put_count(object, "load_bps", link_load_bps(&measurement->warm, last, end));
		put_count(object, "dropped_bps", link_dropped_bps(&measurement->warm, last, end));
		put_count(object, "control_bps",
			  rate_bps(measurement->meter.control_bytes[end], window_us(measurement)));
	}
}

/* A counter that fell was restarted with its daemon. */
static uint64_t counter_rise(uint64_t before, uint64_t after)
{
	return after >= before ? after - before : after;
}

static void put_routers(json_t *result, const struct measurement *measurement)
{
	const struct lab *lab = measurement->lab;
	json_t *routers = json_array();
	uint64_t ttl_expired = 0;
	json_t *neighbors_lost = NULL;

	for (size_t i = 0; i < lab->network->router_count; i++) {
		const struct router_reading *before = &measurement->before[i];
		const struct router_reading *after = &measurement->after[i];
		json_t *object = append_object(routers);

		put_text(object, "name", router_name(lab, i));
		put_real(object, "cpu",
			 (double)(after->cpu_us - min_u64(before->cpu_us, after->cpu_us)) /
				 (double)window_us(measurement));
		put_count(object, "pss_bytes", inspect_pss_bytes(lab, i));
		put_count(object, "ttl_expired", after->ttl_expired - before->ttl_expired);
		ttl_expired += after->ttl_expired - before->ttl_expired;
		json_object_set_new(object, "neighbors_lost", json_null());
		if (after->neighbors_lost < 0)
			continue;
		uint64_t lost = counter_rise(
			before->neighbors_lost < 0 ? 0 : (uint64_t)before->neighbors_lost,
			(uint64_t)after->neighbors_lost);
		put_count(object, "neighbors_lost", lost);
		if (!neighbors_lost)
			neighbors_lost = json_integer(0);
		json_integer_set(neighbors_lost,
				 json_integer_value(neighbors_lost) + (json_int_t)lost);
	}
	put_count(result, "ttl_expired", ttl_expired);
	json_object_set_new(result, "neighbors_lost",
			    neighbors_lost ? neighbors_lost : json_null());
	json_object_set_new(result, "routers", routers);
}

static void put_trace(json_t *result, const struct measurement *measurement)
{
	json_t *trace = put_array(result, "trace");

	for (size_t i = 0; i < measurement->meter.interval_count; i++) {
		uint64_t first_us = i * measurement->interval_us;
		uint64_t last_us =
			min_u64(first_us + measurement->interval_us, measurement->plan.duration_us);
		const struct link_reading *bounds = &measurement->bounds[i];
		json_t *object = append_object(trace);

		put_real(object, "at_s", (double)last_us / 1e6);
		put_tally(object, &measurement->meter.intervals[i], last_us - first_us);
		json_t *loads = put_array(object, "load_bps");
		json_t *drops = put_array(object, "dropped_bps");
		for (size_t end = 0; end < measurement->lab->end_count; end++) {
			append_count(loads, link_load_bps(bounds, bounds + 1, end));
			append_count(drops, link_dropped_bps(bounds, bounds + 1, end));
		}
	}
}

static void put_warnings(json_t *result, const struct measurement *measurement)
{
	json_t *warnings = put_array(result, "warnings");
	const struct relay_counts *before = &measurement->relay_before;
	const struct relay_counts *after = &measurement->relay_after;
	uint64_t missed = measurement->meter.missed + after->missed - before->missed;
	double late = (double)(after->late - before->late) /
		      (double)max_u64(after->carried - before->carried, 1);
	uint64_t planned = measurement->skipped_packets;

	for (size_t i = 0; i < measurement->meter.interval_count; i++)
		planned += measurement->meter.intervals[i].sent_packets;
	if ((double)measurement->skipped_packets > SKIPPED_TOLERANCE * (double)planned)
		json_array_append_new(
			warnings,
			json_sprintf("the machine was too busy to send %.1f%% of the packets",
				     100 * (double)measurement->skipped_packets / (double)planned));
	if ((double)measurement->transfers.late >
	    SKIPPED_TOLERANCE * (double)measurement->transfers.total.count)
		json_array_append_new(
			warnings,
			json_sprintf("%" PRIu64 " transfers started late or never: the machine was "
				     "too busy, or %d of a demand were already running",
				     measurement->transfers.late, TRANSFER_PORT_COUNT));
	if (late > LATE_TOLERANCE)
		json_array_append_new(
			warnings, json_sprintf("the machine was too busy to keep the links' "
					       "delays: %.1f%% of the packets came over %g ms late",
					       100 * late, RELAY_LATE_US / 1e3));
	if (missed > 0)
		json_array_append_new(warnings,
				      json_sprintf("the machine was too busy to follow %" PRIu64
						   " packets, which may count as lost",
						   missed));
}

static json_t *lab_describe(const struct lab *lab)
{
	json_t *object = json_object();

	put_text(object, "network", lab->network->name);
	put_text(object, "daemon", lab->daemon->name);
	put_real(object, "convergence_s", (double)lab->convergence_us / 1e6);
	return object;
}

json_t *result_build(const struct measurement *measurement)
{
	json_t *result = lab_describe(measurement->lab);

	put_real(result, "duration_s", (double)measurement->plan.duration_us / 1e6);
	put_real(result, "warm_up_s", (double)measurement->warm_up_us / 1e6);
	put_tally(result, &measurement->meter.total, window_us(measurement));
	put_flows(result, measurement, 0, measurement->plan.demand_count);
	put_transfers(result, measurement, 0, measurement->plan.demand_count,
		      &measurement->transfers.total);
	put_routers(result, measurement);
	put_demands(result, measurement);
	put_links(result, measurement);
	put_warnings(result, measurement);
	put_trace(result, measurement);
	return result;
}

static void status_add_router(json_t *routers, const struct lab *lab, size_t router)
{
	static const char *const states[] = {
		[DAEMON_STOPPED] = "stopped",	[DAEMON_RUNNING] = "running",
		[DAEMON_STOPPING] = "stopping", [DAEMON_RESTARTING] = "restarting",
		[DAEMON_FAILED] = "failed",
	};
	struct address ipv4 = host_address(router, FAMILY_IPV4);
	struct address ipv6 = host_address(router, FAMILY_IPV6);
	json_t *object = append_object(routers);

	put_text(object, "name", router_name(lab, router));
	put_text(object, "state",
		 lab->routers[router].off ? "off" : states[lab->routers[router].state]);
	put_text(object, "host_ipv4", address_text(&ipv4).text);
	put_text(object, "host_ipv6", address_text(&ipv6).text);
	put_count(object, "missing_routes", inspect_missing_routes(lab, router));
	put_count(object, "ttl_expired", inspect_ttl_expired(lab, router));
	put_real(object, "cpu_s", (double)inspect_cpu_us(lab, router) / 1e6);
	put_count(object, "pss_bytes", inspect_pss_bytes(lab, router));
	put_count(object, "anonymous_bytes", inspect_anonymous_bytes(lab, router));
}

json_t *status_build(const struct lab *lab)
{
	json_t *status = lab_describe(lab);
	json_t *routers = put_array(status, "routers");
	json_t *links = put_array(status, "links");

	for (size_t router = 0; router < lab->network->router_count; router++)
		status_add_router(routers, lab, router);
	for (size_t end = 0; end < lab->end_count; end++) {
		const struct lab_link *link = &lab->links[end / 2];
		json_t *object = append_link(links, lab, end);
		const struct defects *defects = &lab->ends[end].defects;

		put_real(object, "loss", defects->loss);
		put_real(object, "jitter_ms", (double)defects->jitter_us / 1000);
		put_real(object, "flap_silent_ms", (double)defects->flap.silent_us / 1000);
		put_real(object, "flap_period_ms", (double)defects->flap.period_us / 1000);
		put_real(object, "hidden_mtu_bytes",
			 defects->mtu_bytes > 0 ? (double)defects->mtu_bytes : NAN);
		put_text(object, "state",
			 !link->has_carrier ? "down"
			 : link->silent	    ? "silent"
					    : "up");
	}
	return status;
}
