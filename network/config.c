/* What a network's directives mean for each router, the same in the simulator and in the lab. */
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#include "network/read.h"

static bool name_is_taken(const struct network_interface *interfaces, size_t count,
			  const char *name)
{
	for (size_t i = 0; i < count; i++)
		if (strcmp(interfaces[i].name, name) == 0)
			return true;
	return false;
}

/* An interface is named to-NEIGHBOR, if that name is valid for the kernel and for every daemon. */
struct network_interface *network_interfaces(const struct network *network, size_t router,
					     size_t *count)
{
	struct network_interface *interfaces = NULL;

	*count = 0;
	for (size_t end = 0; end < 2 * network->link_count; end++) {
		const size_t *ends = network->links[end / 2].end;

		if (ends[end % 2] != router)
			continue;

		const char *neighbor = network->routers[ends[1 - end % 2]].name;
		struct network_interface next = {.end = end};

		if (snprintf(next.name, sizeof(next.name), "to-%s", neighbor) >= IF_NAMESIZE ||
		    neighbor[strspn(neighbor, NAME_LETTERS)] != '\0' ||
		    name_is_taken(interfaces, *count, next.name))
			snprintf(next.name, sizeof(next.name), "link%u", (unsigned)(end / 2 + 1));
		interfaces = array_extend(interfaces, *count, sizeof(*interfaces));
		interfaces[(*count)++] = next;
	}
	return interfaces;
}

struct router_place router_place(const struct network *network, size_t router)
{
	struct router_place place = {""};

	if (router != NETWORK_NOWHERE)
		snprintf(place.text, sizeof(place.text), "%.200s: router %s", network->name,
			 network->routers[router].name);
	return place;
}

bool network_layer_config(const struct network *network, size_t router,
			  const struct config_layer *base, const struct config_layer *options,
			  struct config *config, struct diagnostics *diagnostics)
{
	const struct network_router none = {0};
	const struct network_router *own =
		router == NETWORK_NOWHERE ? &none : &network->routers[router];
	const struct router_place place = router_place(network, router);
	const struct config_layer layers[] = {
		base != NULL ? *base : (struct config_layer){0},
		{.name = network->name, .lines = network->config, .count = network->config_count},
		{.name = place.text, .lines = own->config, .count = own->config_count},
		{network->name, network->overrides, network->override_count, NULL},
		*options,
	};

	return config_from_layers(config, layers, COUNT_OF(layers), diagnostics);
}

bool network_router_config(const struct network *network, size_t router, char *const *overrides,
			   size_t override_count, struct config *config,
			   struct diagnostics *diagnostics)
{
	const struct config_layer options = {"--set", overrides, override_count, NULL};

	return network_layer_config(network, router, NULL, &options, config, diagnostics);
}

uint64_t network_burst_us(const struct network *network, char *const *overrides,
			  size_t override_count)
{
	struct diagnostics unheeded = {0};
	struct config config;
	uint64_t burst_us = 0;

	if (network_router_config(network, NETWORK_NOWHERE, overrides, override_count, &config,
				  &unheeded)) {
		burst_us = config.router.burst_us;
		config_free(&config);
	}
	diagnostics_free(&unheeded);
	return burst_us;
}

bool interface_rule_matches(const struct interface_rule *rule, const char *name)
{
	return strcmp(rule->pattern, name) == 0 || fnmatch(rule->pattern, name, FNM_NOESCAPE) == 0;
}

/* The cost that the rules give, or 0. False if they say to ignore the interface. */
static bool rules_allow(const struct config *config, const char *name, uint64_t *cost_us)
{
	struct interface_settings settings;

	*cost_us = 0;
	if (config_interface(config, name, &settings)) {
		*cost_us = settings.params.cost_us;
		interface_settings_free(&settings);
		return true;
	}
	for (size_t i = 0; i < config->interface_count; i++)
		if (interface_rule_matches(&config->interfaces[i], name))
			return false;
	return true;
}

static struct interface_rule *rule_named(struct config *config, const char *name)
{
	for (size_t i = 0; i < config->interface_count; i++)
		if (strcmp(config->interfaces[i].pattern, name) == 0)
			return &config->interfaces[i];
	config->interfaces = array_extend(config->interfaces, config->interface_count,
					  sizeof(*config->interfaces));
	config->interfaces[config->interface_count].pattern = xstrdup(name);
	return &config->interfaces[config->interface_count++];
}

/* An exact name beats every pattern, so these rules cannot simply go before the user's. */
void network_add_interfaces(const struct network *network, size_t router, struct config *config)
{
	size_t count;
	struct network_interface *interfaces = network_interfaces(network, router, &count);

	for (size_t i = 0; i < count; i++) {
		uint64_t cost_us;

		if (!rules_allow(config, interfaces[i].name, &cost_us))
			continue;
		if (cost_us == 0)
			cost_us = network->links[interfaces[i].end / 2].cost_us;
		rule_named(config, interfaces[i].name)->settings.params.cost_us = cost_us;
	}
	free(interfaces);
}

bool network_uses_interface(const struct config *config, const char *name)
{
	uint64_t cost_us;

	return rules_allow(config, name, &cost_us);
}
