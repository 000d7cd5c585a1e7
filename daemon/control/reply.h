/* An answer to a client. A long one is made a slice at a time, as fast as the client reads it. */
#ifndef DAEMON_CONTROL_REPLY_H
#define DAEMON_CONTROL_REPLY_H

#include <event2/buffer.h>
#include <jansson.h>

#include "daemon/control/protocol.h"
#include "daemon/interface.h"
#include "daemon/settings.h"
#include "daemon/view.h"

/* A slice is small, so that routing runs between two of them. */
#define SLICE_BYTES 16384

/* What the commands may read and change. */
struct control {
	struct daemon_view view;
	struct log *log;
	struct loop *loop;
	struct settings *settings;     /* which keep the text for `show config` */
	struct interfaces *interfaces; /* for `drain` */

	bool (*reload)(void *context, struct diagnostics *diagnostics);
	void (*examine)(void *context); /* brings the findings up to date */
	void *context;
};

struct reply {
	struct evbuffer *output;
	bool bare; /* for HTTP: text without the control protocol's tags */

	/* Adds one item, or ends the answer and so becomes NULL. The next two are its state. */
	void (*next_item)(struct control *control, struct reply *reply);
	size_t cursor;
	uint64_t reloads;

	bool follows_events; /* it stays open for `monitor` */
	size_t events_lost;
};

/* Takes over the reference to `object`. */
void reply_data(struct reply *reply, json_t *object);
void reply_event(struct reply *reply, const struct router_event *event);
PRINTF_LIKE(3, 4) void reply_line(struct reply *reply, const char *tag, const char *format, ...);
#define reply_text(reply, ...) reply_line(reply, CONTROL_TEXT, __VA_ARGS__)
#define reply_message(reply, ...) reply_line(reply, CONTROL_MESSAGE, __VA_ARGS__)
void reply_end(struct reply *reply, bool ok);
#define reply_fail(reply, ...) (reply_message(reply, __VA_ARGS__), reply_end(reply, false))

/* Adds items until there is enough to send. */
void reply_add_slice(struct control *control, struct reply *reply);

#endif
