/* The commands of the control socket. */
#include <string.h>

#include "daemon/control/metrics.h"
#include "daemon/control/report.h"
#include "daemon/control/server.h"
#include "daemon/uplink/report.h"
#include "kernel/host/lookup.h"

#define LINE_SIZE_MAX 256

static void show_status(struct control *control, struct reply *reply)
{
	reply_data(reply, report_status(&control->view));
	reply_end(reply, true);
}

/* Sent in one slice, so that the list is consistent. max-neighbors bounds its length. */
static void send_list(struct control *control, struct reply *reply, report_item *report)
{
	json_t *item;

	for (size_t i = 0; (item = report(&control->view, i)) != NULL; i++)
		reply_data(reply, item);
	reply_end(reply, true);
}

static void examine(struct control *control, struct reply *reply)
{
	control->examine(control->context);
	send_list(control, reply, report_finding);
}

static void next_destination(struct control *control, struct reply *reply)
{
	json_t *destination = report_destination(&control->view, reply->cursor++);

	if (destination != NULL)
		reply_data(reply, destination);
	else
		reply_end(reply, true);
}

static void next_route(struct control *control, struct reply *reply)
{
	struct route_view route;

	if (view_next_route(control->view.router, &reply->cursor, &route))
		reply_data(reply, report_route(&control->view, &route));
	else
		reply_end(reply, true);
}

static void next_config_line(struct control *control, struct reply *reply)
{
	if (reply->cursor > 0 && reply->reloads != control->settings->reloads) {
		reply_fail(reply, "the config was reloaded meanwhile; ask again");
		return;
	}
	reply->reloads = control->settings->reloads;

	const char *line = settings_text(control->settings, control->loop) + reply->cursor;
	const size_t length = strcspn(line, "\n");

	if (line[length] != '\0')
		reply_text(reply, "%.*s", (int)length, line);
	else
		reply_end(reply, true);
	reply->cursor += length + 1;
}

static void explain(struct control *control, struct reply *reply, const char *argument)
{
	struct address address;
	struct route_view route;

	if (!address_parse(&address, argument)) {
		reply_fail(reply, "'%s' is not an IPv4 or IPv6 address", argument);
		return;
	}

	const bool announced = view_lookup(control->view.router, &address, &route);

	if (!announced)
		route = (struct route_view){.prefix = prefix_of(&address, 0)};

	json_t *exits =
		route.prefix.length == 0 ? report_exits(control->view.uplinks, &address) : NULL;

	if (!announced && exits == NULL) {
		reply_fail(reply,
			   "no route to %s: no router announces a prefix that holds it; the "
			   "kernel has: %s",
			   argument,
			   lookup_address(kernel_host(control->view.kernel), &address).text.text);
		return;
	}

	json_t *explanation = report_explanation(&control->view, &address, &route);

	/* The exit depends on a connection's mark, so a kernel route lookup would mislead. */
	if (exits != NULL) {
		json_object_set_new(explanation, "exits", exits);
		json_object_set_new(explanation, "kernel", json_null());
	}
	if (json_array_size(json_object_get(explanation, "nexthops")) == NEXTHOPS_MAX)
		reply_message(reply,
			      "a route has at most %d next hops; no further neighbor is used",
			      NEXTHOPS_MAX);
	reply_data(reply, explanation);
	reply_end(reply, true);
}

static void monitor(struct control *control, struct reply *reply)
{
	(void)control;
	reply->follows_events = true;
	reply_data(reply, report_event(&(struct router_event){EVENT_INFO, "monitor",
							      "following the daemon's events"}));
}

static void reload(struct control *control, struct reply *reply)
{
	struct diagnostics diagnostics = {0};
	const bool applied = control->reload(control->context, &diagnostics);

	for (size_t i = 0; i < diagnostics.count; i++)
		reply_message(reply, "%s", diagnostics.items[i].text);
	if (applied)
		reply_text(reply, "reloaded %s", control->settings->path);
	else
		reply_message(reply, "the reload failed, and nothing has changed");
	reply_end(reply, applied);
	diagnostics_free(&diagnostics);
}

/* False if the name is not that of an interface in use, an uplink, or a link that was drained. */
static bool drain_interface(struct interfaces *interfaces, const char *name, bool drained)
{
	const struct interface *interface = interfaces->list;

	while (interface != NULL && strcmp(interface->name, name) != 0)
		interface = interface->next;
	if (interface == NULL && !drain_holds(&interfaces->drains, name) &&
	    uplink_find(&interfaces->config->uplinks, name) == NULL)
		return false;
	drain_set(&interfaces->drains, name, drained);
	if (interface != NULL)
		interface_apply_drain(interface);
	return true;
}

static void set_drained(struct control *control, struct reply *reply, const char *name,
			bool drained)
{
	const struct drains *drains = &control->interfaces->drains;
	const char *subject = name[0] != '\0' ? "interface " : "this router";
	const char *outcome =
		drained ? "is drained: it is used only as a last resort" : "is no longer drained";

	if (name[0] == '\0') {
		router_drain(control->interfaces->router, 0, drained);
	} else if (!drain_interface(control->interfaces, name, drained)) {
		reply_fail(reply,
			   "the daemon has no interface '%s'; see: show interfaces, show uplinks",
			   name);
		return;
	}
	loop_wake(control->loop);
	log_event(control->log, EVENT_INFO, drained ? "drain" : "undrain", "%s%s %s", subject, name,
		  outcome);
	reply_text(reply, "%s%s %s", subject, name, outcome);
	for (size_t i = 0; !drained && i < drains->count; i++)
		reply_text(reply, "interface %s is still drained", drains->names[i]);
	reply_end(reply, true);
}

static void drain(struct control *control, struct reply *reply, const char *argument)
{
	set_drained(control, reply, argument, true);
}

static void undrain(struct control *control, struct reply *reply, const char *argument)
{
	set_drained(control, reply, argument, false);
}

/* A command answers at once, in slices, or with a list. */
static const struct command {
	const char *words;
	void (*run)(struct control *control, struct reply *reply);
	void (*run_with)(struct control *control, struct reply *reply, const char *argument);
	void (*next_item)(struct control *control, struct reply *reply);
	report_item *list;
} commands[] = {
	{"show status", .run = show_status},
	{"show interfaces", .list = report_interface},
	{"show neighbors", .list = report_neighbor},
	{"show uplinks", .list = report_uplink},
	{"show destinations", .next_item = next_destination},
	{"show routes", .next_item = next_route},
	{"show config", .next_item = next_config_line},
	{"show metrics", .run = metrics_write},
	{"doctor", .run = examine},
	{"explain", .run_with = explain},
	{"monitor", .run = monitor},
	{"reload", .run = reload},
	{"drain", .run_with = drain},
	{"undrain", .run_with = undrain},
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
	if (command->run_with != NULL && line[length] == ' ' && line[length + 1] != '\0')
		return line + length + 1;
	return NULL;
}

static void run_line(struct control *control, struct reply *reply, const char *line)
{
	for (const struct command *command = commands; command < commands + COUNT_OF(commands);
	     command++) {
		const char *argument = argument_of(command, line);

		if (argument == NULL)
			continue;
		reply->next_item = command->next_item;
		if (command->run != NULL)
			command->run(control, reply);
		if (command->run_with != NULL)
			command->run_with(control, reply, argument);
		if (command->list != NULL)
			send_list(control, reply, command->list);
		return;
	}
	reply_fail(reply, "mindelayd %s has no command '%s'", PACKAGE_VERSION, line);
}

bool command_handle(struct control *control, const char *bytes, size_t size, struct reply *reply)
{
	const char *end = memchr(bytes, '\n', min_u64(size, LINE_SIZE_MAX));
	char line[LINE_SIZE_MAX] = "";

	if (end == NULL && size < LINE_SIZE_MAX)
		return false;
	if (end == NULL || memchr(bytes, '\0', (size_t)(end - bytes)) != NULL) {
		reply_fail(reply, "a request is one line of text, of under %d bytes",
			   LINE_SIZE_MAX);
		return true;
	}
	memcpy(line, bytes, (size_t)(end - bytes));
	run_line(control, reply, line);
	return true;
}
