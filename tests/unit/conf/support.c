/* What the tests and the fuzzers of config and network files share. */
#include "tests/unit/conf/support.h"

#include <stdlib.h>
#include <string.h>

#include "conf/line.h"

#define SAME(member) (a->member == b->member)

static bool names_equal(const char *a, const char *b)
{
	return a == NULL || b == NULL ? a == b : strcmp(a, b) == 0;
}

/* Only for elements with no padding. */
static bool arrays_equal(const void *a, const void *b, size_t count, size_t size)
{
	return count == 0 || memcmp(a, b, count * size) == 0;
}

static bool params_equal(const struct router_params *a, const struct router_params *b)
{
	return SAME(router_id) && SAME(algorithm) && SAME(eta) && SAME(step_fixed) && SAME(alpha) &&
	       SAME(beta) && SAME(gamma) && SAME(qf) && SAME(queue_cost_linear) && SAME(burst_us) &&
	       SAME(update_interval_us) && SAME(hello_interval_us) && SAME(dead_interval_us) &&
	       SAME(graceful_restart_us) && SAME(max_neighbors) && SAME(max_routers) &&
	       SAME(max_prefixes);
}

static bool settings_equal(const struct interface_settings *a, const struct interface_settings *b)
{
	return SAME(params.bandwidth_bps) && SAME(params.has_delay) && SAME(params.delay_us) &&
	       SAME(params.cost_us) && SAME(params.has_penalty) && SAME(params.penalty_us) &&
	       SAME(params.backup) && SAME(params.import_count) && SAME(neighbor_count) &&
	       arrays_equal(a->params.imports, b->params.imports, a->params.import_count,
			    sizeof(*a->params.imports)) &&
	       arrays_equal(a->neighbors, b->neighbors, a->neighbor_count, sizeof(*a->neighbors));
}

static bool redistributes_equal(const struct redistribute_rule *a,
				const struct redistribute_rule *b)
{
	return SAME(source) && prefix_equal(&a->within, &b->within) && SAME(exact) && SAME(table) &&
	       SAME(protocol) && SAME(anycast) && SAME(deny);
}

/* The settings are zeroed when they are made, padding and all. */
static bool uplinks_equal(const struct uplinks_config *a, const struct uplinks_config *b)
{
	bool equal = SAME(count) && SAME(sticky_count) && SAME(mark_mask) && SAME(first_table) &&
		     arrays_equal(a->list, b->list, a->count, sizeof(*a->list));

	for (size_t i = 0; equal && i < a->sticky_count; i++)
		equal = SAME(sticky[i].port) && SAME(sticky[i].duration_us);
	return equal;
}

bool configs_equal(const struct config *a, const struct config *b)
{
	bool equal =
		params_equal(&a->router, &b->router) && names_equal(a->key_file, b->key_file) &&
		SAME(interface_count) && SAME(announcement_count) && SAME(redistribute_count) &&
		uplinks_equal(&a->uplinks, &b->uplinks) && SAME(kernel_setup) &&
		SAME(kernel_disabled) && SAME(kernel_table) && SAME(kernel_metric) &&
		address_equal(&a->source_ipv4, &b->source_ipv4) &&
		address_equal(&a->source_ipv6, &b->source_ipv6) && names_equal(a->user, b->user) &&
		names_equal(a->control_group, b->control_group) &&
		address_equal(&a->metrics_address, &b->metrics_address) && SAME(metrics_port) &&
		arrays_equal(a->announcements, b->announcements, a->announcement_count,
			     sizeof(*a->announcements));

	for (size_t i = 0; equal && i < a->interface_count; i++)
		equal = names_equal(a->interfaces[i].pattern, b->interfaces[i].pattern) &&
			SAME(interfaces[i].ignore) &&
			settings_equal(&a->interfaces[i].settings, &b->interfaces[i].settings);
	for (size_t i = 0; equal && i < a->redistribute_count; i++)
		equal = redistributes_equal(&a->redistributes[i], &b->redistributes[i]);
	return equal;
}

static bool lines_equal(char *const *a, char *const *b, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (!names_equal(a[i], b[i]))
			return false;
	return true;
}

static bool routers_equal(const struct network_router *a, const struct network_router *b)
{
	return names_equal(a->name, b->name) && SAME(gateway) && SAME(config_count) &&
	       lines_equal(a->config, b->config, a->config_count);
}

static bool defects_equal(const struct defects *a, const struct defects *b)
{
	return SAME(loss) && SAME(jitter_us) && SAME(flap.silent_us) && SAME(flap.period_us) &&
	       SAME(mtu_bytes);
}

static bool traces_equal(const struct trace *a, const struct trace *b)
{
	return a == NULL || b == NULL ? a == b : names_equal(a->path, b->path);
}

static bool links_equal(const struct network_link *a, const struct network_link *b)
{
	for (size_t way = 0; way < 2; way++)
		if (!defects_equal(&a->defects[way], &b->defects[way]) ||
		    !traces_equal(a->traces[way], b->traces[way]))
			return false;
	return SAME(end[0]) && SAME(end[1]) && SAME(bandwidth_bps[0]) && SAME(bandwidth_bps[1]) &&
	       SAME(delay_us[0]) && SAME(delay_us[1]) && SAME(buffer_us) && SAME(cost_us) &&
	       SAME(hidden) && SAME(priority) && SAME(trace_start_us);
}

static bool demands_equal(const struct network_demand *a, const struct network_demand *b)
{
	return SAME(from) && SAME(to) && SAME(kind) && SAME(rate_bps) && SAME(flows) &&
	       SAME(packet_bytes) && SAME(limit_bps) && SAME(start_us) && SAME(family) &&
	       names_equal(a->congestion, b->congestion) && SAME(sizes.median_bytes) &&
	       SAME(sizes.max_bytes) && SAME(sizes.sigma) && SAME(download);
}

static bool events_equal(const struct network_event *a, const struct network_event *b)
{
	return SAME(at_us) && SAME(kind) && SAME(subject) && SAME(rate_bps) && SAME(delay_us) &&
	       SAME(loss) && defects_equal(&a->defects, &b->defects) && SAME(spares[0]) &&
	       SAME(spares[1]);
}

bool networks_equal(const struct network *a, const struct network *b)
{
	bool equal = SAME(router_count) && SAME(link_count) && SAME(demand_count) &&
		     SAME(event_count) && SAME(config_count) &&
		     lines_equal(a->config, b->config, a->config_count) && SAME(override_count) &&
		     lines_equal(a->overrides, b->overrides, a->override_count);

	for (size_t i = 0; equal && i < a->router_count; i++)
		equal = routers_equal(&a->routers[i], &b->routers[i]);
	for (size_t i = 0; equal && i < a->link_count; i++)
		equal = links_equal(&a->links[i], &b->links[i]);
	for (size_t i = 0; equal && i < a->demand_count; i++)
		equal = demands_equal(&a->demands[i], &b->demands[i]);
	for (size_t i = 0; equal && i < a->event_count; i++)
		equal = events_equal(&a->events[i], &b->events[i]);
	return equal;
}

bool config_survives_printing(const struct config *config)
{
	struct diagnostics diagnostics = {0};
	struct config again;
	char *text = NULL;
	size_t size = 0;
	FILE *out = open_memstream(&text, &size);

	config_print(config, out);
	fclose(out);

	const bool survives = config_parse(&again, "printed", text, size, &diagnostics) &&
			      configs_equal(config, &again);

	if (!survives)
		diagnostics_print(&diagnostics, stderr);
	diagnostics_free(&diagnostics);
	config_free(&again);
	free(text);
	return survives;
}

bool network_survives_printing(const struct network *network)
{
	struct diagnostics diagnostics = {0};
	struct network again;
	char *text = NULL;
	size_t size = 0;
	FILE *out = open_memstream(&text, &size);

	network_print(network, out);
	fclose(out);

	const bool survives = network_parse(&again, "printed", text, size, &diagnostics) &&
			      networks_equal(network, &again);

	if (!survives)
		diagnostics_print(&diagnostics, stderr);
	diagnostics_free(&diagnostics);
	network_free(&again);
	free(text);
	return survives;
}

bool diagnostics_are_printable(const struct diagnostics *diagnostics)
{
	for (size_t i = 0; i < diagnostics->count; i++)
		if (word_has_control(diagnostics->items[i].text))
			return false;
	return true;
}
