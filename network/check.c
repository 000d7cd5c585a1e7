/* Checks the directives of a network and of the command line together, for every router. */
#include <stdlib.h>
#include <string.h>

#include "network/read.h"

static bool diagnostics_hold(const struct diagnostics *list, const char *text)
{
	for (size_t i = 0; i < list->count; i++)
		if (strcmp(list->items[i].text, text) == 0)
			return true;
	return false;
}

/* Adds the diagnostics that other routers have not produced already. Empties `found`. */
static void diagnostics_merge(struct diagnostics *list, struct diagnostics *found)
{
	for (size_t i = 0; i < found->count; i++) {
		const struct diagnostic *item = &found->items[i];
		size_t *count = item->warning ? &list->warnings : &list->errors;

		if (diagnostics_hold(list, item->text) || ++*count > DIAGNOSTICS_MAX)
			continue;
		list->items = array_extend(list->items, list->count, sizeof(*list->items));
		list->items[list->count++] =
			(struct diagnostic){item->warning, xstrdup(item->text)};
	}
	diagnostics_free(found);
}

static bool router_has_match(const struct network *network, size_t router,
			     const struct interface_rule *rule)
{
	size_t count;
	struct network_interface *interfaces = network_interfaces(network, router, &count);
	bool found = false;

	for (size_t i = 0; i < count && !found; i++)
		found = interface_rule_matches(rule, interfaces[i].name);
	free(interfaces);
	return found;
}

static bool network_has_match(const struct network *network, const struct interface_rule *rule)
{
	for (size_t router = 0; router < network->router_count; router++)
		if (router_has_match(network, router, rule))
			return true;
	return false;
}

static bool config_has_pattern(const struct config *config, const char *pattern)
{
	for (size_t i = 0; i < config->interface_count; i++)
		if (strcmp(config->interfaces[i].pattern, pattern) == 0)
			return true;
	return false;
}

static void warn_of_miss(struct diagnostics *diagnostics, const char *place,
			 const struct interface_rule *rule)
{
	diagnostics_warn(
		diagnostics, (struct location){place, 0},
		"'interface %s' matches no link; the interface to a router B is named to-B, "
		"or as in mindelay-network(5)",
		rule->pattern);
}

/* `shared` is the config of a router with no directives of its own. */
static void router_check(const struct network *network, size_t router, const struct config *shared,
			 const struct config_layer *options, struct diagnostics *diagnostics)
{
	const struct router_place place = router_place(network, router);
	struct diagnostics found = {0};
	struct config config;

	if (network_layer_config(network, router, NULL, options, &config, &found)) {
		for (size_t i = 0; i < config.interface_count; i++) {
			const struct interface_rule *rule = &config.interfaces[i];

			if (!config_has_pattern(shared, rule->pattern) &&
			    !router_has_match(network, router, rule))
				warn_of_miss(&found, place.text, rule);
		}
		config_free(&config);
	}
	diagnostics_merge(diagnostics, &found);
}

bool network_check_config(const struct network *network, const struct config_layer *options,
			  struct diagnostics *diagnostics)
{
	const size_t errors = diagnostics->errors;
	struct diagnostics found = {0};
	struct config shared;

	if (!network_layer_config(network, NETWORK_NOWHERE, NULL, options, &shared, &found)) {
		diagnostics_merge(diagnostics, &found);
		return false;
	}
	/* The warnings about `shared` count only if some router runs it as it is. */
	for (size_t router = 0; router < network->router_count; router++) {
		if (network->routers[router].config_count == 0)
			diagnostics_merge(diagnostics, &found);
		else
			router_check(network, router, &shared, options, diagnostics);
	}
	for (size_t i = 0; i < shared.interface_count; i++)
		if (!network_has_match(network, &shared.interfaces[i]))
			warn_of_miss(diagnostics, network->name, &shared.interfaces[i]);
	diagnostics_free(&found);
	config_free(&shared);
	return diagnostics->errors == errors;
}
