/* The log on standard error, which never makes routing wait. */
#include "daemon/log.h"

#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <syslog.h>
#include <time.h>
#include <unistd.h>

#include "lib/printable.h"

/* Below PIPE_BUF even when escaped, so that a pipe that polls as writable takes a whole line. */
#define TEXT_SIZE 960

static const struct {
	const char *name;
	int priority;
	const char *prefix;
} levels[] = {
	[EVENT_DEBUG] = {"debug", LOG_DEBUG, "debug: "},
	[EVENT_INFO] = {"info", LOG_INFO, ""},
	[EVENT_WARNING] = {"warning", LOG_WARNING, "warning: "},
	[EVENT_ERROR] = {"error", LOG_ERR, "error: "},
};

/* JOURNAL_STREAM is inherited, so it counts only if it names our own standard error. */
static bool stderr_is_journal(void)
{
	const char *stream = getenv("JOURNAL_STREAM");
	struct stat status;

	return stream != NULL && fstat(STDERR_FILENO, &status) == 0 &&
	       strcmp(stream,
		      text_format("%ju:%ju", (uintmax_t)status.st_dev, (uintmax_t)status.st_ino)
			      .text) == 0;
}

struct log log_open(bool verbose)
{
	/* If standard error is closed, a socket will get its number, and must not get the log. */
	const int descriptor = fcntl(STDERR_FILENO, F_GETFD) >= 0 ? STDERR_FILENO : -1;

	return (struct log){
		.descriptor = descriptor, .verbose = verbose, .journal = stderr_is_journal()};
}

const char *log_level_name(enum event_level level)
{
	return levels[level].name;
}

struct phrase log_time(void)
{
	char seconds[32];
	struct timespec now;
	struct tm fields;

	clock_gettime(CLOCK_REALTIME, &now);
	strftime(seconds, sizeof(seconds), "%FT%T", gmtime_r(&now.tv_sec, &fields));
	return text_format("%s.%03ldZ", seconds, now.tv_nsec / 1000000);
}

/* Polls first, because O_NONBLOCK would also affect a shell that shares the descriptor. */
static bool try_line(const struct log *log, int priority, const char *prefix, const char *text)
{
	struct pollfd output = {.fd = log->descriptor, .events = POLLOUT};

	if (poll(&output, 1, 0) == 0)
		return false;
	if (log->journal)
		return dprintf(log->descriptor, "<%d>%s%s\n", priority, prefix, text) > 0;
	return dprintf(log->descriptor, "%s %s%s\n", log_time().text, prefix, text) > 0;
}

static void write_line(struct log *log, int priority, const char *prefix, const char *text)
{
	if (log->lines_lost > 0 &&
	    try_line(log, LOG_WARNING, levels[EVENT_WARNING].prefix,
		     text_format("%zu lines are missing here: the log was full", log->lines_lost)
			     .text))
		log->lines_lost = 0;
	if (!try_line(log, priority, prefix, text))
		log->lines_lost++;
}

void log_event(struct log *log, enum event_level level, const char *kind, const char *format, ...)
{
	va_list arguments;
	char bytes[TEXT_SIZE];

	va_start(arguments, format);
	if (vsnprintf(bytes, sizeof(bytes), format, arguments) >= TEXT_SIZE)
		memcpy(bytes + TEXT_SIZE - sizeof("..."), "...", sizeof("..."));
	va_end(arguments);

	char *text = text_printable(bytes);

	if (level != EVENT_DEBUG || log->verbose)
		write_line(log, levels[level].priority, levels[level].prefix, text);
	if (log->observer != NULL)
		log->observer(log->context, &(struct router_event){level, kind, text});
	free(text);
}

void log_diagnostics(struct log *log, const struct diagnostics *diagnostics)
{
	for (size_t i = 0; i < diagnostics->count; i++) {
		const struct diagnostic *item = &diagnostics->items[i];

		write_line(log, item->warning ? LOG_WARNING : LOG_ERR, "", item->text);
	}
}
