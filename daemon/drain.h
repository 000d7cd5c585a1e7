/* The interfaces that the operator has drained. A name stays drained when its link is recreated. */
#ifndef DAEMON_DRAIN_H
#define DAEMON_DRAIN_H

#include <stdbool.h>

#include "lib/util.h"

/* Starts zeroed. */
struct drains {
	char **names;
	size_t count;
};

void drain_set(struct drains *drains, const char *name, bool drained);
bool drain_holds(const struct drains *drains, const char *name);
void drains_free(struct drains *drains);

#endif
