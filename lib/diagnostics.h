/* Errors and warnings about text, collected so that a caller can print them or send them on. */
#ifndef LIB_DIAGNOSTICS_H
#define LIB_DIAGNOSTICS_H

#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>

#include "lib/util.h"

/* The limit for errors, and separately for warnings. A last item says if there were more. */
#define DIAGNOSTICS_MAX 20

struct location {
	const char *file; /* or an option, such as "--set"; NULL: say nothing of the place */
	unsigned line;	  /* 0: the whole file */
};

struct diagnostic {
	bool warning;
	/* "FILE:LINE: [warning: ]what is wrong; what would be right", as printable UTF-8 */
	char *text;
};

/* Starts zeroed. */
struct diagnostics {
	struct diagnostic *items;
	size_t count;
	size_t errors; /* these two also count what was not kept */
	size_t warnings;
};

/* Returns false, so that a parser can `return diagnostics_error(...)`. */
PRINTF_LIKE(3, 4)
bool diagnostics_error(struct diagnostics *list, struct location where, const char *format, ...);
PRINTF_LIKE(3, 0)
bool diagnostics_verror(struct diagnostics *list, struct location where, const char *format,
			va_list arguments);
PRINTF_LIKE(3, 4)
void diagnostics_warn(struct diagnostics *list, struct location where, const char *format, ...);

void diagnostics_print(const struct diagnostics *list, FILE *out);
/* Leaves the list empty and usable. */
void diagnostics_free(struct diagnostics *list);
/* Prints them on standard error, and empties the list. */
void diagnostics_flush(struct diagnostics *list);

#endif
