/* Small helpers that every folder needs: allocation, growing arrays, seeded random numbers. */
#ifndef LIB_UTIL_H
#define LIB_UTIL_H

#include <stddef.h>
#include <stdint.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define PRINTF_LIKE(string, first) __attribute__((format(printf, string, first)))

#define MILLISECOND_US UINT64_C(1000)
#define SECOND_US UINT64_C(1000000)
#define NEVER_US UINT64_MAX
#define MICROSECOND_NS UINT64_C(1000)
#define MILLISECOND_NS (MILLISECOND_US * MICROSECOND_NS)
#define SECOND_NS (SECOND_US * MICROSECOND_NS)
#define NEVER_NS UINT64_MAX

/*
 * These abort when memory runs out. Every table has a stated limit, and a router that carries on
 * with half of its state is more dangerous than one that restarts.
 */
void *xcalloc(size_t count, size_t size);
void *xreallocarray(void *array, size_t count, size_t size);
char *xstrdup(const char *text);

/* Returns `array`, which holds `count` elements, with a zeroed one added at index `count`. */
void *array_extend(void *array, size_t count, size_t size);
/* Appends a value and increments `count`. Evaluates `array` and `count` more than once. */
#define ARRAY_APPEND(array, count, ...)                              \
	((array) = array_extend((array), (count), sizeof(*(array))), \
	 (array)[(count)++] = (__VA_ARGS__))

/* NULL if `count` is 0. */
void *array_copy(const void *array, size_t count, size_t size);
/* The index of the first element of a sorted array that is not below `key`, or else `count`. */
size_t array_lower_bound(const void *key, const void *array, size_t count, size_t size,
			 int (*compare)(const void *, const void *));

/* SplitMix64: fast and repeatable, and not for secrets. */
uint64_t random_next(uint64_t *state);
/* Uniform in [0, 1). */
double random_unit(uint64_t *state);

static inline uint64_t min_u64(uint64_t a, uint64_t b)
{
	return a < b ? a : b;
}

static inline uint64_t max_u64(uint64_t a, uint64_t b)
{
	return a > b ? a : b;
}

/* A NaN comes out as `low`. */
static inline double clamp(double value, double low, double high)
{
	if (value > high)
		return high;
	return value > low ? value : low;
}

#endif
