/* Who becomes a neighbour: the test writes packets to a router, and reads its answers. */
#include <string.h>

#include "lib/util.h"
#include "proto/router.h"
#include "proto/state.h"
#include "proto/wire/wire.h"
#include "tests/unit/unit.h"

#define TEST_SESSION 7

static const struct address ROUTER_ADDRESS = {FAMILY_IPV6, {0xfe, 0x80, [15] = 1}};

static struct router *router;
static uint64_t now_us;
/* The last of each that the router sent. */
static struct cookie cookie;
static uint32_t session;

static void overhear(void *context, const struct datagram *datagram)
{
	struct reader reader = {.bytes = datagram->bytes, .size = datagram->size};
	struct wire_header header;
	enum reject reason;
	struct tlv tlv;

	(void)context;
	ck_assert(wire_read_header(&reader, &header, &reason));
	while (wire_read(&reader, &tlv))
		if (tlv.type == TLV_CHALLENGE)
			cookie = tlv.cookie;
		else if (tlv.type == TLV_HELLO)
			session = tlv.hello.session;
}

static bool read_nothing(void *context, uint64_t at_us, uint32_t ifindex,
			 struct link_counters *counters)
{
	(void)context;
	(void)at_us;
	(void)ifindex;
	(void)counters;
	return false;
}

static void hear(const struct tlv *tlvs, size_t count)
{
	uint8_t bytes[PACKET_SIZE_MAX];
	struct writer writer = {.bytes = bytes, .size = sizeof(bytes)};

	now_us += MILLISECOND_US;
	wire_write_header(&writer,
			  &(struct wire_header){.router_id = 2, .instance = 5, .clock_us = now_us});
	for (size_t i = 0; i < count; i++)
		ck_assert(wire_write(&writer, &tlvs[i]));
	router_receive(router, now_us,
		       &(struct datagram){.ifindex = 1,
					  .source = {FAMILY_IPV6, {0xfe, 0x80, [15] = 2}},
					  .destination = ROUTER_ADDRESS,
					  .hop_limit = PROTOCOL_HOP_LIMIT,
					  .bytes = bytes,
					  .size = writer.used});
	router_run(router, now_us);
}

static struct tlv hello(uint8_t flags, uint32_t echoed)
{
	return (struct tlv){
		.type = TLV_HELLO,
		.hello = {.flags = flags,
			  .hold_ms = 1000,
			  .session = TEST_SESSION,
			  .peer_session = echoed},
	};
}

static void hear_response(struct cookie returned)
{
	hear((struct tlv[]){{.type = TLV_RESPONSE, .cookie = returned}, hello(0, 0)}, 2);
}

static void hear_hello(uint8_t flags, uint32_t echoed)
{
	hear((struct tlv[]){hello(flags, echoed)}, 1);
}

static bool is_known(void)
{
	return view_neighbor(router, 0, &(struct neighbor_view){0});
}

/* Leaves the router's challenge in `cookie`. */
static void start(void)
{
	static const struct router_ops ops = {.send = overhear, .read_counters = read_nothing};
	struct router_params params = router_params_default();

	params.router_id = 1;
	/* So it is still listening, and needs no kernel. */
	params.dead_interval_us = 60 * SECOND_US;
	now_us = SECOND_US;
	router = router_new(&params, &ops, NULL, (const uint8_t[SEED_SIZE]){1}, now_us);
	router_set_interface(router, &(struct interface_info){.ifindex = 1,
							      .up = true,
							      .mtu = 1500,
							      .link_local = ROUTER_ADDRESS});
	hear(NULL, 0);
	ck_assert(!is_known());
}

static void stop(void)
{
	router_free(router);
}

static bool is_up(void)
{
	struct neighbor_view neighbor;

	ck_assert(view_neighbor(router, 0, &neighbor));
	return strcmp(neighbor.state, "up") == 0;
}

START_TEST(a_cookie_lasts_three_seconds)
{
	const bool late = _i;

	now_us += (late ? 3100 : 2900) * MILLISECOND_US;
	hear_response(cookie);
	ck_assert(is_known() == !late);
}
END_TEST

START_TEST(a_cookie_cannot_be_given_another_time)
{
	struct cookie changed = cookie;

	/* It starts with the time, in 8 bytes. */
	changed.bytes[7] ^= 1;
	hear_response(changed);
	ck_assert(!is_known());
}
END_TEST

START_TEST(a_cookie_does_not_outlast_its_session)
{
	const struct cookie first = cookie;

	hear_response(first);
	hear_hello(0, session);
	ck_assert(is_up());
	hear_hello(HELLO_GOODBYE, session);
	hear_response(first);
	ck_assert(!is_known());

	hear_response(cookie);
	ck_assert(is_known());
}
END_TEST

START_TEST(a_neighbor_is_up_only_once_it_has_heard_us)
{
	hear_response(cookie);
	ck_assert(!is_up());
	hear_hello(0, session + 1);
	ck_assert(!is_up());
	hear_hello(0, session);
	ck_assert(is_up());
}
END_TEST

static void note_event(void *context, const struct router_event *event)
{
	*(struct phrase *)context = text_format("%s", event->text + strlen(event->text) - 4);
}

START_TEST(an_event_that_is_cut_ends_with_dots)
{
	struct phrase end;

	router->ops.event = note_event;
	router->context = &end;
	event_log(router, EVENT_INFO, "test", "%0400d", 0);
	router->ops.event = NULL;
	router->context = NULL;
	ck_assert_str_eq(end.text, "0...");
}
END_TEST

Suite *test_suite(void)
{
	Suite *suite = suite_create("session");
	TCase *tests = tcase_create("handshake");

	tcase_add_checked_fixture(tests, start, stop);
	tcase_add_loop_test(tests, a_cookie_lasts_three_seconds, 0, 2);
	tcase_add_test(tests, a_cookie_cannot_be_given_another_time);
	tcase_add_test(tests, a_cookie_does_not_outlast_its_session);
	tcase_add_test(tests, a_neighbor_is_up_only_once_it_has_heard_us);
	tcase_add_test(tests, an_event_that_is_cut_ends_with_dots);
	suite_add_tcase(suite, tests);
	return suite;
}
