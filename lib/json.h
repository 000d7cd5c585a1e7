/* Builds, reads and prints JSON objects, over Jansson. */
#ifndef LIB_JSON_H
#define LIB_JSON_H

#include <jansson.h>
#include <math.h>
#include <stdbool.h>
#include <stdint.h>

/* A value that JSON cannot represent becomes null: an infinity, a NaN, invalid UTF-8. */
json_t *json_of_real(double number);
json_t *json_of_text(const char *text);

void put_real(json_t *object, const char *field, double number);
void put_count(json_t *object, const char *field, uint64_t count);
void put_text(json_t *object, const char *field, const char *text);
/* These two return the new, empty member. */
json_t *put_array(json_t *object, const char *field);
json_t *append_object(json_t *array);

/* Empty, zero or false if the field is missing, as it may be in another release's answer. */
const char *field_text(const json_t *object, const char *field);
double field_number(const json_t *object, const char *field);
bool field_is_true(const json_t *object, const char *field);
/* NAN if it is null or missing. */
double field_figure(const json_t *object, const char *field);

/* Indented, with `digits` significant digits in each real number. */
void json_print(FILE *out, const json_t *value, int digits);

#endif
