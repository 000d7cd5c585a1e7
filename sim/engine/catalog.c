/* The catalog of prefixes, and which covers which. */
#include "sim/engine/catalog.h"

#include <stdlib.h>
#include <string.h>

#include "lib/util.h"

/* Makes `outer` the covering prefix of `inner`, if it is a longer match than the present one. */
static void offer_cover(struct catalog *catalog, uint32_t outer, uint32_t inner)
{
	struct catalog_entry *entries = catalog->entries;
	const uint32_t present = entries[inner].cover;

	if (!prefix_covers(&entries[outer].prefix, &entries[inner].prefix))
		return;
	entries[outer].covers_others = true;
	if (present == PREFIX_NONE || entries[present].prefix.length < entries[outer].prefix.length)
		entries[inner].cover = outer;
}

static uint32_t catalog_insert(struct catalog *catalog, size_t place, const struct prefix *prefix)
{
	const uint32_t number = catalog->count++;

	catalog->entries = array_extend(catalog->entries, number, sizeof(*catalog->entries));
	catalog->entries[number] = (struct catalog_entry){.prefix = *prefix, .cover = PREFIX_NONE};
	catalog->sorted = array_extend(catalog->sorted, number, sizeof(number));
	memmove(&catalog->sorted[place + 1], &catalog->sorted[place],
		(number - place) * sizeof(number));
	catalog->sorted[place] = number;
	for (uint32_t other = 0; other < number; other++) {
		offer_cover(catalog, other, number);
		offer_cover(catalog, number, other);
	}
	return number;
}

uint32_t catalog_number(struct catalog *catalog, const struct prefix *prefix)
{
	size_t low = 0;
	size_t high = catalog->count;

	while (low < high) {
		const size_t middle = (low + high) / 2;
		const uint32_t number = catalog->sorted[middle];
		const int order = prefix_compare(prefix, &catalog->entries[number].prefix);

		if (order == 0)
			return number;
		if (order < 0)
			high = middle;
		else
			low = middle + 1;
	}
	return catalog_insert(catalog, low, prefix);
}

void catalog_free(struct catalog *catalog)
{
	free(catalog->entries);
	free(catalog->sorted);
}
