/* The simulator's event queue, as a binary heap. */
#include "sim/engine/agenda.h"

#include <stdlib.h>

static bool entry_before(const struct agenda_entry *a, const struct agenda_entry *b)
{
	return a->at_ns != b->at_ns ? a->at_ns < b->at_ns : a->order < b->order;
}

void agenda_add(struct agenda *agenda, struct agenda_entry entry)
{
	if (agenda->count == agenda->capacity) {
		agenda->capacity = 2 * agenda->capacity + 64;
		agenda->heap = xreallocarray(agenda->heap, agenda->capacity, sizeof(entry));
	}
	entry.order = agenda->added++;

	size_t hole = agenda->count++;

	while (hole > 0 && entry_before(&entry, &agenda->heap[(hole - 1) / 2])) {
		agenda->heap[hole] = agenda->heap[(hole - 1) / 2];
		hole = (hole - 1) / 2;
	}
	agenda->heap[hole] = entry;
}

bool agenda_take(struct agenda *agenda, uint64_t until_ns, struct agenda_entry *entry)
{
	struct agenda_entry *heap = agenda->heap;

	if (agenda->count == 0 || heap[0].at_ns > until_ns)
		return false;
	*entry = heap[0];

	const struct agenda_entry last = heap[--agenda->count];
	size_t hole = 0;

	for (size_t child = 1; child < agenda->count; child = 2 * hole + 1) {
		if (child + 1 < agenda->count && entry_before(&heap[child + 1], &heap[child]))
			child++;
		if (!entry_before(&heap[child], &last))
			break;
		heap[hole] = heap[child];
		hole = child;
	}
	heap[hole] = last;
	return true;
}

void agenda_free(struct agenda *agenda)
{
	for (size_t i = 0; i < agenda->count; i++) {
		if (agenda->heap[i].owned)
			free(agenda->heap[i].subject);
	}
	free(agenda->heap);
}
