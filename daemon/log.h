/* The log on standard error, which never makes routing wait. */
#ifndef DAEMON_LOG_H
#define DAEMON_LOG_H

#include "lib/diagnostics.h"
#include "lib/phrase.h"
#include "proto/router.h"

struct log {
	int descriptor; /* -1: events go only to the observer */
	bool verbose;
	bool journal;	   /* the journal adds the time, and reads the level from a prefix */
	size_t lines_lost; /* since the last line that could be written */

	/* Is shown every event, whatever its level. May be NULL. */
	void (*observer)(void *context, const struct router_event *event);
	void *context;
};

struct log log_open(bool verbose);

PRINTF_LIKE(4, 5)
void log_event(struct log *log, enum event_level level, const char *kind, const char *format, ...);

/* Logs why the daemon cannot start. Returns false. */
#define log_failure(log, ...) (log_event(log, EVENT_ERROR, "error", __VA_ARGS__), false)

void log_diagnostics(struct log *log, const struct diagnostics *diagnostics);

const char *log_level_name(enum event_level level);

/* The time of day in RFC 3339's form, in UTC. */
struct phrase log_time(void);

#endif
