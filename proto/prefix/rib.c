/* The origins of each prefix: a hash table by prefix, and a change log for each origin. */
#include "proto/prefix/rib.h"

#include <stdlib.h>

static uint32_t *chain_of(const struct rib *rib, const struct prefix *prefix)
{
	return &rib->chains[prefix_hash(prefix) & (rib->chain_count - 1)];
}

static struct rib_entry *chain_search(const struct rib *rib, uint32_t index,
				      const struct prefix *prefix)
{
	for (; index != 0; index = rib->entries[index].next)
		if (prefix_equal(&rib->entries[index].prefix, prefix))
			return &rib->entries[index];
	return NULL;
}

struct rib_entry *rib_first(const struct rib *rib, const struct prefix *prefix)
{
	return rib->count == 0 ? NULL : chain_search(rib, *chain_of(rib, prefix), prefix);
}

struct rib_entry *rib_next(const struct rib *rib, const struct rib_entry *entry)
{
	return chain_search(rib, entry->next, &entry->prefix);
}

struct rib_entry *rib_find(const struct rib *rib, const struct prefix *prefix, uint32_t origin)
{
	struct rib_entry *entry = rib_first(rib, prefix);

	while (entry != NULL && entry->origin != origin)
		entry = rib_next(rib, entry);
	return entry;
}

bool rib_has_had_length(const struct rib *rib, uint8_t family, uint8_t length)
{
	return rib->has_had_length[family == FAMILY_IPV6][length];
}

static void chain_link(struct rib *rib, uint32_t index)
{
	uint32_t *chain = chain_of(rib, &rib->entries[index].prefix);

	rib->entries[index].next = *chain;
	*chain = index;
}

static void chains_grow(struct rib *rib)
{
	free(rib->chains);
	rib->chain_count = rib->chain_count > 0 ? 2 * rib->chain_count : 16;
	rib->chains = xcalloc(rib->chain_count, sizeof(*rib->chains));
	for (uint32_t index = 1; index < rib->entry_end; index++)
		if (rib->entries[index].origin != 0)
			chain_link(rib, index);
}

static struct rib_entry *entry_new(struct rib *rib, const struct prefix *prefix, uint32_t origin)
{
	const struct rib_entry *sibling = rib_first(rib, prefix);
	const uint32_t installed = sibling != NULL ? sibling->installed : GROUP_NONE;

	while (rib->free == 0 || rib->entries == NULL) {
		rib->entries = array_extend(rib->entries, rib->entry_end, sizeof(*rib->entries));
		rib->free = rib->entry_end++;
	}
	if (rib->count >= rib->chain_count)
		chains_grow(rib);

	const uint32_t index = rib->free;

	rib->free = rib->entries[index].next;
	rib->entries[index] = (struct rib_entry){
		.prefix = *prefix,
		.flags = ENTRY_WITHDRAWN,
		.origin = origin,
		.installed = installed,
	};
	chain_link(rib, index);
	rib->count++;
	rib->has_had_length[prefix->address.family == FAMILY_IPV6][prefix->length] = true;
	return &rib->entries[index];
}

void rib_set_flags(struct rib *rib, struct prefix_list *list, struct rib_entry *entry,
		   uint8_t flags)
{
	if (!(entry->flags & ENTRY_WITHDRAWN)) {
		rib->live_count--;
		list->live_count--;
	}
	entry->flags = flags;
	if (!(entry->flags & ENTRY_WITHDRAWN)) {
		rib->live_count++;
		list->live_count++;
	}
}

struct rib_entry *rib_put(struct rib *rib, struct prefix_list *list,
			  const struct piece_entry *change)
{
	struct rib_entry *entry = rib_find(rib, &change->prefix, list->origin);

	if (list->log_count > 2 * list->count + 16)
		list_compact(rib, list);
	if (entry == NULL) {
		entry = entry_new(rib, &change->prefix, list->origin);
		list->count++;
	}
	rib_set_flags(rib, list, entry, change->flags);
	entry->sequence = change->sequence;
	ARRAY_APPEND(list->log, list->log_count,
		     (struct log_item){change->sequence, (uint32_t)(entry - rib->entries),
				       change->flags & (ENTRY_WITHDRAWN | ENTRY_ANYCAST)});
	return entry;
}

void rib_delete(struct rib *rib, struct prefix_list *list, struct rib_entry *entry)
{
	const uint32_t index = (uint32_t)(entry - rib->entries);
	uint32_t *link = chain_of(rib, &entry->prefix);

	while (*link != index)
		link = &rib->entries[*link].next;
	*link = entry->next;
	rib_set_flags(rib, list, entry, ENTRY_WITHDRAWN);
	*entry = (struct rib_entry){.next = rib->free};
	rib->free = index;
	rib->count--;
	list->count--;
}

struct rib_entry *list_entry(const struct rib *rib, const struct prefix_list *list, size_t nth)
{
	struct rib_entry *entry = &rib->entries[list->log[nth].entry];

	if (entry->origin != list->origin || entry->sequence != list->log[nth].sequence)
		return NULL;
	return entry;
}

size_t list_seek(const struct prefix_list *list, uint32_t after)
{
	size_t low = 0;
	size_t high = list->log_count;

	while (low < high) {
		const size_t middle = low + (high - low) / 2;

		if (list->log[middle].sequence <= after)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

void list_compact(const struct rib *rib, struct prefix_list *list)
{
	size_t kept = 0;

	for (size_t i = 0; i < list->log_count; i++)
		if (list_entry(rib, list, i) != NULL)
			list->log[kept++] = list->log[i];
	list->log_count = kept;
}

void list_renumber(const struct rib *rib, struct prefix_list *list, bool stale)
{
	list_compact(rib, list);
	for (size_t i = 0; i < list->log_count; i++) {
		list->log[i].sequence = stale ? 0 : (uint32_t)i + 1;
		rib->entries[list->log[i].entry].sequence = list->log[i].sequence;
	}
}

void list_omit(struct prefix_list *list, const struct prefix *prefix)
{
	list->omitted += prefix_hash(prefix) | 1;
}

bool list_hear(struct prefix_list *list, uint64_t generation)
{
	if (!generation_newer(generation, list->newest_generation))
		return false;
	list->newest_generation = generation;
	return true;
}

void list_reset(struct prefix_list *list)
{
	free(list->log);
	*list = (struct prefix_list){
		.origin = list->origin,
		.newest_generation = list->newest_generation,
	};
}

bool generation_newer(uint64_t a, uint64_t b)
{
	return a != 0 && (b == 0 || (a != b && a - b < UINT64_C(1) << 63));
}

bool version_before(struct version a, struct version b)
{
	return a.generation == b.generation ? a.sequence < b.sequence
					    : generation_newer(b.generation, a.generation);
}
