/* `top`: links, queues and shares, redrawn until the user quits. */
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/signalfd.h>
#include <termios.h>
#include <unistd.h>

#include "ctl/commands.h"
#include "ctl/json.h"
#include "ctl/order.h"

#define REFRESH_MS 500

#define SCREEN_ENTER "\033[?1049h\033[?25l\033[?7l" /* other screen, no cursor, no wrapping */
#define SCREEN_LEAVE "\033[?7h\033[?25h\033[?1049l"
#define CURSOR_HOME "\033[H"
#define CLEAR_LINE "\033[2K"
#define CLEAR_REST "\033[J"

static void print_heading(FILE *out, const struct answer *answer)
{
	json_t *status = answer->body.count > 0 ? json_loads(answer->body.items[0], 0, NULL) : NULL;

	fprintf(out, "router %s  %s  %s  up %s  %.0f prefixes\n", field_text(status, "router_id"),
		format_state(status).text, field_text(status, "algorithm"),
		cell_of(status, "uptime_s", format_age).text, field_number(status, "prefixes"));
	json_decref(status);
}

static void print_links(FILE *out, const struct answer *answer)
{
	static const struct column columns[] = {
		{"INTERFACE", "name", .format = format_text},
		{"STATE", .format = format_state},
		{"LOAD", "load_bps", format_rate, .right = true},
		{"BANDWIDTH", "bandwidth_bps", format_rate, .right = true},
		{"USE", "utilization", format_percentage, .right = true},
		{"", "utilization", .format = format_bar},
		{"QUEUE", "queue_ms", format_milliseconds, .right = true},
		{"LOSS", "loss", format_percentage, .right = true},
		{0},
	};

	table_print(out, columns, NULL, &answer->body);
}

static const struct part {
	const char *topic;
	const char *order; /* NULL: it is not a list */
	answer_printer *print;
	bool optional; /* left out of the text output while it is empty */
} parts[] = {
	{"status", NULL, .print = print_heading},
	{"interfaces", "name", .print = print_links},
	{"uplinks", "name", print_uplinks, .optional = true},
	{"neighbors", "interface", .print = print_neighbors},
	{"destinations", "destination", .print = print_destinations},
};

static void print_part(FILE *out, const struct part *part, const struct answer *answer, bool json)
{
	if (!json && part->optional && answer->body.count == 0)
		return;
	if (!json) {
		fputs(part == parts ? "" : "\n", out);
		part->print(out, answer);
		return;
	}
	fprintf(out, "%s\"%s\": ", part == parts ? "{" : ",", part->topic);
	(part->order != NULL ? json_print_array : json_print_object)(out, answer);
	fputs(part == &parts[COUNT_OF(parts) - 1] ? "}\n" : "", out);
}

/* NULL on failure; otherwise free() it. */
static char *make_frame(const struct invocation *invocation)
{
	char *frame = NULL;
	size_t size;
	FILE *out = open_memstream(&frame, &size);
	bool ok = out != NULL;

	for (const struct part *part = parts; ok && part < parts + COUNT_OF(parts); part++) {
		struct answer answer;

		ok = client_ask(invocation, text_format("show %s", part->topic).text, &answer);
		if (ok && part->order != NULL)
			lines_sort(&answer.body, part->order);
		if (ok)
			print_part(out, part, &answer, invocation->json);
		answer_free(&answer);
	}
	if (out != NULL)
		fclose(out);
	if (ok)
		return frame;
	free(frame);
	return NULL;
}

static void draw(const char *frame)
{
	struct winsize window = {0};

	ioctl(STDOUT_FILENO, TIOCGWINSZ, &window);
	fputs(CURSOR_HOME, stdout);
	for (int rows = window.ws_row > 0 ? window.ws_row : 24; rows > 1 && *frame != '\0';
	     rows--) {
		const size_t length = strcspn(frame, "\n");

		printf(CLEAR_LINE "%.*s\n", (int)length, frame);
		frame += length + (frame[length] != '\0');
	}
	printf(CLEAR_REST "%sq quits", *frame != '\0' ? "(more than fits)  " : "");
	fflush(stdout);
}

/* Signals come as input, so that the terminal is restored however this ends. */
static int catch_signals(void)
{
	sigset_t signals;

	sigemptyset(&signals);
	sigaddset(&signals, SIGINT);
	sigaddset(&signals, SIGTERM);
	sigaddset(&signals, SIGQUIT);
	sigaddset(&signals, SIGTSTP);
	sigprocmask(SIG_BLOCK, &signals, NULL);
	return signalfd(-1, &signals, SFD_CLOEXEC);
}

static bool user_quits(int signals, bool keyboard)
{
	struct pollfd inputs[] = {{signals, POLLIN, 0}, {keyboard ? STDIN_FILENO : -1, POLLIN, 0}};
	char key;

	if (poll(inputs, COUNT_OF(inputs), REFRESH_MS) <= 0)
		return false;
	return inputs[0].revents != 0 || read(STDIN_FILENO, &key, 1) != 1 || key == 'q' ||
	       key == 'Q';
}

/* Takes over the first frame. False if the daemon stopped answering. */
static bool watch(const struct invocation *invocation, char *frame)
{
	const int signals = catch_signals();
	struct termios saved;
	const bool keyboard = tcgetattr(STDIN_FILENO, &saved) == 0;

	if (keyboard) {
		struct termios raw = saved;

		raw.c_lflag &= ~(tcflag_t)(ICANON | ECHO);
		tcsetattr(STDIN_FILENO, TCSANOW, &raw);
	}
	fputs(SCREEN_ENTER, stdout);

	bool quit = false;

	while (frame != NULL) {
		draw(frame);
		free(frame);
		quit = user_quits(signals, keyboard);
		frame = quit ? NULL : make_frame(invocation);
	}
	fputs(SCREEN_LEAVE, stdout);
	fflush(stdout);
	if (keyboard)
		tcsetattr(STDIN_FILENO, TCSANOW, &saved);
	close(signals);
	/* The first error message was on the alternate screen, which is now gone. */
	return quit || complain("mindelayd at %s has stopped answering", invocation->socket_path);
}

bool top_run(const struct invocation *invocation, const char *argument)
{
	char *frame = make_frame(invocation);

	(void)argument;
	if (frame == NULL)
		return false;
	if (!invocation->json && isatty(STDOUT_FILENO))
		return watch(invocation, frame);
	fputs(frame, stdout);
	free(frame);
	return true;
}
