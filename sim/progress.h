/* One line on standard error that shows how far a long job has come, if that is a terminal. */
#ifndef SIM_PROGRESS_H
#define SIM_PROGRESS_H

#include <stdbool.h>

#include "lib/util.h"

struct progress {
	uint64_t due_us; /* of the next update; NEVER_US without a terminal */
	bool shown;
};

/* A job that ends quickly shows nothing. */
struct progress progress_start(void);
/* Cheap enough to call at every step: most calls are dropped. */
PRINTF_LIKE(2, 3)
void progress_show(struct progress *progress, const char *format, ...);
void progress_clear(struct progress *progress);

#endif
