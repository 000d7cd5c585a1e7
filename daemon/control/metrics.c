/* The daemon's state in Prometheus's text format. Each metric is one field of a JSON report. */
#include "daemon/control/metrics.h"

#include <string.h>

#include "daemon/control/report.h"
#include "daemon/uplink/report.h"

struct metric {
	const char *name; /* a counter's ends in _total */
	const char *field;
	const char *help;
	const char *within; /* the object that holds the field, unless the report itself does */
	const char *equals; /* a string field gives 1, unless it differs from this */
	double scale;	    /* to base units; 0 stands for 1 */
};

struct label_source {
	const char *name;
	const char *field;
};

#define FROM_MS .scale = 1e-3
#define FROM_BITS .scale = 0.125

static const struct metric status_metrics[] = {
	{"uptime_seconds", "uptime_s", .help = "Time since the daemon started."},
	{"drained", "drained", .help = "1 if the whole router is drained."},
	{"reloads_total", "reloads", .help = "Reloads that were applied."},
	{"last_reload_failed", "reload_failed", .help = "1 if the last reload was refused."},
	{"keys", "keys", .help = "Keys that are accepted; 0 without authentication."},
	{"potential_seconds", "potential_ms", "This router's queue potential.", FROM_MS},
	{"neighbors", "neighbors_up", .help = "Neighbours that are up."},
	{"neighbors_lost_total", "neighbors_lost", .help = "Neighbours that were lost."},
	{"destinations", "destinations", .help = "Known routers and anycast prefixes."},
	{"destinations_unreachable", "destinations_unreachable",
	 .help = "Destinations that have prefixes but no next hop."},
	{"prefixes", "prefixes", .help = "Known prefixes, ours included."},
	{"rounds_total", "rounds", .help = "Rounds of the balancing algorithm."},
	{"adverts_sent_total", "adverts_sent", .help = "Route adverts sent."},
	{"adverts_repeated_total", "adverts_repeated", .help = "Adverts sent again after a loss."},
	{"epochs_requested_total", "epochs_requested", .help = "New epochs asked for."},
	{"limit_hits_total", "limit_hits", .help = "Things refused at a configured limit."},
	{"kernel_routes", "routes", "Routes wanted in the kernel.", .within = "kernel"},
	{"kernel_routes_pending", "routes_pending",
	 "Routes that the kernel refused or that another's route holds.", .within = "kernel"},
	{"kernel_route_writes_total", "route_writes", "Routes written.", .within = "kernel"},
	{"kernel_group_writes_total", "group_writes", "Groups written.", .within = "kernel"},
	{"kernel_refused_writes_total", "refused_writes", "Writes refused.", .within = "kernel"},
	{"kernel_reconciliations_total", "reconciliations",
	 "Comparisons of the kernel's tables with ours.", .within = "kernel"},
	{"kernel_overflows_total", "overflows", "Netlink overflows.", .within = "kernel"},
	{0},
};

static const struct metric interface_metrics[] = {
	{"interface_up", "state", "1 if the interface can be used.", .equals = "up"},
	{"interface_drained", "drained", .help = "1 if the interface is drained."},
	{"interface_neighbors", "neighbors", .help = "Neighbours on the interface."},
	{"interface_bandwidth_bytes_per_second", "bandwidth_bps", "Capacity assumed.", FROM_BITS},
	{"interface_load_bytes_per_second", "load_bps", "Load offered.", FROM_BITS},
	{"interface_utilization_ratio", "utilization", .help = "Load over capacity."},
	{"interface_queue_seconds", "queue_ms", "Delay in the local qdisc.", FROM_MS},
	{"interface_loss_ratio", "loss", .help = "Fraction dropped by the local qdisc."},
	{"interface_send_errors_total", "send_errors", .help = "Control packets not sent."},
	{"control_sent_packets_total", "sent_packets", "Control packets sent.",
	 .within = "control"},
	{"control_sent_bytes_total", "sent_bytes", "UDP payload sent.", .within = "control"},
	{"control_received_packets_total", "received_packets", "Control packets received.",
	 .within = "control"},
	{"control_received_bytes_total", "received_bytes", "UDP payload received.",
	 .within = "control"},
	{0},
};

static const struct metric neighbor_metrics[] = {
	{"neighbor_up", "state", "1 if we hear each other.", .equals = "up"},
	{"neighbor_algorithm_mismatch", "algorithm_mismatch",
	 .help = "1 if it runs another algorithm."},
	{"neighbor_delay_seconds", "delay_ms", "One-way delay without queues.", FROM_MS},
	{"neighbor_queue_seconds", "queue_ms", "Queueing delay towards it.", FROM_MS},
	{"neighbor_loss_ratio", "loss", .help = "Fraction of our control packets lost."},
	{"neighbor_link_loss_ratio", "link_loss",
	 .help = "Loss towards it that load does not cause."},
	{"neighbor_flapping", "flapping", .help = "1 while its link is held down."},
	{"neighbor_mtu_bytes", "mtu", .help = "The largest packet that gets to it."},
	{"neighbor_cost_seconds", "cost_ms", "Cost of the link to it.", FROM_MS},
	{"neighbor_potential_seconds", "potential_ms", "Its queue potential.", FROM_MS},
	{0},
};

static const struct metric uplink_metrics[] = {
	{"uplink_up", "working", .help = "1 if the uplink or gateway works."},
	{"uplink_drained", "drained", .help = "1 if the uplink is drained."},
	{"uplink_round_trip_seconds", "round_trip_ms", "Round trip without queues.", FROM_MS},
	{"uplink_queue_seconds", "queue_ms", "Queueing delay, both ways together.", FROM_MS},
	{"uplink_loss_ratio", "loss", .help = "Fraction of probes lost."},
	{"uplink_cost_seconds", "cost_ms", "Cost of the next connection.", FROM_MS},
	{"uplink_share_ratio", "share", .help = "Its share of the next connections."},
	{"uplink_connections_total", "connections", .help = "Connections that left by it."},
	{"uplink_download_bandwidth_bytes_per_second", "bandwidth_bps", "Download capacity.",
	 .within = "download", FROM_BITS},
	{"uplink_download_load_bytes_per_second", "load_bps", "Download load.",
	 .within = "download", FROM_BITS},
	{"uplink_upload_bandwidth_bytes_per_second", "bandwidth_bps", "Upload capacity.",
	 .within = "upload", FROM_BITS},
	{"uplink_upload_load_bytes_per_second", "load_bps", "Upload load.", .within = "upload",
	 FROM_BITS},
	{0},
};

static const struct metric info_metric = {"info", .help = "Always 1; the labels say what runs."};
static const struct metric rejected_metric = {"rejected_packets_total",
					      .help = "Control packets thrown away."};
static const struct metric finding_metrics[] = {
	{"finding", "code", .help = "1 for each finding of the doctor."}, {0}};
static const struct metric share_metric = {
	"nexthop_share_ratio", .help = "A next hop's share of the traffic to a destination."};

static const struct label_source no_labels[] = {{0}};
static const struct label_source info_labels[] = {
	{"version", "version"}, {"router_id", "router_id"}, {"algorithm", "algorithm"}, {0}};
static const struct label_source interface_labels[] = {{"interface", "name"}, {0}};
static const struct label_source neighbor_labels[] = {
	{"neighbor", "router_id"}, {"interface", "interface"}, {"address", "address"}, {0}};
static const struct label_source uplink_labels[] = {{"uplink", "name"}, {"kind", "kind"}, {0}};
static const struct label_source finding_labels[] = {
	{"code", "code"}, {"severity", "severity"}, {"subject", "subject"}, {0}};
static const struct label_source share_labels[] = {{"destination", "destination"},
						   {"neighbor", "router_id"},
						   {"interface", "interface"},
						   {"address", "gateway"},
						   {0}};

static void write_heading(struct reply *reply, const struct metric *metric)
{
	const char *last_word = strrchr(metric->name, '_');
	const bool counter = last_word != NULL && strcmp(last_word, "_total") == 0;

	reply_text(reply, "# HELP mindelay_%s %s", metric->name, metric->help);
	reply_text(reply, "# TYPE mindelay_%s %s", metric->name, counter ? "counter" : "gauge");
}

static void write_sample(struct reply *reply, const struct metric *metric,
			 const struct label_source *labels, const json_t *report, double value)
{
	/* Room for addresses, fixed words, and one name or phrase with every byte escaped. */
	char text[512 + 5 * sizeof(struct phrase)] = "";
	char *end = text;

	for (const struct label_source *label = labels; label->name != NULL; label++) {
		*end++ = label == labels ? '{' : ',';
		end = stpcpy(stpcpy(end, label->name), "=\"");
		for (const char *c = json_string_value(json_object_get(report, label->field));
		     *c != '\0'; c++) {
			if (*c == '"' || *c == '\\')
				*end++ = '\\';
			*end++ = *c;
		}
		*end++ = '"';
	}
	reply_text(reply, "mindelay_%s%s%s %.15g", metric->name, text, end > text ? "}" : "",
		   value);
}

static double value_of(const struct metric *metric, const json_t *field)
{
	if (json_is_string(field))
		return metric->equals == NULL ||
		       strcmp(json_string_value(field), metric->equals) == 0;
	if (json_is_boolean(field))
		return json_is_true(field);
	return json_number_value(field) * (metric->scale > 0 ? metric->scale : 1);
}

/*
 * The format wants all the samples of a metric together. Takes over `reports`.
 * An `optional` table has no headings while it is empty.
 */
static void write_table(struct reply *reply, const struct metric *metrics,
			const struct label_source *labels, json_t *reports, bool optional)
{
	for (const struct metric *metric = metrics; metric->name != NULL; metric++) {
		const json_t *report;
		size_t i;

		if (json_array_size(reports) > 0 || !optional)
			write_heading(reply, metric);
		json_array_foreach(reports, i, report) {
			const json_t *holder = metric->within != NULL
						       ? json_object_get(report, metric->within)
						       : report;
			const json_t *field = json_object_get(holder, metric->field);

			if (field != NULL && !json_is_null(field))
				write_sample(reply, metric, labels, report,
					     value_of(metric, field));
		}
	}
	json_decref(reports);
}

static json_t *collect(const struct daemon_view *daemon, report_item *report)
{
	json_t *reports = json_array();
	json_t *item;

	while ((item = report(daemon, json_array_size(reports))) != NULL)
		json_array_append_new(reports, item);
	return reports;
}

/* There can be thousands of destinations, so these come last and in slices. */
static void next_shares(struct control *control, struct reply *reply)
{
	json_t *destination = report_destination(&control->view, reply->cursor++);
	json_t *hop;
	size_t i;

	if (destination == NULL)
		reply_end(reply, true);
	json_array_foreach(json_object_get(destination, "nexthops"), i, hop) {
		json_object_set(hop, "destination", json_object_get(destination, "destination"));
		write_sample(reply, &share_metric, share_labels, hop,
			     json_number_value(json_object_get(hop, "share")));
	}
	json_decref(destination);
}

void metrics_write(struct control *control, struct reply *reply)
{
	const struct daemon_view *daemon = &control->view;
	json_t *status = report_status(daemon);
	const json_t *packets;
	const char *reason;

	write_heading(reply, &info_metric);
	write_sample(reply, &info_metric, info_labels, status, 1);
	write_heading(reply, &rejected_metric);
	json_object_foreach(json_object_get(status, "rejected"), reason, packets)
		reply_text(reply, "mindelay_%s{reason=\"%s\"} %.15g", rejected_metric.name, reason,
			   json_number_value(packets));
	write_table(reply, status_metrics, no_labels, json_pack("[o]", status), false);
	write_table(reply, interface_metrics, interface_labels, collect(daemon, report_interface),
		    false);
	write_table(reply, neighbor_metrics, neighbor_labels, collect(daemon, report_neighbor),
		    false);
	write_table(reply, uplink_metrics, uplink_labels, collect(daemon, report_uplink), true);
	write_table(reply, finding_metrics, finding_labels, collect(daemon, report_finding), true);
	write_heading(reply, &share_metric);
	reply->next_item = next_shares;
}
