/* Prints a progress line on the terminal. */
#include "sim/progress.h"

#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

#include "lib/clock.h"

#define UPDATE_US (250 * MILLISECOND_US)
#define ERASE_LINE "\r\033[K"

struct progress progress_start(void)
{
	return (struct progress){.due_us =
					 isatty(STDERR_FILENO) ? clock_us() + UPDATE_US : NEVER_US};
}

void progress_show(struct progress *progress, const char *format, ...)
{
	char line[80]; /* a line that wrapped could not be erased */
	va_list arguments;

	if (progress->due_us == NEVER_US || clock_us() < progress->due_us)
		return;
	va_start(arguments, format);
	vsnprintf(line, sizeof(line), format, arguments);
	va_end(arguments);
	fprintf(stderr, ERASE_LINE "%s", line);
	progress->due_us = clock_us() + UPDATE_US;
	progress->shown = true;
}

void progress_clear(struct progress *progress)
{
	if (progress->shown)
		fputs(ERASE_LINE, stderr);
	progress->shown = false;
}
