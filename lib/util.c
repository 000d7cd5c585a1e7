/* Small helpers that every folder needs: allocation, growing arrays, seeded random numbers. */
#include "lib/util.h"

#include <stdlib.h>
#include <string.h>

static void *must(void *memory)
{
	if (memory == NULL)
		abort();
	return memory;
}

void *xcalloc(size_t count, size_t size)
{
	return must(calloc(count > 0 ? count : 1, size));
}

void *xreallocarray(void *array, size_t count, size_t size)
{
	return must(reallocarray(array, count > 0 ? count : 1, size));
}

char *xstrdup(const char *text)
{
	return must(strdup(text));
}

void *array_extend(void *array, size_t count, size_t size)
{
	/*
	 * The allocation doubles when `count` is a power of two, so callers need not store a
	 * capacity.
	 */
	if ((count & (count - 1)) == 0)
		array = xreallocarray(array, 2 * count, size);
	memset((char *)array + count * size, 0, size);
	return array;
}

void *array_copy(const void *array, size_t count, size_t size)
{
	return count == 0 ? NULL : memcpy(xcalloc(count, size), array, count * size);
}

size_t array_lower_bound(const void *key, const void *array, size_t count, size_t size,
			 int (*compare)(const void *, const void *))
{
	size_t low = 0;

	for (size_t high = count; low < high;) {
		const size_t middle = low + (high - low) / 2;

		if (compare((const char *)array + middle * size, key) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

uint64_t random_next(uint64_t *state)
{
	uint64_t mixed = *state += UINT64_C(0x9e3779b97f4a7c15);

	mixed = (mixed ^ (mixed >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
	mixed = (mixed ^ (mixed >> 27)) * UINT64_C(0x94d049bb133111eb);
	return mixed ^ (mixed >> 31);
}

double random_unit(uint64_t *state)
{
	return (double)(random_next(state) >> 11) * 0x1p-53;
}
