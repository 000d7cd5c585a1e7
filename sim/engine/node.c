/* Starts, runs and stops a simulated router, as mindelayd does a real one. */
#include "sim/engine/node.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "sim/engine/audit.h"
#include "sim/engine/hooks.h"
#include "sim/engine/world.h"

/* A direction that carries no data reports a tiny bandwidth and a huge delay, so it is avoided. */
#define CONTROL_ONLY_BPS 1000
#define CONTROL_ONLY_US (10 * SECOND_US)

struct held_datagram {
	uint64_t arrived_at_us;
	struct datagram datagram;
	uint8_t bytes[];
};

uint64_t node_clock_us(const struct node *node)
{
	return node->clock_offset_us +
	       (uint64_t)((double)node->world->now_ns * node->clock_rate) / MICROSECOND_NS;
}

uint64_t node_deadline_ns(const struct node *node, uint64_t clock_us)
{
	const uint64_t soonest_ns = node->world->now_ns + MICROSECOND_NS;

	if (clock_us == NEVER_US)
		return NEVER_NS;
	if (clock_us <= node_clock_us(node))
		return soonest_ns;

	const double elapsed_ns = (double)(clock_us - node->clock_offset_us) * MICROSECOND_NS;

	return max_u64(soonest_ns, (uint64_t)ceil(elapsed_ns / node->clock_rate));
}

struct address node_address(uint32_t wire)
{
	const uint32_t host = wire + 1;

	return (struct address){
		FAMILY_IPV6,
		{0xfe, 0x80, [13] = (uint8_t)(host >> 16), (uint8_t)(host >> 8), (uint8_t)host}};
}

static void describe_port(const struct node *node, uint32_t ifindex)
{
	const uint32_t index = node->ports[ifindex - 1].wire;
	const struct wire *wire = &node->world->wires[index];
	struct interface_settings settings;
	struct interface_info info = {
		.ifindex = ifindex,
		.up = wire->carrier,
		.mtu = FULL_PACKET_BYTES,
		.link_local = node_address(index),
		.bandwidth_bps = wire->hidden ? 0 : (uint64_t)wire->bandwidth_bps,
		.bandwidth_source = wire->hidden ? BANDWIDTH_UNKNOWN : BANDWIDTH_SHAPER,
	};

	snprintf(info.name, sizeof(info.name), "%s", wire->interface);
	if (wire->uplink || world_wire_back(node->world, wire)->uplink ||
	    !config_interface(&node->config, info.name, &settings))
		return;
	info.params = settings.params;
	if (wire->bandwidth_bps == 0)
		info.params = (struct interface_params){.bandwidth_bps = CONTROL_ONLY_BPS,
							.has_delay = true,
							.delay_us = CONTROL_ONLY_US};
	router_set_interface(node->router, &info);
	interface_settings_free(&settings);
}

static void save_state(struct node *node)
{
	free(node->state);
	node->state = router_save(node->router, &node->state_size);
}

static void node_run(struct node *node);

static void on_start(struct world *world, void *subject)
{
	(void)world;
	node_start(subject);
}

void node_start_at(struct node *node, uint64_t at_ns)
{
	agenda_add(&node->world->agenda,
		   (struct agenda_entry){.at_ns = at_ns, .action = on_start, .subject = node});
}

static void node_exit(struct node *node)
{
	struct world *world = node->world;

	save_state(node);
	exits_store(node->uplinks.exits);
	if (node->config.router.graceful_restart_us == 0) {
		fib_flush(&node->fib);
		uplinks_flush(node);
		world->changes++;
	}
	if (node->restart)
		node_start_at(node, world->now_ns);
	node_kill(node);
}

static void on_alarm(struct world *world, void *subject);

/* A later deadline reuses the earlier alarm, so that a busy router does not flood the agenda. */
static void set_alarm(struct node *node)
{
	if (node->wake_ns >= node->alarm_ns)
		return;
	node->alarm_ns = node->wake_ns;
	agenda_add(&node->world->agenda, (struct agenda_entry){.at_ns = node->alarm_ns,
							       .action = on_alarm,
							       .subject = node});
}

static void on_alarm(struct world *world, void *subject)
{
	struct node *node = subject;

	if (node->alarm_ns != world->now_ns)
		return;
	node->alarm_ns = NEVER_NS;
	if (node->wake_ns <= world->now_ns)
		node_run(node);
	else
		set_alarm(node);
}

static void node_run(struct node *node)
{
	if (node->paused)
		return;
	node->wake_ns = node_deadline_ns(node, router_run(node->router, node_clock_us(node)));
	if (node->stopping && router_stopped(node->router))
		node_exit(node);
	else
		set_alarm(node);
}

void node_wake(struct node *node)
{
	node->wake_ns = node->world->now_ns;
	set_alarm(node);
}

static void inherit_routes(const struct node *node)
{
	struct prefix *prefixes = NULL;
	size_t count = 0;

	for (uint32_t i = 0; i < node->fib.route_count; i++) {
		if (fib_route(&node->fib, i).slot == 0)
			continue;
		prefixes = array_extend(prefixes, count, sizeof(*prefixes));
		prefixes[count++] = node->world->catalog.entries[i].prefix;
	}
	router_inherit(node->router, prefixes, count);
}

void node_start(struct node *node)
{
	struct router_ops hooks = node_hooks;
	uint8_t seed[SEED_SIZE];

	node->restart = node->stopping;
	if (node->router || !node->powered || node->world->options.fixed_split)
		return;
	world_log(node->world, node, "starts, with %s",
		  algorithm_name(node->config.router.algorithm));
	for (size_t i = 0; i < SEED_SIZE; i++)
		seed[i] = (uint8_t)random_next(&node->world->random);
	node->started_ns = node->world->now_ns;
	fib_open(&node->fib);
	if (!node->world->options.echoes)
		hooks.send_echo = NULL;
	node->router = router_new(&node->config.router, &hooks, node, seed, node_clock_us(node));
	inherit_routes(node);
	for (uint32_t i = 0; i < node->port_count; i++)
		describe_port(node, i + 1);
	if (node->state) {
		const char *problem = router_restore(node->router, node->state, node->state_size);

		if (problem)
			world_log(node->world, node, "ignores its state: %s", problem);
	}
	uplinks_start(node);
	for (size_t i = 0; i < node->announcement_count; i++)
		if (!uplinks_notice_offer(node, &node->announcements[i].prefix, true))
			router_announce(node->router, &node->announcements[i].prefix,
					node->announcements[i].anycast);
	save_state(node);
	node_run(node);
}

void node_stop(struct node *node, bool restart)
{
	if (!node->router) {
		if (restart)
			node_start(node);
		return;
	}
	node->restart = restart;
	if (node->stopping)
		return;
	world_log(node->world, node, "stops%s",
		  node->config.router.graceful_restart_us ? " gracefully" : "");
	node_resume(node);
	node->stopping = true;
	router_stop(node->router, node_clock_us(node));
	node_run(node);
}

static void pause_end(struct node *node)
{
	while (node->held_count > 0)
		free(node->held[--node->held_count]);
	free(node->held);
	node->held = NULL;
	node->paused = false;
}

void node_pause(struct node *node)
{
	node->paused = node->router != NULL;
}

void node_resume(struct node *node)
{
	if (!node->paused)
		return;
	for (size_t i = 0; i < node->held_count; i++)
		router_receive(node->router, node->held[i]->arrived_at_us,
			       &node->held[i]->datagram);
	pause_end(node);
	uplinks_resume(node);
	node_run(node);
}

static void datagram_hold(struct node *node, const struct datagram *datagram)
{
	struct held_datagram *held = xcalloc(1, sizeof(*held) + datagram->size);

	held->arrived_at_us = node_clock_us(node);
	held->datagram = *datagram;
	held->datagram.bytes = memcpy(held->bytes, datagram->bytes, datagram->size);
	node->held = array_extend(node->held, node->held_count, sizeof(struct held_datagram *));
	node->held[node->held_count++] = held;
}

void node_kill(struct node *node)
{
	pause_end(node);
	if (!node->router)
		return;
	world_log(node->world, node, node->stopping ? "has ended" : "is killed");
	uplinks_end(node);
	router_free(node->router);
	node->router = NULL;
	node->stopping = false;
	node->wake_ns = NEVER_NS;
	node->queued_route_count = 0;
}

void node_set_power(struct node *node, bool powered)
{
	if (node->powered == powered)
		return;
	world_log(node->world, node, "is switched %s", powered ? "on" : "off");
	node->powered = powered;
	node_kill(node);
	fib_flush(&node->fib);
	uplinks_flush(node);
	nat_forget_connections(&node->nat, node->world->now_ns);
	node->world->changes++;
	for (uint32_t i = 0; i < node->port_count; i++)
		world_update_carrier(node->world, node->ports[i].wire / 2);
	node_start(node);
}

void node_reload(struct node *node)
{
	if (!node->router || node->stopping)
		return;
	world_log(node->world, node, "reloads, with %s",
		  algorithm_name(node->config.router.algorithm));
	router_configure(node->router, &node->config.router);
	uplinks_update(node);
	save_state(node);
	node_run(node);
}

/* The index of the announcement, or announcement_count if there is none. */
static size_t find_announcement(const struct node *node, const struct prefix *prefix)
{
	size_t i = 0;

	while (i < node->announcement_count &&
	       !prefix_equal(&node->announcements[i].prefix, prefix))
		i++;
	return i;
}

void node_announce(struct node *node, const struct prefix *prefix, bool anycast)
{
	const size_t i = find_announcement(node, prefix);

	world_log(node->world, node, "announces %s%s", prefix_text(prefix).text,
		  anycast ? " anycast" : "");
	if (i == node->announcement_count)
		node->announcements = array_extend(node->announcements, node->announcement_count++,
						   sizeof(*node->announcements));
	node->announcements[i] = (struct announcement){*prefix, anycast};
	if (prefix->length > 0 || node->config.uplinks.count == 0)
		fib_set_local(&node->fib, catalog_number(&node->world->catalog, prefix), true);
	node->world->changes++;
	if (node->router && !uplinks_notice_offer(node, prefix, true)) {
		router_announce(node->router, prefix, anycast);
		node_run(node);
	}
}

void node_withdraw(struct node *node, const struct prefix *prefix)
{
	const size_t i = find_announcement(node, prefix);

	if (i == node->announcement_count)
		return;

	const uint32_t number = catalog_number(&node->world->catalog, prefix);

	world_log(node->world, node, "withdraws %s", prefix_text(prefix).text);
	node->announcements[i] = node->announcements[--node->announcement_count];
	if (node->router && !uplinks_notice_offer(node, prefix, false)) {
		router_withdraw(node->router, prefix);
		node_run(node);
	}
	fib_set_local(&node->fib, number, false);
	node->world->changes++;
	audit_route_write(node, number);
}

void node_drain(struct node *node, uint32_t ifindex, bool drained)
{
	if (!node->router)
		return;
	world_log(node->world, node, "%s ifindex %" PRIu32, drained ? "drains" : "undrains",
		  ifindex);
	router_drain(node->router, ifindex, drained);
	node_run(node);
}

void node_update_port(struct node *node, uint32_t ifindex)
{
	if (!node->router)
		return;
	describe_port(node, ifindex);
	uplinks_update(node);
	node_run(node);
}

void node_receive(struct node *node, const struct datagram *datagram)
{
	if (!node->router)
		return;
	if (node->paused)
		datagram_hold(node, datagram);
	else
		router_receive(node->router, node_clock_us(node), datagram);
	node_run(node);
}

bool node_delivers(const struct node *node, uint32_t prefix)
{
	return node->powered && fib_route(&node->fib, prefix).local;
}

void node_free(struct node *node)
{
	pause_end(node);
	if (node->router)
		router_free(node->router);
	uplinks_end(node);
	free(node->uplinks.stored);
	nat_free(&node->nat);
	config_free(&node->config);
	fib_free(&node->fib);
	free(node->ports);
	free(node->announcements);
	free(node->queued_routes);
	free(node->state);
}
