/* A compact hash table of records keyed by prefix. The number of a record never changes. */
#ifndef KERNEL_PREFIX_TABLE_H
#define KERNEL_PREFIX_TABLE_H

#include "lib/address.h"

/* The first member of every record. */
struct prefix_key {
	struct prefix prefix;
	uint32_t chain;
};

/* Initialize with only record_size set. Records are numbered from 1; 0 means none. */
struct prefix_table {
	size_t record_size;
	size_t count;
	uint32_t last; /* the highest number given out */
	uint32_t first_free;
	uint32_t capacity; /* of records and of buckets: a power of two */
	uint32_t *buckets;
	char *records;
};

void prefix_table_free(struct prefix_table *table);

uint32_t prefix_table_find(const struct prefix_table *table, const struct prefix *prefix);
/* Finds the record or adds a zeroed one, which may move the others in memory. */
uint32_t prefix_table_add(struct prefix_table *table, const struct prefix *prefix);
void prefix_table_remove(struct prefix_table *table, uint32_t number);

void *prefix_table_at(const struct prefix_table *table, uint32_t number);
/* The first record after `number`, which may be 0 or have been removed. */
uint32_t prefix_table_next(const struct prefix_table *table, uint32_t number);

/* The numbers of records with pending work. */
struct record_queue {
	uint32_t *numbers;
	size_t count;
};

void record_queue_clear(struct record_queue *queue);

#endif
