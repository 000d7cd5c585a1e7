/* A compact hash table of records keyed by prefix. The number of a record never changes. */
#include "kernel/prefix_table.h"

#include <stdlib.h>
#include <string.h>

#include "lib/util.h"

void prefix_table_free(struct prefix_table *table)
{
	free(table->buckets);
	free(table->records);
	*table = (struct prefix_table){.record_size = table->record_size};
}

void *prefix_table_at(const struct prefix_table *table, uint32_t number)
{
	return table->records + (number - 1) * table->record_size;
}

static struct prefix_key *key_at(const struct prefix_table *table, uint32_t number)
{
	return prefix_table_at(table, number);
}

/* The link that holds the number of this prefix's record, or else the 0 that ends its chain. */
static uint32_t *link_to(const struct prefix_table *table, const struct prefix *prefix)
{
	uint32_t *link = &table->buckets[prefix_hash(prefix) & (table->capacity - 1)];

	while (*link != 0 && !prefix_equal(&key_at(table, *link)->prefix, prefix))
		link = &key_at(table, *link)->chain;
	return link;
}

uint32_t prefix_table_find(const struct prefix_table *table, const struct prefix *prefix)
{
	return table->count > 0 ? *link_to(table, prefix) : 0;
}

/* Only a full table grows, so every record is in use. */
static void prefix_table_grow(struct prefix_table *table)
{
	table->capacity = table->capacity > 0 ? 2 * table->capacity : 16;
	table->records = xreallocarray(table->records, table->capacity, table->record_size);
	free(table->buckets);
	table->buckets = xcalloc(table->capacity, sizeof(*table->buckets));
	for (uint32_t number = 1; number <= table->last; number++) {
		struct prefix_key *key = key_at(table, number);

		key->chain = 0;
		*link_to(table, &key->prefix) = number;
	}
}

uint32_t prefix_table_add(struct prefix_table *table, const struct prefix *prefix)
{
	uint32_t number = prefix_table_find(table, prefix);

	if (number != 0)
		return number;
	if (table->count == table->capacity)
		prefix_table_grow(table);
	if (table->first_free != 0) {
		number = table->first_free;
		table->first_free = key_at(table, number)->chain;
	} else {
		number = ++table->last;
	}
	memset(key_at(table, number), 0, table->record_size);
	key_at(table, number)->prefix = *prefix;
	*link_to(table, prefix) = number;
	table->count++;
	return number;
}

void prefix_table_remove(struct prefix_table *table, uint32_t number)
{
	struct prefix_key *key = key_at(table, number);

	*link_to(table, &key->prefix) = key->chain;
	*key = (struct prefix_key){.chain = table->first_free};
	table->first_free = number;
	if (--table->count == 0)
		prefix_table_free(table);
}

uint32_t prefix_table_next(const struct prefix_table *table, uint32_t number)
{
	while (++number <= table->last)
		if (key_at(table, number)->prefix.address.family != FAMILY_NONE)
			return number;
	return 0;
}

void record_queue_clear(struct record_queue *queue)
{
	free(queue->numbers);
	*queue = (struct record_queue){0};
}
