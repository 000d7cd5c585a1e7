/* An answer to a client, in the lines of daemon/control/protocol.h. */
#include "daemon/control/reply.h"

#include <stdarg.h>
#include <stdlib.h>

#include "daemon/control/protocol.h"
#include "lib/printable.h"

void reply_data(struct reply *reply, json_t *object)
{
	char *text = json_dumps(object, JSON_COMPACT | JSON_REAL_PRECISION(JSON_DIGITS));

	if (text != NULL)
		evbuffer_add_printf(reply->output, CONTROL_DATA "%s\n", text);
	free(text);
	json_decref(object);
}

PRINTF_LIKE(3, 0)
static void add_line(struct reply *reply, const char *tag, const char *format, va_list arguments)
{
	char *bytes;

	if (vasprintf(&bytes, format, arguments) < 0)
		return;

	char *text = text_printable(bytes);

	evbuffer_add_printf(reply->output, "%s%s\n", reply->bare ? "" : tag, text);
	free(text);
	free(bytes);
}

void reply_text(struct reply *reply, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	add_line(reply, CONTROL_TEXT, format, arguments);
	va_end(arguments);
}

void reply_message(struct reply *reply, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	add_line(reply, CONTROL_MESSAGE, format, arguments);
	va_end(arguments);
}

void reply_end(struct reply *reply, bool ok)
{
	if (!reply->bare)
		evbuffer_add_printf(reply->output, "%s\n", ok ? CONTROL_OK : CONTROL_FAILED);
	reply->next_slice = NULL;
}

bool reply_slice_is_full(const struct reply *reply)
{
	return evbuffer_get_length(reply->output) >= SLICE_BYTES;
}
