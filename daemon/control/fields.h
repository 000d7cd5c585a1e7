/* JSON values for the daemon's reports, with one format for each kind of quantity. */
#ifndef DAEMON_CONTROL_FIELDS_H
#define DAEMON_CONTROL_FIELDS_H

#include <jansson.h>
#include <math.h>
#include <stdlib.h>

#include "lib/printable.h"
#include "lib/util.h"

struct field {
	const char *key;
	json_t *value;
};

/* Unlike json_pack(), this keeps each value beside its name and has its type checked. */
#define OBJECT(...) object_of((const struct field[]){__VA_ARGS__, {0}})

static inline json_t *object_of(const struct field *fields)
{
	json_t *object = json_object();

	for (; fields->key != NULL; fields++)
		json_object_set_new_nocheck(object, fields->key, fields->value);
	return object;
}

static inline json_t *text(const char *bytes)
{
	char *printable = text_printable(bytes);
	json_t *string = json_string(printable);

	free(printable);
	return string;
}

static inline json_t *count(uint64_t number)
{
	return json_integer((json_int_t)min_u64(number, INT64_MAX));
}

/* JSON has no infinity and no NaN: what is unreachable or unknown is null. */
static inline json_t *rounded(double number, double steps_per_unit)
{
	const double steps = round(number * steps_per_unit);

	return isfinite(steps) ? json_real(steps / steps_per_unit) : json_null();
}

static inline json_t *milliseconds(double time_us)
{
	return rounded(time_us / 1e3, 1e3);
}

static inline json_t *seconds(uint64_t time_us)
{
	return rounded((double)time_us / 1e6, 1e3);
}

static inline json_t *fraction(double number)
{
	return rounded(number, 1e6);
}

static inline json_t *whole(double number)
{
	return isfinite(number) ? json_integer(llround(clamp(number, 0, 1e18))) : json_null();
}

#endif
