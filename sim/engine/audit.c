/* Finds forwarding loops, missing routes and stale ones. */
#include "sim/engine/audit.h"

#include <stdlib.h>

#define NODE_NONE UINT32_MAX

static const char *route_remark(const struct node *node, uint32_t prefix)
{
	const struct fib_group *group = fib_lookup(&node->fib, &node->world->catalog, prefix);
	const bool left_over = !node->router || group < &node->fib.groups[node->fib.base];

	if (fib_route(&node->fib, prefix).slot == 0)
		return left_over ? " (left-over covering route)" : " (covering route)";
	return left_over ? " (left-over route)" : "";
}

/* Prints the loop backwards, following the `came_from` pointers that the search left. */
static void describe_loop(const struct node *start, uint32_t prefix, struct audit_text *path)
{
	const struct node *node = start;
	size_t used = (size_t)snprintf(path->text, sizeof(path->text), "%s", start->name);

	while (used < sizeof(path->text)) {
		node = &start->world->nodes[node->came_from];
		used += (size_t)snprintf(path->text + used, sizeof(path->text) - used, " <- %s%s",
					 node->name, route_remark(node, prefix));
		if (node == start)
			break;
	}
}

bool audit_loop_at(struct node *node, uint32_t prefix, struct audit_text *path)
{
	struct world *world = node->world;
	const uint64_t search = ++world->searches;

	node->next_open = NODE_NONE;
	for (uint32_t open = node->index; open != NODE_NONE;) {
		const struct node *here = &world->nodes[open];
		const struct fib_group *group = fib_lookup(&here->fib, &world->catalog, prefix);

		open = here->next_open;
		for (uint32_t i = 0; group && i < group->count; i++) {
			struct node *next = &world->nodes[world->wires[group->hops[i].wire].to];

			if (next->search == search)
				continue;
			next->search = search;
			next->came_from = here->index;
			if (next == node) {
				if (path)
					describe_loop(node, prefix, path);
				return true;
			}
			next->next_open = open;
			open = next->index;
		}
	}
	return false;
}

static void check_prefix(struct node *node, uint32_t prefix)
{
	struct world *world = node->world;
	struct audit_text path;

	if (!audit_loop_at(node, prefix, &path))
		return;
	world->loops++;
	world_log(world, node, "LOOP for %s: %s",
		  prefix_text(&world->catalog.entries[prefix].prefix).text, path.text);
	if (world->on_loop)
		world->on_loop(world->context, prefix, node->index);
}

void audit_route_write(struct node *node, uint32_t prefix)
{
	const struct catalog *catalog = &node->world->catalog;
	const struct catalog_entry *written = &catalog->entries[prefix];

	check_prefix(node, prefix);
	if (!written->covers_others)
		return;
	/* Longer prefixes with no route of their own follow this one. */
	for (uint32_t inner = 0; inner < catalog->count; inner++) {
		if (inner != prefix && fib_route(&node->fib, inner).slot == 0 &&
		    prefix_covers(&written->prefix, &catalog->entries[inner].prefix))
			check_prefix(node, inner);
	}
}

void audit_group_write(struct node *node, uint32_t group)
{
	const struct fib *fib = &node->fib;
	const uint32_t slot = fib->base + group;

	for (uint32_t prefix = 0; prefix < fib->route_count; prefix++) {
		if (fib->routes[prefix].slot == slot)
			audit_route_write(node, prefix);
	}
}

void audit_sweep(struct node *node)
{
	for (uint32_t prefix = 0; prefix < node->fib.route_count; prefix++) {
		if (node->fib.routes[prefix].slot == 0)
			check_prefix(node, prefix);
	}
}

/* Whether two running daemons hear each other over the wire's link. */
static bool wire_joins_daemons(const struct world *world, uint32_t index)
{
	const struct wire *wire = &world->wires[index];
	const struct wire *back = &world->wires[index ^ 1];

	return wire_survival(wire, 1) > 0 && wire_survival(back, 1) > 0 && !wire->ignored &&
	       !back->ignored && world->nodes[wire->from].router && world->nodes[wire->to].router;
}

/* Labels each connected component with its lowest node index. Free the result. */
static uint32_t *find_parts(const struct world *world)
{
	uint32_t *parts = xcalloc(world->node_count, sizeof(*parts));

	for (uint32_t i = 0; i < world->node_count; i++)
		parts[i] = i;
	for (bool merged = true; merged;) {
		merged = false;
		for (uint32_t i = 0; i < world->wire_count; i++) {
			const struct wire *wire = &world->wires[i];

			if (parts[wire->from] < parts[wire->to] && wire_joins_daemons(world, i)) {
				parts[wire->to] = parts[wire->from];
				merged = true;
			}
		}
	}
	return parts;
}

/* With no loops, a route leads to an origin if every router on the way passes this test. */
static const char *route_fault(const struct node *node, uint32_t prefix, bool reachable)
{
	const struct fib_route route = fib_route(&node->fib, prefix);

	if (route.local || !node->router)
		return NULL;
	if (!reachable)
		return route.slot != 0 ? "a stale route" : NULL;
	if (route.slot == 0)
		return "no route";
	if (route.slot < node->fib.base)
		return "an earlier process's route";

	const struct fib_group *group = &node->fib.groups[route.slot];

	for (uint32_t i = 0; i < group->count; i++) {
		if (!wire_joins_daemons(node->world, group->hops[i].wire))
			return "a dead next hop";
	}
	return group->count == 0 ? "no next hop" : NULL;
}

static bool audit_prefix(const struct world *world, const uint32_t *parts, uint32_t prefix,
			 struct audit_text *fault)
{
	bool *has_origin = xcalloc(world->node_count, sizeof(*has_origin));
	const char *problem = NULL;

	for (uint32_t i = 0; i < world->node_count; i++)
		has_origin[parts[i]] |= fib_route(&world->nodes[i].fib, prefix).local;
	for (uint32_t i = 0; i < world->node_count && !problem; i++) {
		problem = route_fault(&world->nodes[i], prefix, has_origin[parts[i]]);
		if (problem && fault)
			snprintf(fault->text, sizeof(fault->text), "%s has %s for %s",
				 world->nodes[i].name, problem,
				 prefix_text(&world->catalog.entries[prefix].prefix).text);
	}
	free(has_origin);
	return !problem;
}

bool audit_routes(const struct world *world, struct audit_text *fault)
{
	uint32_t *parts = find_parts(world);
	bool right = true;

	for (uint32_t prefix = 0; right && prefix < world->catalog.count; prefix++)
		right = audit_prefix(world, parts, prefix, fault);
	free(parts);
	return right;
}
