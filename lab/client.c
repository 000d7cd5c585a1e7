/* The commands that act on a lab that is up. */
#include <err.h>
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lab/channel.h"
#include "lab/command.h"
#include "lab/print.h"

static json_t *request_new(const char *name, const char *first, char *const *words, size_t count)
{
	json_t *list = json_array();

	if (first)
		json_array_append_new(list, json_string(first));
	for (size_t i = 0; i < count; i++)
		if (json_array_append_new(list, json_string(words[i])) < 0)
			usage_error("'%s' is not UTF-8", words[i]);
	return json_pack("{s:s,s:o}", "request", name, "words", list);
}

/* The lab writes its progress and its errors straight to our standard error. */
static void request_send(int channel, json_t *request)
{
	channel_send(channel, (struct message){request, {STDERR_FILENO}, 1});
}

/* Exits unless the lab did as asked. */
static struct message lab_ask(const struct options *options, json_t *request)
{
	int channel = channel_connect(options->name);

	request_send(channel, request);
	struct message reply = channel_receive(channel);
	close(channel);
	if (!reply.value)
		errx(1, "the lab did not finish the command");
	if (json_object_get(reply.value, "exit"))
		exit((int)field_figure(reply.value, "exit"));
	return reply;
}

int command_status(const struct options *options)
{
	struct message reply = lab_ask(options, request_new("status", NULL, NULL, 0));

	if (options->json)
		print_json(reply.value);
	else
		print_status(reply.value);
	message_free(&reply);
	return 0;
}

static int event_send(const struct options *options, const char *subject)
{
	struct message reply =
		lab_ask(options, request_new("event", subject, options->arguments.words,
					     options->arguments.count));

	message_free(&reply);
	return 0;
}

int command_link(const struct options *options)
{
	return event_send(options, "link");
}

int command_router(const struct options *options)
{
	return event_send(options, "router");
}

int command_load(const struct options *options)
{
	json_t *request =
		request_new("load", NULL, options->arguments.words, options->arguments.count);

	json_object_update_new(request, json_pack("{s:f,s:I,s:I,s:I}", "scale", options->scale,
						  "duration_us", (json_int_t)options->duration_us,
						  "warm_up_us", (json_int_t)options->warm_up_us,
						  "interval_us", (json_int_t)options->interval_us));
	struct message reply = lab_ask(options, request);
	result_print(reply.value, options);
	message_free(&reply);
	return 0;
}

/* The user namespace is our own if root made the lab, and the kernel refuses to enter that. */
static void namespaces_enter(const struct message *reply)
{
	struct stat ours, theirs;
	bool same_user = stat("/proc/self/ns/user", &ours) == 0 &&
			 fstat(reply->fds[0], &theirs) == 0 && ours.st_ino == theirs.st_ino;
	int folder = open(".", O_PATH | O_CLOEXEC);
	char *path = getcwd(NULL, 0);

	for (size_t i = same_user ? 1 : 0; i < reply->fd_count; i++)
		if (setns(reply->fds[i], 0) < 0)
			err(1, "cannot enter the lab");
	/* The lab has its own /run, so the working directory's path may not exist there. */
	if ((!path || chdir(path) < 0) && fchdir(folder) < 0)
		warn("cannot keep the working folder");
	free(path);
	close(folder);
}

int command_exec(const struct options *options)
{
	json_t *request = request_new("exec", NULL, options->arguments.words, 1);
	const char *shell[] = {getenv("SHELL") ? getenv("SHELL") : "/bin/sh", NULL};
	const char *const *argv = (const char *const *)options->arguments.words + 1;

	if (*argv && strcmp(*argv, "--") == 0)
		argv++;
	json_object_set_new(request, "host", json_boolean(options->host));
	struct message reply = lab_ask(options, request);
	namespaces_enter(&reply);

	/* Only a child enters the lab's PID namespace, which also makes it end with the lab. */
	pid_t pid = fork();
	if (pid < 0)
		err(1, "cannot start a process");
	if (pid == 0) {
		prctl(PR_SET_PDEATHSIG, SIGKILL);
		mounts_isolate(json_string_value(json_object_get(reply.value, "directory")));
		process_exec(*argv ? argv : shell);
	}
	/* The terminal sends these to the child as well. */
	signal(SIGINT, SIG_IGN);
	signal(SIGQUIT, SIG_IGN);
	message_free(&reply);
	_exit(process_wait(pid));
}

int command_down(const struct options *options)
{
	int channel = channel_connect(options->name);

	request_send(channel, request_new("down", NULL, NULL, 0));
	struct message reply = channel_receive(channel);
	message_free(&reply);
	close(channel);
	channel_await_end(options->name);
	return 0;
}
