/* The commands of the control socket. */
#include "daemon/control/command.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/control/metrics.h"
#include "daemon/control/report.h"
#include "daemon/drain.h"
#include "daemon/settings.h"
#include "daemon/uplink/report.h"
#include "daemon/worker.h"
#include "kernel/host/lookup.h"

#define LINE_SIZE_MAX 256
#define MONITOR_BACKLOG_BYTES 65536

static void show_status(struct daemon *daemon, struct reply *reply, const char *argument)
{
	(void)argument;
	reply_data(reply, report_status(daemon));
	reply_end(reply, true);
}

/* All in one slice, so that the list is of one moment. max-neighbors bounds it. */
static void send_list(struct daemon *daemon, struct reply *reply, report_item *report)
{
	json_t *item;

	for (size_t i = 0; (item = report(daemon, i)) != NULL; i++)
		reply_data(reply, item);
	reply_end(reply, true);
}

static void show_interfaces(struct daemon *daemon, struct reply *reply, const char *argument)
{
	(void)argument;
	send_list(daemon, reply, report_interface);
}

static void show_neighbors(struct daemon *daemon, struct reply *reply, const char *argument)
{
	(void)argument;
	send_list(daemon, reply, report_neighbor);
}

static void show_uplinks(struct daemon *daemon, struct reply *reply, const char *argument)
{
	(void)argument;
	send_list(daemon, reply, report_uplink);
}

static void doctor(struct daemon *daemon, struct reply *reply, const char *argument)
{
	(void)argument;
	doctor_examine(daemon);
	send_list(daemon, reply, report_finding);
}

static void show_metrics(struct daemon *daemon, struct reply *reply, const char *argument)
{
	(void)argument;
	metrics_write(daemon, reply);
}

static void slice_destinations(struct daemon *daemon, struct reply *reply)
{
	while (!reply_slice_is_full(reply)) {
		json_t *destination = report_destination(daemon, reply->cursor++);

		if (destination == NULL) {
			reply_end(reply, true);
			return;
		}
		reply_data(reply, destination);
	}
}

static void slice_routes(struct daemon *daemon, struct reply *reply)
{
	struct route_view route;

	while (!reply_slice_is_full(reply)) {
		if (!view_next_route(daemon->router, &reply->cursor, &route)) {
			reply_end(reply, true);
			return;
		}
		reply_data(reply, report_route(daemon, &route));
	}
}

struct printing {
	struct config config;
	char *text;
};

static void print_config(void *argument)
{
	struct printing *printing = argument;
	size_t size;
	FILE *out = open_memstream(&printing->text, &size);

	if (out == NULL)
		abort();
	config_print(&printing->config, out);
	fclose(out);
}

/* One copy serves every client, for it can be megabytes long. */
static const char *config_text(struct daemon *daemon)
{
	if (daemon->config_text == NULL) {
		struct printing printing = {.config = daemon->config};

		/* The text may well be copied to another router. */
		if (daemon->id_derived)
			printing.config.router.router_id = 0;
		worker_run(daemon, print_config, &printing);
		daemon->config_text = printing.text;
	}
	return daemon->config_text;
}

static void slice_config(struct daemon *daemon, struct reply *reply)
{
	if (reply->cursor > 0 && reply->reloads != daemon->reloads) {
		reply_message(reply, "the config was reloaded meanwhile; ask again");
		reply_end(reply, false);
		return;
	}
	reply->reloads = daemon->reloads;
	while (!reply_slice_is_full(reply)) {
		const char *line = config_text(daemon) + reply->cursor;
		const size_t length = strcspn(line, "\n");

		if (line[length] == '\0') {
			reply_end(reply, true);
			return;
		}
		reply_text(reply, "%.*s", (int)length, line);
		reply->cursor += length + 1;
	}
}

static void explain(struct daemon *daemon, struct reply *reply, const char *argument)
{
	struct address address;
	struct route_view route;

	if (!address_parse(&address, argument)) {
		reply_message(reply, "'%s' is not an IPv4 or IPv6 address", argument);
		reply_end(reply, false);
		return;
	}

	const bool announced = view_lookup(daemon->router, &address, &route);

	if (!announced)
		route = (struct route_view){.prefix = prefix_of(&address, 0)};

	json_t *exits = route.prefix.length == 0 ? report_exits(daemon->uplinks, &address) : NULL;

	if (!announced && exits == NULL) {
		reply_message(reply,
			      "no route to %s: no router announces a prefix that holds it; the "
			      "kernel has: %s",
			      argument,
			      lookup_address(kernel_host(daemon->kernel), &address).text.text);
		reply_end(reply, false);
		return;
	}

	json_t *explanation = report_explanation(daemon, &address, &route);

	/* A connection's mark picks its exit, and the kernel cannot be asked before there is one.
	 */
	if (exits != NULL) {
		json_object_set_new(explanation, "exits", exits);
		json_object_set_new(explanation, "kernel", json_null());
	}
	reply_data(reply, explanation);
	reply_end(reply, true);
}

static void monitor(struct daemon *daemon, struct reply *reply, const char *argument)
{
	(void)daemon, (void)argument;
	reply->follows_events = true;
	reply_data(reply, report_event(&(struct router_event){EVENT_INFO, "monitor",
							      "following the daemon's events"}));
}

static void write_event(struct reply *reply, const void *event)
{
	if (evbuffer_get_length(reply->output) > MONITOR_BACKLOG_BYTES) {
		reply->events_lost++;
		return;
	}
	if (reply->events_lost > 0) {
		char text[96];

		snprintf(text, sizeof(text),
			 "%zu events are missing here: they were read too slowly",
			 reply->events_lost);
		reply_data(reply,
			   report_event(&(struct router_event){EVENT_WARNING, "monitor", text}));
		reply->events_lost = 0;
	}
	reply_data(reply, report_event(event));
}

void command_publish(void *server, const struct router_event *event)
{
	server_publish(server, write_event, event);
}

static void reload(struct daemon *daemon, struct reply *reply, const char *argument)
{
	struct diagnostics diagnostics = {0};
	const bool applied = settings_reload(daemon, &diagnostics);

	(void)argument;
	for (size_t i = 0; i < diagnostics.count; i++)
		reply_message(reply, "%s", diagnostics.items[i].text);
	if (applied)
		reply_text(reply, "reloaded %s", daemon->options->config_path);
	else
		reply_message(reply, "the reload failed, and nothing has changed");
	reply_end(reply, applied);
	diagnostics_free(&diagnostics);
}

static void set_drained(struct daemon *daemon, struct reply *reply, const char *name, bool drained)
{
	const char *subject = name[0] != '\0' ? "interface " : "this router";
	const char *outcome =
		drained ? "is drained: it is used only as a last resort" : "is no longer drained";

	if (name[0] == '\0') {
		router_drain(daemon->router, 0, drained);
	} else if (!drain_interface(daemon, name, drained)) {
		reply_message(
			reply,
			"the daemon has no interface '%s'; see: show interfaces, show uplinks",
			name);
		reply_end(reply, false);
		return;
	}
	daemon_wake(daemon);
	log_event(&daemon->log, EVENT_INFO, drained ? "drain" : "undrain", "%s%s %s", subject, name,
		  outcome);
	reply_text(reply, "%s%s %s", subject, name, outcome);
	for (size_t i = 0; !drained && i < daemon->drained_count; i++)
		reply_text(reply, "interface %s is still drained", daemon->drained[i]);
	reply_end(reply, true);
}

static void drain(struct daemon *daemon, struct reply *reply, const char *argument)
{
	set_drained(daemon, reply, argument, true);
}

static void undrain(struct daemon *daemon, struct reply *reply, const char *argument)
{
	set_drained(daemon, reply, argument, false);
}

/* A command answers at once, or in slices. */
static const struct command {
	const char *words;
	bool takes_argument;
	void (*run)(struct daemon *daemon, struct reply *reply, const char *argument);
	void (*slice)(struct daemon *daemon, struct reply *reply);
} commands[] = {
	{"show status", .run = show_status},
	{"show interfaces", .run = show_interfaces},
	{"show neighbors", .run = show_neighbors},
	{"show uplinks", .run = show_uplinks},
	{"show destinations", .slice = slice_destinations},
	{"show routes", .slice = slice_routes},
	{"show config", .slice = slice_config},
	{"show metrics", .run = show_metrics},
	{"doctor", .run = doctor},
	{"explain", .takes_argument = true, .run = explain},
	{"monitor", .run = monitor},
	{"reload", .run = reload},
	{"drain", .takes_argument = true, .run = drain},
	{"undrain", .takes_argument = true, .run = undrain},
};

/* What follows the command's words, which may be nothing; NULL if the line is not this command. */
static const char *argument_of(const struct command *command, const char *line)
{
	const size_t length = strlen(command->words);

	if (strncmp(line, command->words, length) != 0)
		return NULL;
	if (line[length] == '\0')
		return line + length;
	/* An empty name must not turn `drain NAME` into the draining of the whole router. */
	if (command->takes_argument && line[length] == ' ' && line[length + 1] != '\0')
		return line + length + 1;
	return NULL;
}

static void run_line(struct daemon *daemon, struct reply *reply, const char *line)
{
	for (const struct command *command = commands; command < commands + COUNT_OF(commands);
	     command++) {
		const char *argument = argument_of(command, line);

		if (argument == NULL)
			continue;
		reply->next_slice = command->slice;
		if (command->run != NULL)
			command->run(daemon, reply, argument);
		return;
	}
	reply_message(reply, "mindelayd %s has no command '%s'", PACKAGE_VERSION, line);
	reply_end(reply, false);
}

bool command_handle(struct daemon *daemon, const char *bytes, size_t size, struct reply *reply)
{
	const char *end = memchr(bytes, '\n', min_u64(size, LINE_SIZE_MAX));
	char line[LINE_SIZE_MAX] = "";

	if (end == NULL && size < LINE_SIZE_MAX)
		return false;
	if (end == NULL || memchr(bytes, '\0', (size_t)(end - bytes)) != NULL) {
		reply_message(reply, "a request is one line of text, of under %d bytes",
			      LINE_SIZE_MAX);
		reply_end(reply, false);
		return true;
	}
	memcpy(line, bytes, (size_t)(end - bytes));
	run_line(daemon, reply, line);
	return true;
}
