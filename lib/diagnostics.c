/* Errors and warnings about text. */
#include "lib/diagnostics.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "lib/unicode.h"

#define MESSAGE_SIZE 2048
/* A run of this many hex digits is probably a misplaced key, and is not quoted. */
#define SECRET_DIGITS 48

/* Messages quote their input, and must be safe for terminals, logs and JSON. */
static char *message_printable(const char *message)
{
	const size_t size = strlen(message);
	char *text = xcalloc(2 * size + 1, 1);
	size_t used = 0;

	for (size_t at = 0; at < size;) {
		const size_t digits = strspn(message + at, "0123456789abcdefABCDEF");
		uint32_t character;

		if (digits >= SECRET_DIGITS) {
			used = (size_t)(stpcpy(text + used, "(a key?)") - text);
			at += digits;
			continue;
		}
		at += utf8_read((const uint8_t *)message + at, size - at, &character);
		used += utf8_write(unicode_is_control(character) ? '?' : character, text + used);
	}
	return text;
}

static void diagnostics_append(struct diagnostics *list, bool warning, struct location where,
			       const char *message)
{
	char line[16] = "";
	char text[2 * MESSAGE_SIZE];

	if (where.file != NULL && where.line > 0)
		snprintf(line, sizeof(line), ":%u", where.line);
	snprintf(text, sizeof(text), "%.1024s%s%s%s%s", where.file != NULL ? where.file : "", line,
		 where.file != NULL ? ": " : "", warning ? "warning: " : "", message);
	list->items = array_extend(list->items, list->count, sizeof(*list->items));
	list->items[list->count++] = (struct diagnostic){warning, message_printable(text)};
}

PRINTF_LIKE(4, 0)
static void diagnostics_add(struct diagnostics *list, bool warning, struct location where,
			    const char *format, va_list arguments)
{
	const size_t number = warning ? ++list->warnings : ++list->errors;
	char message[MESSAGE_SIZE];

	if (number <= DIAGNOSTICS_MAX) {
		vsnprintf(message, sizeof(message), format, arguments);
		diagnostics_append(list, warning, where, message);
	} else if (number == DIAGNOSTICS_MAX + 1) {
		diagnostics_append(list, warning, where,
				   "more of these are not shown; fix those above first");
	}
}

bool diagnostics_verror(struct diagnostics *list, struct location where, const char *format,
			va_list arguments)
{
	diagnostics_add(list, false, where, format, arguments);
	return false;
}

bool diagnostics_error(struct diagnostics *list, struct location where, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	diagnostics_add(list, false, where, format, arguments);
	va_end(arguments);
	return false;
}

void diagnostics_warn(struct diagnostics *list, struct location where, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	diagnostics_add(list, true, where, format, arguments);
	va_end(arguments);
}

void diagnostics_print(const struct diagnostics *list, FILE *out)
{
	for (size_t i = 0; i < list->count; i++)
		fprintf(out, "%s\n", list->items[i].text);
}

void diagnostics_free(struct diagnostics *list)
{
	for (size_t i = 0; i < list->count; i++)
		free(list->items[i].text);
	free(list->items);
	*list = (struct diagnostics){0};
}

void diagnostics_flush(struct diagnostics *list)
{
	diagnostics_print(list, stderr);
	diagnostics_free(list);
}
