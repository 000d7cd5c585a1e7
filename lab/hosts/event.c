/* Changes to a running lab: the state of links, and routers that go off and on. */
#include <inttypes.h>
#include <signal.h>

#include "lab/hosts/relay.h"
#include "lab/routing/daemon.h"

#define FRAME_BYTES UINT64_C(1514)
/* A shaper with less burst than this loses capacity whenever its timer is late. */
#define BURST_BYTES_MIN 4000
#define BURST_US 1500

static uint64_t bytes_in(uint64_t rate_bps, uint64_t time_us)
{
	return min_u64((uint64_t)((double)rate_bps / 8 * (double)time_us / 1e6), INT32_MAX);
}

void end_shape(struct lab *lab, size_t index, FILE *commands)
{
	const struct network_link *link = &lab->network->links[index / 2];
	struct lab_end *end = &lab->ends[index];
	uint64_t limit_bytes = max_u64(bytes_in(end->bandwidth_bps, link->buffer_us), FRAME_BYTES);
	struct phrase device =
		link->hidden ? text_format("uplink%zu", index) : text_format("%s", end->interface);

	fprintf(commands,
		"qdisc replace dev %s root handle 1: tbf rate %" PRIu64 "bit burst %" PRIu64
		" limit %" PRIu64 "\n",
		device.text, end->bandwidth_bps,
		max_u64(bytes_in(end->bandwidth_bps, BURST_US), BURST_BYTES_MIN), limit_bytes);
	if (!link->priority || link->hidden)
		return;

	/* pfifo_fast takes its limit from the device when it is created, so recreate it. */
	FILE *ip = scratch_open();
	fprintf(ip, "link set dev %s txqueuelen %" PRIu64 "\n", device.text,
		min_u64(limit_bytes / FRAME_BYTES, UINT16_MAX));
	batch_run(ip, "ip", lab->routers[end->router].netns);
	fprintf(commands, "qdisc replace dev %s parent 1:1 handle %u: pfifo_fast\n", device.text,
		2 + end->shapings++ % 2);
}

static bool end_needs_relay(const struct lab *lab, size_t end)
{
	return lab->links[end / 2].silent || lab->advert_loss > 0 || lab->ends[end].delay_us > 0 ||
	       defects_any(&lab->ends[end].defects) || lab->network->links[end / 2].traces[end % 2];
}

static void link_update(struct lab *lab, size_t index, FILE *ip)
{
	struct lab_link *link = &lab->links[index];
	const struct lab_end *ends = &lab->ends[2 * index];
	bool hidden = lab->network->links[index].hidden;
	bool has_carrier = !link->down && !lab->routers[ends[0].router].off &&
			   !lab->routers[ends[1].router].off;
	/* The relay costs far more than a bridge, so it carries only the links that need it. */
	bool bridged = !end_needs_relay(lab, 2 * index) && !end_needs_relay(lab, 2 * index + 1);

	for (size_t end = 2 * index; end < 2 * index + 2; end++) {
		const char *inner = hidden ? "line" : "port";
		struct relay_setting setting = {.carried = !bridged,
						.delay_us = lab->ends[end].delay_us,
						.defects = lab->ends[end].defects,
						.flap_from_us = lab->ends[end].flap_from_us,
						.control_loss = lab->advert_loss};

		if (link->silent)
			setting.defects = (struct defects){.loss = 1};
		relay_set(lab->relay, end, &setting);
		if (bridged && !link->bridged)
			fprintf(ip, "link set %s%zu master bridge%zu\n", inner, end, index);
		if (!bridged && link->bridged)
			fprintf(ip, "link set %s%zu nomaster\n", inner, end);
	}
	if (has_carrier != link->has_carrier)
		for (size_t end = 2 * index; end < 2 * index + 2; end++)
			fprintf(ip, "link set port%zu %s\n", end, has_carrier ? "up" : "down");
	link->bridged = bridged;
	link->has_carrier = has_carrier;
}

void links_update(struct lab *lab)
{
	FILE *ip = scratch_open();

	for (size_t link = 0; link < lab->network->link_count; link++)
		link_update(lab, link, ip);
	batch_run(ip, "ip", NETNS_HOME);
}

static void link_set_bandwidth(struct lab *lab, size_t link, uint64_t rate_bps)
{
	bool hidden = lab->network->links[link].hidden;

	for (size_t end = 2 * link; end < 2 * link + 2; end++) {
		FILE *tc = scratch_open();

		lab->ends[end].bandwidth_bps = rate_bps;
		end_shape(lab, end, tc);
		batch_run(tc, "tc",
			  hidden ? NETNS_HOME : lab->routers[lab->ends[end].router].netns);
	}
}

static void link_set_defect(struct lab *lab, const struct network_event *event)
{
	for (size_t way = 0; way < 2; way++) {
		struct lab_end *end = &lab->ends[2 * event->subject + way];

		network_change_defects(event, way, &end->defects);
		if (event->kind == NETWORK_LINK_FLAP && !event->spares[way])
			end->flap_from_us = clock_us();
	}
}

/* Taking its interfaces down makes the kernel forget the routes through them. */
static void router_set_power(struct lab *lab, size_t router, bool on)
{
	if (lab->routers[router].off != on)
		return;
	FILE *ip = scratch_open();

	lab->routers[router].off = !on;
	if (!on)
		daemon_stop(lab, router, SIGKILL);
	links_update(lab);
	for (size_t end = 0; end < lab->end_count; end++)
		if (lab->ends[end].router == router)
			fprintf(ip, "link set dev %s %s\n", lab->ends[end].interface,
				on ? "up" : "down");
	batch_run(ip, "ip", lab->routers[router].netns);
	if (lab->network->routers[router].gateway)
		topology_set_uplink(lab, router, on);
	if (on) {
		uplinks_dial(lab, router);
		daemon_start(lab, router);
	}
}

void event_apply(struct lab *lab, const struct network_event *event)
{
	size_t subject = event->subject;

	switch (event->kind) {
	case NETWORK_LINK_DOWN:
		lab->links[subject].down = true;
		break;
	case NETWORK_LINK_UP:
		lab->links[subject].down = lab->links[subject].silent = false;
		break;
	case NETWORK_LINK_SILENT:
		lab->links[subject].silent = true;
		break;
	case NETWORK_LINK_BANDWIDTH:
		link_set_bandwidth(lab, subject, event->rate_bps);
		break;
	case NETWORK_LINK_DELAY:
		lab->ends[2 * subject].delay_us = event->delay_us;
		lab->ends[2 * subject + 1].delay_us = event->delay_us;
		break;
	case NETWORK_LINK_LOSS:
	case NETWORK_LINK_JITTER:
	case NETWORK_LINK_FLAP:
	case NETWORK_LINK_MTU:
	case NETWORK_LINK_POLICER:
		link_set_defect(lab, event);
		break;
	case NETWORK_ROUTER_DOWN:
	case NETWORK_ROUTER_UP:
		router_set_power(lab, subject, event->kind == NETWORK_ROUTER_UP);
		break;
	case NETWORK_ROUTER_STOP:
		daemon_stop(lab, subject, SIGTERM);
		break;
	case NETWORK_ROUTER_KILL:
		daemon_stop(lab, subject, SIGKILL);
		break;
	case NETWORK_ROUTER_START:
		daemon_start(lab, subject);
		break;
	case NETWORK_ROUTER_RESTART:
		daemon_stop(lab, subject, SIGTERM);
		daemon_start(lab, subject);
		break;
	case NETWORK_ROUTER_PAUSE:
	case NETWORK_ROUTER_RESUME:
		daemon_signal(lab, subject,
			      event->kind == NETWORK_ROUTER_PAUSE ? SIGSTOP : SIGCONT);
		break;
	case NETWORK_ADVERT_LOSS:
		lab->advert_loss = event->loss;
		break;
	case NETWORK_DEMAND_RATE:
		break;
	}
	links_update(lab);
}
