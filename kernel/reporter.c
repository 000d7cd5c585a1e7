/* The daemon's callbacks, and formatted, rate-limited log events sent through them. */
#include "kernel/reporter.h"

#include <inttypes.h>

#define TEXT_SIZE 512
#define WARNING_INTERVAL_US (60 * SECOND_US) /* a lasting fault must not flood the log */

void reporter_say(const struct reporter *reporter, enum event_level level, const char *kind,
		  const char *format, ...)
{
	char text[TEXT_SIZE];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	reporter->ops.event(reporter->context, &(struct router_event){level, kind, text});
}

void reporter_warn(const struct reporter *reporter, struct warning_limit *limit, const char *kind,
		   const char *format, ...)
{
	const uint64_t now_us = clock_us();
	char text[TEXT_SIZE];
	va_list arguments;

	if (now_us < limit->next_us) {
		limit->withheld++;
		return;
	}
	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	if (limit->withheld == 0)
		reporter_say(reporter, EVENT_WARNING, kind, "%s", text);
	else
		reporter_say(reporter, EVENT_WARNING, kind, "%s (and %" PRIu64 " more like it)",
			     text, limit->withheld);
	*limit = (struct warning_limit){.next_us = now_us + WARNING_INTERVAL_US};
}
