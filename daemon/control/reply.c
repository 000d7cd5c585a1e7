/* An answer to a client, in the lines of daemon/control/protocol.h. */
#include "daemon/control/reply.h"

#include <stdlib.h>

#include "daemon/control/report.h"
#include "lib/printable.h"

/* A `monitor` that falls this far behind misses events, and is told so. */
#define MONITOR_BACKLOG_BYTES (4 * (size_t)SLICE_BYTES)

void reply_data(struct reply *reply, json_t *object)
{
	char *text = json_dumps(object, JSON_COMPACT | JSON_REAL_PRECISION(JSON_DIGITS));

	if (text != NULL)
		evbuffer_add_printf(reply->output, CONTROL_DATA "%s\n", text);
	free(text);
	json_decref(object);
}

void reply_event(struct reply *reply, const struct router_event *event)
{
	if (evbuffer_get_length(reply->output) > MONITOR_BACKLOG_BYTES) {
		reply->events_lost++;
		return;
	}
	if (reply->events_lost > 0) {
		const struct phrase text =
			text_format("%zu events are missing here: they were read too slowly",
				    reply->events_lost);

		reply_data(reply, report_event(&(struct router_event){EVENT_WARNING, "monitor",
								      text.text}));
		reply->events_lost = 0;
	}
	reply_data(reply, report_event(event));
}

void reply_line(struct reply *reply, const char *tag, const char *format, ...)
{
	va_list arguments;
	char *bytes;

	va_start(arguments, format);
	if (vasprintf(&bytes, format, arguments) < 0)
		abort();
	va_end(arguments);

	char *text = text_printable(bytes);

	evbuffer_add_printf(reply->output, "%s%s\n", reply->bare ? "" : tag, text);
	free(text);
	free(bytes);
}

void reply_end(struct reply *reply, bool ok)
{
	if (!reply->bare)
		evbuffer_add_printf(reply->output, "%s\n", ok ? CONTROL_OK : CONTROL_FAILED);
	reply->next_item = NULL;
}

void reply_add_slice(struct control *control, struct reply *reply)
{
	while (reply->next_item != NULL && evbuffer_get_length(reply->output) < SLICE_BYTES)
		reply->next_item(control, reply);
}
