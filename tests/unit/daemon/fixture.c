/* A daemon to put requests to, with a real router but no kernel and no sockets. */
#include "tests/unit/daemon/fixture.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/drain.h"
#include "daemon/interface.h"
#include "daemon/settings.h"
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
	struct daemon daemon;
	struct uplinks uplinks; /* first, so that a pointer to it is one to the fixture */
	struct interface interface;
	struct end ends[2];
};

void daemon_wake(struct daemon *daemon)
{
	(void)daemon;
}

void daemon_catch_up(struct daemon *daemon)
{
	(void)daemon;
}

bool settings_reload(struct daemon *daemon, struct diagnostics *diagnostics)
{
	(void)daemon;
	return diagnostics_error(diagnostics, (struct location){"fixture", 1}, "there is no file");
}

void doctor_examine(struct daemon *daemon)
{
	findings_free(&daemon->doctor.findings);
	findings_add(&daemon->doctor.findings,
		     &(struct finding){.code = "fixture",
				       .subject = text_format("%s", daemon->interfaces->name)});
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

struct daemon *fixture_new(const char *interface_name, uint32_t prefix_count)
{
	static const struct options options = {.config_path = "fixture"};
	static const char text[] = "router-id 10.0.0.1\nauthentication none\ninterface *\n";
	struct fixture *fixture = xcalloc(1, sizeof(*fixture));
	struct daemon *daemon = &fixture->daemon;
	struct diagnostics diagnostics = {0};

	if (!config_parse(&daemon->config, "fixture", text, strlen(text), &diagnostics))
		abort();
	diagnostics_free(&diagnostics);
	end_start(&fixture->ends[0], daemon->config.router, 1, interface_name);
	end_start(&fixture->ends[1], daemon->config.router, 2, "peer");
	for (uint32_t i = 0; i < prefix_count; i++) {
		const struct address address = {
			FAMILY_IPV4, {11, (uint8_t)(i >> 16), (uint8_t)(i >> 8), (uint8_t)i}};

		router_announce(fixture->ends[1].router, &(struct prefix){address, 32}, false);
	}
	settle(fixture->ends);

	daemon->options = &options;
	daemon->uplinks = &fixture->uplinks;
	daemon->log.descriptor = -1;
	daemon->router = fixture->ends[0].router;
	daemon->base = event_base_new();
	fixture->interface.ifindex = 1;
	snprintf(fixture->interface.name, sizeof(fixture->interface.name), "%s", interface_name);
	daemon->interfaces = &fixture->interface;
	return daemon;
}

void fixture_free(struct daemon *daemon)
{
	struct fixture *fixture = (struct fixture *)daemon;

	for (size_t side = 0; side < 2; side++) {
		router_free(fixture->ends[side].router);
		free(fixture->ends[side].sent);
	}
	drain_forget(daemon);
	findings_free(&daemon->doctor.findings);
	event_base_free(daemon->base);
	config_free(&daemon->config);
	free(daemon->config_text);
	free(fixture);
}

char *fixture_ask(struct daemon *daemon, request_handler *handler, const void *bytes, size_t size)
{
	struct reply reply = {.output = evbuffer_new()};
	char *answer = NULL;

	if (handler(daemon, bytes, size, &reply)) {
		struct evbuffer *whole = evbuffer_new();

		for (evbuffer_add_buffer(whole, reply.output); reply.next_slice != NULL;
		     evbuffer_add_buffer(whole, reply.output))
			reply.next_slice(daemon, &reply);
		answer = xcalloc(evbuffer_get_length(whole) + 1, 1);
		evbuffer_remove(whole, answer, evbuffer_get_length(whole));
		evbuffer_free(whole);
	}
	evbuffer_free(reply.output);
	return answer;
}
