/* `up`: a lab that stays, and its first process, which serves the other commands. */
#include <err.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "lab/channel.h"
#include "lab/command.h"
#include "lab/hosts/relay.h"
#include "lab/measure.h"
#include "lab/print.h"
#include "lab/routing/daemon.h"
#include "lib/spelling.h"

#define REAP_INTERVAL_MS 50
#define CLIENT_PATIENCE_S 5

struct supervisor {
	struct lab *lab;
	int listener;
	int ready[2];
	size_t serial;
};

struct request {
	int client;
	const json_t *value;
	struct word_list words;
};

/* The error has already been written to the client's standard error. */
static void request_refuse(const struct request *request, int status)
{
	channel_send(request->client,
		     (struct message){.value = json_pack("{s:i}", "exit", status)});
}

static void request_refuse_words(const struct request *request, struct diagnostics *diagnostics)
{
	warnx("%s", diagnostics->items[0].text);
	request_refuse(request, EXIT_USAGE);
}

static void serve_status(struct supervisor *supervisor, const struct request *request)
{
	channel_send(request->client, (struct message){.value = status_build(supervisor->lab)});
}

static void serve_event(struct supervisor *supervisor, const struct request *request)
{
	struct diagnostics diagnostics = {0};
	struct network_event event;

	if (network_parse_event(supervisor->lab->network, request->words.words,
				request->words.count, &event, &diagnostics)) {
		event_apply(supervisor->lab, &event);
		channel_send(request->client, (struct message){.value = json_object()});
	} else {
		request_refuse_words(request, &diagnostics);
	}
	diagnostics_free(&diagnostics);
}

static bool network_has_gateway(const struct network *network)
{
	for (size_t router = 0; router < network->router_count; router++)
		if (network->routers[router].gateway)
			return true;
	return false;
}

/* Hands over the namespaces, in the order in which to enter them. */
static void serve_exec(struct supervisor *supervisor, const struct request *request)
{
	static const char *const shared[] = {"user", "mnt", "pid"};
	const struct lab *lab = supervisor->lab;
	const char *name = request->words.count > 0 ? request->words.words[0] : "";
	size_t router = network_find_router(lab->network, name);
	bool host = router == NETWORK_NOWHERE || field_is_true(request->value, "host");

	if (router == NETWORK_NOWHERE &&
	    !(strcmp(name, "internet") == 0 && network_has_gateway(lab->network))) {
		struct keywords names = {lab->network->routers, lab->network->router_count,
					 sizeof(lab->network->routers[0])};

		warnx("there is no router '%s'; %s", name, keywords_hint(names, name).text);
		request_refuse(request, EXIT_USAGE);
		return;
	}
	struct message reply = {.value = json_pack("{s:s}", "directory",
						   router == NETWORK_NOWHERE
							   ? LAB_DIRECTORY
							   : router_path(router, "").text)};
	for (size_t i = 0; i < COUNT_OF(shared); i++)
		reply.fds[reply.fd_count++] =
			open(text_format("/proc/self/ns/%s", shared[i]).text, O_RDONLY | O_CLOEXEC);
	reply.fds[reply.fd_count++] = host ? host_netns(lab, router) : lab->routers[router].netns;
	channel_send(request->client, reply);
	for (size_t i = 0; i < COUNT_OF(shared); i++)
		close(reply.fds[i]);
}

/* In a process of its own, which may change its copy of the network but only read the lab. */
static void load_measure(const struct supervisor *supervisor, const struct request *request)
{
	struct network network = *supervisor->lab->network;
	struct diagnostics diagnostics = {0};
	struct network_demand demand;
	json_int_t duration_us, warm_up_us, interval_us;
	double scale;

	if (json_unpack((json_t *)request->value, "{s:F,s:I,s:I,s:I}", "scale", &scale,
			"duration_us", &duration_us, "warm_up_us", &warm_up_us, "interval_us",
			&interval_us) < 0)
		return;
	network.event_count = 0;
	if (request->words.count > 0) {
		if (!network_parse_demand(&network, request->words.words, request->words.count,
					  &demand, &diagnostics)) {
			request_refuse_words(request, &diagnostics);
			return;
		}
		network.demands = &demand;
		network.demand_count = 1;
	}
	network_scale_demands(&network, scale);

	struct measurement measurement = {
		.lab = supervisor->lab,
		.plan = {.demands = network.demands,
			 .demand_count = network.demand_count,
			 .serial = supervisor->serial,
			 .duration_us = (uint64_t)duration_us},
		.warm_up_us = (uint64_t)warm_up_us,
		.interval_us = (uint64_t)interval_us,
		.client = request->client,
	};
	traffic_validate(&measurement.plan);
	channel_send(request->client, (struct message){.value = measurement_run(&measurement)});
}

/* The supervisor carries on meanwhile, so that links can be changed under load. */
static void serve_load(struct supervisor *supervisor, const struct request *request)
{
	if (process_fork(NETNS_HOME, NULL) == 0) {
		load_measure(supervisor, request);
		_exit(0);
	}
	supervisor->serial += request->words.count > 0 ? 1 : supervisor->lab->network->demand_count;
}

/* The client sees its socket close. The kernel ends every other process, and the namespaces. */
static void serve_down(struct supervisor *supervisor, const struct request *request)
{
	(void)supervisor;
	(void)request;
	_exit(0);
}

static const struct {
	const char *name;
	void (*serve)(struct supervisor *supervisor, const struct request *request);
} services[] = {
	{"status", serve_status}, {"event", serve_event}, {"exec", serve_exec},
	{"load", serve_load},	  {"down", serve_down},
};

static void supervisor_serve(struct supervisor *supervisor, int client)
{
	struct timeval patience = {.tv_sec = CLIENT_PATIENCE_S};

	setsockopt(client, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience));
	setsockopt(client, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof(patience));
	struct message message = channel_receive(client);
	struct request request = {.client = client, .value = message.value};
	const char *name = json_string_value(json_object_get(message.value, "request"));
	const json_t *words = json_object_get(message.value, "words");
	size_t service = name ? keywords_find(KEYWORDS(services), name) : KEYWORD_NONE;

	request.words.words = xcalloc(json_array_size(words), sizeof(char *));
	for (size_t i = 0; json_is_string(json_array_get(words, i)); i++)
		request.words.words[request.words.count++] =
			(char *)json_string_value(json_array_get(words, i));
	if (service != KEYWORD_NONE && message.fd_count == 1) {
		dup2(message.fds[0], STDERR_FILENO);
		services[service].serve(supervisor, &request);
		dup2(STDOUT_FILENO, STDERR_FILENO);
	}
	free(request.words.words);
	message_free(&message);
}

static void *array_share(void *array, size_t count, size_t size)
{
	void *shared = memcpy(memory_shared(count * size), array, count * size);

	free(array);
	return shared;
}

/* Puts the lab's state in shared memory, so that a `load` process sees later changes. */
static void lab_share(struct lab *lab)
{
	lab->routers = array_share(lab->routers, lab->network->router_count, sizeof(*lab->routers));
	lab->links = array_share(lab->links, lab->network->link_count, sizeof(*lab->links));
	lab->ends = array_share(lab->ends, lab->end_count, sizeof(*lab->ends));
}

static void supervisor_main(void *context)
{
	struct supervisor *supervisor = context;

	close(supervisor->ready[0]);
	lab_share(supervisor->lab);
	topology_build(supervisor->lab);
	daemons_start(supervisor->lab);
	relay_begin(supervisor->lab->relay, clock_us());
	progress("%s", "");
	sandbox_detach();
	channel_send(supervisor->ready[1],
		     (struct message){.value = status_build(supervisor->lab)});
	for (;;) {
		struct pollfd listener = {.fd = supervisor->listener, .events = POLLIN};
		bool called = poll(&listener, 1, REAP_INTERVAL_MS) > 0;

		daemons_reap(supervisor->lab);
		int client = called ? accept4(supervisor->listener, NULL, NULL, SOCK_CLOEXEC) : -1;
		if (client < 0)
			continue;
		if (channel_peer_is_us(client))
			supervisor_serve(supervisor, client);
		close(client);
	}
}

int command_up(const struct options *options)
{
	struct network network;
	struct lab lab;

	experiment_open(&lab, &network, options->arguments.words[0], options);
	struct supervisor supervisor = {.lab = &lab, .listener = channel_listen(options->name)};
	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, supervisor.ready) < 0)
		err(1, "cannot open a socket");
	pid_t pid = sandbox_start(supervisor_main, &supervisor);
	close(supervisor.ready[1]);
	json_t *status = channel_receive(supervisor.ready[0]).value;
	experiment_free(&lab, &network);
	if (!status) {
		process_wait(pid);
		return 1;
	}
	if (options->json)
		print_json(status);
	else
		print_status(status);
	json_decref(status);
	return 0;
}
