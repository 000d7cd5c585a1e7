/* The simulator's event queue. Entries of equal time keep their order, so that runs repeat. */
#ifndef SIM_ENGINE_AGENDA_H
#define SIM_ENGINE_AGENDA_H

#include <stdbool.h>

#include "lib/util.h"

/* A packet takes 1.2 us at 10 Gbit/s, so the simulator's own clock is finer than the routers'. */
struct world;

struct agenda_entry {
	uint64_t at_ns;
	void (*action)(struct world *world, void *subject);
	void *subject;
	bool owned; /* the action owns `subject`; if it never runs, the agenda frees it */
	uint64_t order;
};

/* Starts zeroed. */
struct agenda {
	struct agenda_entry *heap;
	size_t count;
	size_t capacity;
	uint64_t added;
};

void agenda_add(struct agenda *agenda, struct agenda_entry entry);
/* Takes out the earliest entry, unless it is later than `until_ns`. */
bool agenda_take(struct agenda *agenda, uint64_t until_ns, struct agenda_entry *entry);
void agenda_free(struct agenda *agenda);

#endif
