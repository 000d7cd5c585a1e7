/* The daemon's callbacks, and formatted, rate-limited log events sent through them. */
#ifndef KERNEL_REPORTER_H
#define KERNEL_REPORTER_H

#include "kernel/kernel.h"
#include "lib/clock.h"

struct reporter {
	struct kernel_ops ops;
	void *context;
};

/* The rate limit of one kind of warning. */
struct warning_limit {
	uint64_t next_us;
	uint64_t withheld;
};

void reporter_say(const struct reporter *reporter, enum event_level level, const char *kind,
		  const char *format, ...) PRINTF_LIKE(4, 5);

/* At most one a minute, which says how many were withheld since the last. */
void reporter_warn(const struct reporter *reporter, struct warning_limit *limit, const char *kind,
		   const char *format, ...) PRINTF_LIKE(4, 5);

#endif
