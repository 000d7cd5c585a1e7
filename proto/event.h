/* Formats log events and passes them to the driver. */
#ifndef PROTO_EVENT_H
#define PROTO_EVENT_H

#include "lib/util.h"
#include "proto/router.h"

/* Warnings of one kind share a rate limit. */
enum warning {
	WARNING_REJECT, /* plus an enum reject */
	WARNING_DESTINATIONS = WARNING_REJECT + REJECT_COUNT,
	WARNING_PREFIXES,
	WARNING_ID_CLASH,
	WARNING_ONE_WAY,
	WARNING_COUNT
};

PRINTF_LIKE(4, 5)
void event_log(const struct router *router, enum event_level level, const char *kind,
	       const char *format, ...);

/* A warning that neighbours can trigger, so limited to one of each kind in ten seconds. */
PRINTF_LIKE(4, 5)
void event_warn(struct router *router, enum warning warning, const char *kind, const char *format,
		...);

#endif
