/* Text reports, made from the JSON of measure.h. */
#ifndef LAB_PRINT_H
#define LAB_PRINT_H

#include "lab/lab.h"
#include "lib/json.h"

void print_json(const json_t *value);
void print_result(const json_t *result);
void print_trace(const json_t *result);
/* Results of one network, side by side. */
void print_comparison(const char *const *titles, json_t *const *results, size_t count);
void print_status(const json_t *status);

/* --- page.c */

/* Exits if the page could not be written, so that a long run is not wasted on a mistyped path. */
void page_check_path(const char *path);
/* Writes the HTML page, or says why it cannot. The last two are runs to compare with, or NULL. */
bool page_write(const char *path, const struct lab *lab, const json_t *result,
		const json_t *shortest, const json_t *fixed);

#endif
