/* The daemon's state as JSON objects. */
#include "daemon/control/report.h"

#include <string.h>

#include "daemon/control/fields.h"
#include "daemon/doctor/findings.h"
#include "daemon/interface.h"
#include "daemon/settings.h"
#include "kernel/host/lookup.h"

static json_t *router_id(uint32_t id)
{
	return json_string(router_id_text(id).text);
}

static json_t *label(struct label value)
{
	return OBJECT({"epoch", count(value.epoch)}, {"height_ms", milliseconds(value.height_us)});
}

static json_t *traffic(const struct traffic_counters *counters)
{
	return OBJECT({"sent_packets", count(counters->sent_packets)},
		      {"sent_bytes", count(counters->sent_bytes)},
		      {"received_packets", count(counters->received_packets)},
		      {"received_bytes", count(counters->received_bytes)});
}

static json_t *rejections(const struct router_counters *counters)
{
	json_t *object = json_object();

	for (enum reject reject = 0; reject < REJECT_COUNT; reject++)
		json_object_set_new(object, reject_name(reject), count(counters->rejected[reject]));
	return object;
}

static json_t *features(unsigned flags)
{
	json_t *names = json_array();

	for (unsigned flag = 1; feature_name(flag) != NULL; flag <<= 1)
		if (flags & flag)
			json_array_append_new(names, json_string(feature_name(flag)));
	return names;
}

static json_t *kernel(const struct daemon_view *daemon)
{
	const struct kernel_status status = kernel_status(daemon->kernel);

	return OBJECT({"routes", count(status.routes)},
		      {"routes_pending", count(status.routes_pending)},
		      {"route_writes", count(status.route_writes)},
		      {"group_writes", count(status.group_writes)},
		      {"refused_writes", count(status.refused_writes)},
		      {"reconciliations", count(status.reconciliations)},
		      {"overflows", count(status.overflows)},
		      {"missing_features", features(status.missing_features)});
}

static size_t count_unreachable(const struct router *router)
{
	struct destination_view destination;
	size_t unreachable = 0;

	for (size_t i = 0; view_destination(router, i, &destination); i++)
		unreachable += destination.prefix_count > 0 && !destination.local &&
			       isinf(destination.cost_us);
	return unreachable;
}

json_t *report_status(const struct daemon_view *daemon)
{
	const struct router_view view = view_router(daemon->router);
	const struct router_params *params = view.params;

	return OBJECT(
		{"router_id", router_id(params->router_id)},
		{"version", json_string(PACKAGE_VERSION)}, {"state", json_string(view.state)},
		{"drained", json_boolean(view.drained)}, {"uptime_s", seconds(view.uptime_us)},
		{"algorithm", json_string(algorithm_name(params->algorithm))},
		{"eta", json_real(params->eta)},
		{"step", json_string(params->step_fixed ? "fixed" : "adaptive")},
		{"alpha", json_real(params->alpha)}, {"beta", json_real(params->beta)},
		{"gamma", json_real(params->gamma)},
		{"potential_ms", milliseconds(view.potential_us)},
		{"keys", count(params->keyring.count)},
		{"config_file", text(daemon->settings->path)},
		{"reloads", count(daemon->settings->reloads)},
		{"reload_failed", json_boolean(daemon->settings->reload_failed)},
		{"interfaces", count(view.interface_count)},
		{"neighbors", count(view.neighbor_count)},
		{"neighbors_up", count(view.neighbors_up)},
		{"neighbors_lost", count(view.counters.neighbors_lost)},
		{"destinations", count(view.destination_count)},
		{"destinations_unreachable", count(count_unreachable(daemon->router))},
		{"prefixes", count(view.prefix_count)}, {"rounds", count(view.counters.rounds)},
		{"adverts_sent", count(view.counters.adverts_sent)},
		{"adverts_repeated", count(view.counters.adverts_repeated)},
		{"potentials_sent", count(view.counters.potentials_sent)},
		{"epochs_requested", count(view.counters.epochs_requested)},
		{"limit_hits", count(view.counters.limit_hits)},
		{"control", traffic(&view.counters.control)},
		{"rejected", rejections(&view.counters)}, {"kernel", kernel(daemon)});
}

static json_t *problem(const struct interface *interface)
{
	if (interface->problem.text[0] != '\0')
		return text(interface->problem.text);
	if (interface->outage.error == 0)
		return json_null();
	return text(text_format("sending fails: %s", strerror(interface->outage.error)).text);
}

json_t *report_interface(const struct daemon_view *daemon, size_t index)
{
	struct interface_view view;

	if (!view_interface(daemon->router, index, &view))
		return NULL;

	const struct interface *interface = interface_find(daemon->interfaces, view.ifindex);

	return OBJECT(
		{"name", text(view.name)}, {"index", count(view.ifindex)},
		{"state", json_string(view.up ? "up" : "down")}, {"problem", problem(interface)},
		{"drained", json_boolean(view.drained)}, {"neighbors", count(view.neighbor_count)},
		{"bandwidth_bps", whole(view.bandwidth_bps)},
		{"bandwidth_source", json_string(bandwidth_source_name(view.bandwidth_source))},
		{"load_bps", whole(view.load_bps)}, {"utilization", fraction(view.utilization)},
		{"queue_ms", milliseconds(view.queue_us)}, {"loss", fraction(view.loss)},
		{"flows", whole(view.flows)}, {"send_errors", count(interface->send_errors)},
		{"control", traffic(&view.control)});
}

static json_t *with_parts(json_t *object, const struct cost_view *parts)
{
	json_object_update_new(object, OBJECT({"distance_ms", milliseconds(parts->distance_us)},
					      {"queue_cost_ms", milliseconds(parts->queue_us)},
					      {"loss_cost_ms", milliseconds(parts->loss_us)},
					      {"penalty_ms", milliseconds(parts->penalty_us)},
					      {"full", json_boolean(parts->full)},
					      {"queue_ms", milliseconds(parts->waiting_us)},
					      {"link_loss", fraction(parts->loss)}));
	return object;
}

json_t *report_neighbor(const struct daemon_view *daemon, size_t index)
{
	struct neighbor_view view;

	if (!view_neighbor(daemon->router, index, &view))
		return NULL;

	json_t *neighbor = OBJECT(
		{"router_id", router_id(view.router_id)}, {"interface", text(view.interface)},
		{"address", json_string(address_text(&view.address).text)},
		{"state", json_string(view.state)}, {"drained", json_boolean(view.drained)},
		{"uptime_s", seconds(view.uptime_us)},
		{"algorithm", json_string(algorithm_name(view.algorithm))},
		{"algorithm_mismatch",
		 json_boolean(view.algorithm != daemon->settings->config.router.algorithm)},
		{"delay_ms", milliseconds(view.delay_us)},
		{"delay_source", json_string(view.delay_configured ? "configured" : "measured")},
		{"loss", fraction(view.loss)}, {"cost_ms", milliseconds(view.cost_us)},
		{"potential_ms", milliseconds(view.potential_us)},
		{"backup", json_boolean(view.backup)}, {"flapping", json_boolean(view.flapping)},
		{"mtu", count(view.mtu)}, {"short_mtu", json_boolean(view.mtu_is_short)},
		{"jitter_ms", milliseconds(view.jitter_us)},
		{"bandwidth_bps", whole(view.bandwidth_bps)},
		{"radio_bps", view.radio_bps > 0 ? whole(view.radio_bps) : json_null()});

	return with_parts(neighbor, &view.parts);
}

static json_t *hop(const struct hop_view *view)
{
	return OBJECT({"router_id", router_id(view->router_id)},
		      {"interface", text(view->interface)},
		      {"gateway", json_string(address_text(&view->gateway).text)},
		      {"share", fraction(view->share)}, {"new_share", fraction(view->new_share)},
		      {"flows", whole(view->flows)}, {"finish_ms", milliseconds(view->finish_us)},
		      {"cost_ms", milliseconds(view->cost_us)});
}

static json_t *nexthops(const struct router *router, uint32_t group)
{
	json_t *list = json_array();
	struct hop_view view;

	for (size_t i = 0; view_hop(router, group, i, &view); i++)
		if (view.share > 0)
			json_array_append_new(list, hop(&view));
	return list;
}

static json_t *destination_name(const struct destination_view *view)
{
	return view->router_id != 0 ? router_id(view->router_id)
				    : json_string(prefix_text(&view->prefix).text);
}

json_t *report_destination(const struct daemon_view *daemon, size_t index)
{
	struct destination_view view;

	if (!view_destination(daemon->router, index, &view))
		return NULL;
	return OBJECT({"destination", destination_name(&view)}, {"local", json_boolean(view.local)},
		      {"prefixes", count(view.prefix_count)},
		      {"cost_ms", milliseconds(view.cost_us)},
		      {"label", view.has_label ? label(view.label) : json_null()},
		      {"nexthops", nexthops(daemon->router, view.group)});
}

json_t *report_route(const struct daemon_view *daemon, const struct route_view *route)
{
	struct destination_view destination = {.cost_us = route->local ? 0 : INFINITY};
	const bool routed = view_group(daemon->router, route->group, &destination);
	json_t *origins = json_array();

	for (size_t i = 0; i < route->origin_count; i++)
		json_array_append_new(origins, router_id(route->origins[i]));
	return OBJECT({"prefix", json_string(prefix_text(&route->prefix).text)},
		      {"local", json_boolean(route->local)},
		      {"anycast", json_boolean(route->anycast)}, {"origins", origins},
		      {"origin_count", count(route->origin_count + route->origins_omitted)},
		      {"destination", routed ? destination_name(&destination) : json_null()},
		      {"cost_ms", milliseconds(destination.cost_us)},
		      {"nexthops", routed ? nexthops(daemon->router, route->group) : json_array()});
}

/*
 * We expect the kernel to use our route for a reachable destination, no route for an unreachable
 * one, and a route that is not ours for a local prefix.
 */
static json_t *kernel_path(const struct daemon_view *daemon, const struct address *address,
			   const struct route_view *route, bool reachable)
{
	const struct lookup lookup = lookup_address(kernel_host(daemon->kernel), address);
	const bool agrees = route->local ? !lookup.ours
			    : reachable	 ? lookup.ours
					 : !lookup.forwards;

	return OBJECT({"route", text(lookup.text.text)}, {"differs", json_boolean(!agrees)});
}

json_t *report_explanation(const struct daemon_view *daemon, const struct address *address,
			   const struct route_view *route)
{
	json_t *explanation = report_route(daemon, route);
	json_t *neighbors = json_array();
	struct destination_view destination = {0};
	const bool routed = view_group(daemon->router, route->group, &destination);
	struct hop_view view;

	for (size_t i = 0; routed && view_hop(daemon->router, route->group, i, &view); i++) {
		json_t *neighbor = with_parts(hop(&view), &view.parts);

		json_object_update_new(neighbor,
				       OBJECT({"status", json_string(view.status_name)},
					      {"reason", json_string(view.reason)},
					      {"beyond_ms", milliseconds(view.beyond_us)},
					      {"full_beyond", json_boolean(view.full_beyond)},
					      {"last_resort", json_boolean(view.last_resort)},
					      {"label", isfinite(view.cost_us) ? label(view.label)
									       : json_null()}));
		json_array_append_new(neighbors, neighbor);
	}
	json_object_update_new(
		explanation,
		OBJECT({"address", json_string(address_text(address).text)},
		       {"label", destination.has_label ? label(destination.label) : json_null()},
		       {"kernel",
			kernel_path(daemon, address, route,
				    json_array_size(json_object_get(explanation, "nexthops")) > 0)},
		       {"neighbors", neighbors}));
	return explanation;
}

json_t *report_finding(const struct daemon_view *daemon, size_t index)
{
	if (index >= daemon->findings->count)
		return NULL;

	const struct finding *finding = &daemon->findings->list[index];

	return OBJECT({"code", json_string(finding->code)},
		      {"severity", json_string(finding->harms ? "harm" : "advice")},
		      {"subject", text(finding->subject.text)}, {"text", text(finding->text.text)},
		      {"cure", text(finding->cure.text)});
}

json_t *report_event(const struct router_event *event)
{
	return OBJECT({"time", json_string(log_time().text)},
		      {"level", json_string(log_level_name(event->level))},
		      {"kind", json_string(event->kind)}, {"text", text(event->text)});
}
