/* Requests on the control socket and over HTTP, and clients that misbehave. */
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "daemon/control/server.h"
#include "proto/router.h"
#include "tests/unit/daemon/fixture.h"
#include "tests/unit/unit.h"

#define PREFIXES 3000

static const struct {
	request_handler *handler;
	const char *request;
	const char *answer; /* a part of it; NULL: none yet */
} exchanges[] = {
	{command_handle, "show status", NULL},
	{command_handle, "show status\n", "data {\"router_id\":\"10.0.0.1\","},
	{command_handle, "show status now\n", "has no command 'show status now'\nfailed\n"},
	{command_handle, "show interfaces\n", "\"name\":\"a\\\"\\\\x1b\""},
	{command_handle, "show neighbors\n", "\"address\":\"fe80::2\",\"state\":\"up\""},
	{command_handle, "show config\n", "\ntext authentication none\n"},
	{command_handle, "show metrics\n", "\ntext mindelay_kernel_routes 7\n"},
	{command_handle, "show metrics\n", "_per_second{interface=\"a\\\"\\\\x1b\"} 100000000\n"},
	{command_handle, "explain 11.0.0.1\n", "\"prefix\":\"11.0.0.1/32\""},
	{command_handle, "explain 11.0.0.1\n", "\"origins\":[\"10.0.0.2\"],\"origin_count\":1,"},
	{command_handle, "explain 12.0.0.1\n", "message no route to 12.0.0.1"},
	{command_handle, "explain \033\xff\n",
	 "'\\x1b\\xff' is not an IPv4 or IPv6 address\nfailed"},
	{command_handle, "reload\n", "message fixture:1: there is no file\n"},
	{command_handle, "drain \n", "\nfailed\n"},
	{command_handle, "drainage\n", "\nfailed\n"},
	{command_handle, "drain eth9\n", "no interface 'eth9'"},
	{http_handle, "GET /metrics HTTP/1.1\r\nHost: a\r\n", NULL},
	{http_handle, "GET /metrics HTTP/1.1\r\nHost: a\r\n\r\n", "\r\n\r\n# HELP mindelay_info "},
	{http_handle, "GET /metrics?a=b HTTP/1.0\n\n", "\nmindelay_nexthop_share_ratio{"},
	{http_handle, "GET /metricsx HTTP/1.1\r\n\r\n", "HTTP/1.0 404 "},
	{http_handle, "POST /metrics HTTP/1.1\r\n\r\n", "HTTP/1.0 405 "},
	{http_handle, "drain\n\n", "HTTP/1.0 405 "},
};

START_TEST(requests_get_their_answers)
{
	struct control *control = fixture_new("a\"\033", 2);
	const char *request = exchanges[_i].request;
	char *answer = fixture_ask(control, exchanges[_i].handler, request, strlen(request));

	if (exchanges[_i].answer == NULL)
		ck_assert_ptr_null(answer);
	else
		ck_assert_msg(answer != NULL && strstr(answer, exchanges[_i].answer) != NULL,
			      "%s got %.2000s", request, answer != NULL ? answer : "nothing");
	ck_assert(!view_router(control->view.router).drained);
	free(answer);
	fixture_free(control);
}
END_TEST

struct scene {
	struct control *control;
	struct server *server;
	struct sockaddr_un address;
	socklen_t address_size;
};

static struct scene scene_new(uint32_t prefix_count)
{
	struct scene scene = {.control = fixture_new("eth0", prefix_count),
			      .address = {.sun_family = AF_UNIX},
			      .address_size = sizeof(scene.address)};
	const int listener = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0);

	signal(SIGPIPE, SIG_IGN);
	/* Given only a family, the kernel picks an abstract name that is free. */
	ck_assert_int_eq(bind(listener, (struct sockaddr *)&scene.address, sizeof(sa_family_t)), 0);
	ck_assert_int_eq(
		getsockname(listener, (struct sockaddr *)&scene.address, &scene.address_size), 0);
	ck_assert_int_eq(listen(listener, 8), 0);
	scene.server = server_new(scene.control, listener, command_handle);
	return scene;
}

static void scene_free(const struct scene *scene)
{
	server_free(scene->server);
	fixture_free(scene->control);
}

/* One turn of the loop. */
static void turn(const struct scene *scene)
{
	event_base_loop(scene->control->loop->base, EVLOOP_ONCE | EVLOOP_NONBLOCK);
}

static void say(const struct scene *scene, int client, const char *text)
{
	ck_assert_int_eq(write(client, text, strlen(text)), (ssize_t)strlen(text));
	turn(scene);
}

static int client_new(const struct scene *scene, const char *request)
{
	const int client = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0);

	ck_assert_int_eq(
		connect(client, (const struct sockaddr *)&scene->address, scene->address_size), 0);
	turn(scene);
	say(scene, client, request);
	return client;
}

struct heard {
	char text[1 << 20];
	size_t size;
	size_t most_in_a_turn;
	bool ended;
};

/* Reads until the daemon hangs up or has nothing more to say. */
static void listen_to(const struct scene *scene, int client, struct heard *heard)
{
	ssize_t count;

	memset(heard, 0, sizeof(*heard));
	do {
		turn(scene);
		count = read(client, heard->text + heard->size,
			     sizeof(heard->text) - heard->size - 1);
		heard->size += count > 0 ? (size_t)count : 0;
		heard->most_in_a_turn =
			max_u64(heard->most_in_a_turn, count > 0 ? (size_t)count : 0);
	} while (count > 0);
	heard->ended = count == 0;
}

static size_t occurrences(const char *text, const char *part)
{
	size_t count = 0;

	for (const char *end = text + strlen(text);
	     (text = memmem(text, (size_t)(end - text), part, strlen(part))) != NULL; text++)
		count++;
	return count;
}

START_TEST(a_long_answer_comes_a_slice_a_turn)
{
	static struct heard heard;
	const struct scene scene = scene_new(PREFIXES);
	const int client = client_new(&scene, "show ro");

	say(&scene, client, "utes\n");
	shutdown(client, SHUT_WR);
	listen_to(&scene, client, &heard);
	ck_assert(heard.ended);
	ck_assert_uint_eq(occurrences(heard.text, "data {\"prefix\""), PREFIXES);
	ck_assert_str_eq(heard.text + heard.size - 4, "\nok\n");
	ck_assert_uint_lt(heard.most_in_a_turn, 20000);
	scene_free(&scene);
}
END_TEST

START_TEST(a_client_that_does_not_read_is_not_written_for)
{
	static struct heard heard;
	const struct scene scene = scene_new(PREFIXES);
	const int client = client_new(&scene, "show routes\n");

	for (int i = 0; i < 1000; i++)
		turn(&scene);

	/* An answer made in advance would not know of this. */
	router_remove_interface(scene.control->interfaces->router, 1);
	listen_to(&scene, client, &heard);
	ck_assert(heard.ended);
	ck_assert_uint_gt(occurrences(heard.text, "\"nexthops\":[]"), PREFIXES / 10);
	scene_free(&scene);
}
END_TEST

START_TEST(idle_clients_give_way_and_a_monitor_does_not)
{
	static struct heard heard;
	const struct scene scene = scene_new(0);
	const int monitor = client_new(&scene, "monitor\n");
	const int first = client_new(&scene, "s");

	for (int i = 0; i < CLIENTS_MAX; i++)
		client_new(&scene, "s");
	listen_to(&scene, first, &heard);
	ck_assert(heard.ended);
	listen_to(&scene, client_new(&scene, "show status\n"), &heard);
	ck_assert_uint_eq(occurrences(heard.text, "\nok\n"), 1);
	listen_to(&scene, monitor, &heard);
	ck_assert(!heard.ended);
	scene_free(&scene);
}
END_TEST

START_TEST(a_slow_monitor_misses_events_and_is_told)
{
	static struct heard heard;
	const struct scene scene = scene_new(0);
	const int monitor = client_new(&scene, "monitor\n");
	char notice[64];

	for (int i = 0; i < 10000; i++)
		server_publish(scene.server, &(struct router_event){EVENT_INFO, "test", "early"});
	listen_to(&scene, monitor, &heard);
	ck_assert_uint_lt(heard.size, 100000);
	snprintf(notice, sizeof(notice), "\"%zu events are missing",
		 10000 - occurrences(heard.text, "early"));

	server_publish(scene.server, &(struct router_event){EVENT_INFO, "test", "late"});
	listen_to(&scene, monitor, &heard);
	ck_assert_uint_eq(occurrences(heard.text, notice), 1);
	ck_assert_uint_eq(occurrences(heard.text, "late"), 1);
	scene_free(&scene);
}
END_TEST

Suite *test_suite(void)
{
	Suite *suite = suite_create("daemon requests");
	TCase *cases = tcase_create("all");

	tcase_add_loop_test(cases, requests_get_their_answers, 0, COUNT_OF(exchanges));
	tcase_add_test(cases, a_long_answer_comes_a_slice_a_turn);
	tcase_add_test(cases, a_client_that_does_not_read_is_not_written_for);
	tcase_add_test(cases, idle_clients_give_way_and_a_monitor_does_not);
	tcase_add_test(cases, a_slow_monitor_misses_events_and_is_told);
	suite_add_tcase(suite, cases);
	return suite;
}
