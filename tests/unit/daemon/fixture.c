/* A daemon to put requests to, with a real router but no kernel and no sockets. */
#include "tests/unit/daemon/fixture.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/doctor/findings.h"
#include "daemon/uplink/state.h"
#include "kernel/host/lookup.h"

#define SETTLE_US (10 * SECOND_US)

struct parcel {
	struct datagram datagram;
	uint8_t bytes[PACKET_SIZE_MAX];
};

struct end {
	struct router *router;
	struct parcel *sent;
	size_t sent_count;
};

struct fixture {
	struct control control; /* first, so that a pointer to it is one to the fixture */
	struct log log;
	struct loop loop;
	struct settings settings;
	struct findings findings;
	struct uplinks uplinks; /* none */
	struct interfaces interfaces;
	struct interface interface;
	struct end ends[2];
};

static uint64_t on_step(void *context, bool late)
{
	(void)context, (void)late;
	return NEVER_US;
}

static bool on_reload(void *context, struct diagnostics *diagnostics)
{
	(void)context;
	return diagnostics_error(diagnostics, (struct location){"fixture", 1}, "there is no file");
}

static void on_examine(void *context)
{
	struct fixture *fixture = context;

	findings_free(&fixture->findings);
	FINDING_ADD(&fixture->findings, "fixture", ADVICE, AT_ONCE, fixture->interface.name, "",
		    "");
}

struct kernel_status kernel_status(const struct kernel *kernel)
{
	(void)kernel;
	return (struct kernel_status){.routes = 7};
}

const struct host *kernel_host(const struct kernel *kernel)
{
	(void)kernel;
	return NULL;
}

const struct link_address *links_next_global(const struct links *links,
					     const struct link_address *previous)
{
	(void)links, (void)previous;
	return NULL;
}

struct lookup lookup_address(const struct host *host, const struct address *address)
{
	(void)host;
	return (struct lookup){.ours = true,
			       .forwards = true,
			       .text = text_format("%s", address_text(address).text)};
}

static void on_send(void *context, const struct datagram *datagram)
{
	struct end *end = context;

	end->sent = array_extend(end->sent, end->sent_count, sizeof(*end->sent));
	end->sent[end->sent_count].datagram = *datagram;
	memcpy(end->sent[end->sent_count++].bytes, datagram->bytes, datagram->size);
}

static bool on_read_counters(void *context, uint64_t now_us, uint32_t ifindex,
			     struct link_counters *counters)
{
	(void)context, (void)now_us, (void)ifindex;
	*counters = (struct link_counters){0};
	return true;
}

static bool on_set_group(void *context, uint32_t group, const struct nexthop *hops, size_t count,
			 uint64_t idle_us)
{
	(void)context, (void)group, (void)hops, (void)count, (void)idle_us;
	return true;
}

static void on_set_route(void *context, const struct prefix *prefix, uint32_t group)
{
	(void)context, (void)prefix, (void)group;
}

static void on_nothing(void *context)
{
	(void)context;
}

static void end_start(struct end *end, struct router_params params, uint8_t number,
		      const char *interface_name)
{
	static const struct router_ops ops = {
		.send = on_send,
		.read_counters = on_read_counters,
		.set_group = on_set_group,
		.set_route = on_set_route,
		.commit_routes = on_nothing,
		.sweep = on_nothing,
	};
	const uint8_t seed[SEED_SIZE] = {number};
	struct interface_info info = {
		.ifindex = 1,
		.up = true,
		.mtu = 1500,
		.link_local = {FAMILY_IPV6, {0xfe, 0x80, [15] = number}},
		.params.bandwidth_bps = 800000000,
	};

	snprintf(info.name, sizeof(info.name), "%s", interface_name);
	params.router_id = 0x0a000000U + number;
	end->router = router_new(&params, &ops, end, seed, SECOND_US);
	router_set_interface(end->router, &info);
}

static void settle(struct end ends[2])
{
	for (uint64_t now_us = SECOND_US; now_us < SETTLE_US; now_us += 2 * MILLISECOND_US) {
		for (size_t side = 0; side < 2; side++) {
			struct end *end = &ends[side];

			router_run(end->router, now_us);
			for (size_t i = 0; i < end->sent_count; i++) {
				end->sent[i].datagram.bytes = end->sent[i].bytes;
				end->sent[i].datagram.hop_limit = PROTOCOL_HOP_LIMIT;
				router_receive(ends[1 - side].router, now_us,
					       &end->sent[i].datagram);
			}
			end->sent_count = 0;
		}
	}
}

struct control *fixture_new(const char *interface_name, uint32_t prefix_count)
{
	static const char text[] = "router-id 10.0.0.1\nauthentication none\ninterface *\n";
	struct fixture *fixture = xcalloc(1, sizeof(*fixture));
	struct config *config = &fixture->settings.config;
	struct diagnostics diagnostics = {0};

	if (!config_parse(config, "fixture", text, strlen(text), &diagnostics))
		abort();
	diagnostics_free(&diagnostics);
	end_start(&fixture->ends[0], config->router, 1, interface_name);
	end_start(&fixture->ends[1], config->router, 2, "peer");
	for (uint32_t i = 0; i < prefix_count; i++) {
		const struct address address = {
			FAMILY_IPV4, {11, (uint8_t)(i >> 16), (uint8_t)(i >> 8), (uint8_t)i}};

		router_announce(fixture->ends[1].router, &(struct prefix){address, 32}, false);
	}
	settle(fixture->ends);

	fixture->settings.path = "fixture";
	fixture->log.descriptor = -1;
	fixture->loop.step = on_step;
	if (!loop_open(&fixture->loop))
		abort();
	fixture->interface = (struct interface){.owner = &fixture->interfaces, .ifindex = 1};
	snprintf(fixture->interface.name, sizeof(fixture->interface.name), "%s", interface_name);
	fixture->interfaces = (struct interfaces){
		.config = config, .router = fixture->ends[0].router, .list = &fixture->interface};
	fixture->control = (struct control){
		.view = {.settings = &fixture->settings,
			 .router = fixture->ends[0].router,
			 .interfaces = &fixture->interfaces,
			 .uplinks = &fixture->uplinks,
			 .findings = &fixture->findings},
		.log = &fixture->log,
		.loop = &fixture->loop,
		.settings = &fixture->settings,
		.interfaces = &fixture->interfaces,
		.reload = on_reload,
		.examine = on_examine,
		.context = fixture,
	};
	return &fixture->control;
}

void fixture_free(struct control *control)
{
	struct fixture *fixture = (struct fixture *)control;

	for (size_t side = 0; side < 2; side++) {
		router_free(fixture->ends[side].router);
		free(fixture->ends[side].sent);
	}
	drains_free(&fixture->interfaces.drains);
	findings_free(&fixture->findings);
	loop_close(&fixture->loop);
	config_free(&fixture->settings.config);
	free(fixture->settings.text);
	free(fixture);
}

char *fixture_ask(struct control *control, request_handler *handler, const void *bytes, size_t size)
{
	struct reply reply = {.output = evbuffer_new()};
	char *answer = NULL;

	if (handler(control, bytes, size, &reply)) {
		struct evbuffer *whole = evbuffer_new();

		for (evbuffer_add_buffer(whole, reply.output); reply.next_item != NULL;
		     evbuffer_add_buffer(whole, reply.output))
			reply_add_slice(control, &reply);
		answer = xcalloc(evbuffer_get_length(whole) + 1, 1);
		evbuffer_remove(whole, answer, evbuffer_get_length(whole));
		evbuffer_free(whole);
	}
	evbuffer_free(reply.output);
	return answer;
}
