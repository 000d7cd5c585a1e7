/* Formats log events and passes them to the driver. */
#include "proto/event.h"

#include <stdarg.h>
#include <stdio.h>

#include "proto/state.h"

/* Keeps a neighbour from flooding the log. */
#define WARNING_PAUSE_US (10 * SECOND_US)

PRINTF_LIKE(4, 0)
static void emit(const struct router *router, enum event_level level, const char *kind,
		 const char *format, va_list arguments)
{
	char text[320];

	if (router->ops.event == NULL)
		return;
	vsnprintf(text, sizeof(text), format, arguments);
	router->ops.event(router->context, &(struct router_event){level, kind, text});
}

void event_log(const struct router *router, enum event_level level, const char *kind,
	       const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	emit(router, level, kind, format, arguments);
	va_end(arguments);
}

void event_warn(struct router *router, enum warning warning, const char *kind, const char *format,
		...)
{
	va_list arguments;

	if (!tokens_take(&router->warnings[warning], router->now_us, WARNING_PAUSE_US, 0))
		return;
	va_start(arguments, format);
	emit(router, EVENT_WARNING, kind, format, arguments);
	va_end(arguments);
}
