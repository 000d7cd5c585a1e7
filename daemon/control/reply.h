/* An answer to a client. A long one is made a slice at a time, as fast as the client reads it. */
#ifndef DAEMON_CONTROL_REPLY_H
#define DAEMON_CONTROL_REPLY_H

#include <event2/buffer.h>
#include <jansson.h>

#include "daemon/control/control.h"

/* A slice is small, so that routing runs between two of them. */
#define SLICE_BYTES 16384

struct reply {
	struct evbuffer *output;
	bool bare; /* for HTTP: text without the control protocol's tags */

	/*
	 * Adds the next slice; NULL once the answer is complete. It keeps its state in the next
	 * two.
	 */
	void (*next_slice)(struct control *control, struct reply *reply);
	size_t cursor;
	uint64_t reloads;

	bool follows_events; /* it stays open for `monitor` */
	size_t events_lost;
};

/* Takes over the reference to `object`. */
void reply_data(struct reply *reply, json_t *object);
/* Each adds one line. */
PRINTF_LIKE(2, 3) void reply_text(struct reply *reply, const char *format, ...);
PRINTF_LIKE(2, 3) void reply_message(struct reply *reply, const char *format, ...);
void reply_end(struct reply *reply, bool ok);
#define reply_fail(reply, ...) (reply_message(reply, __VA_ARGS__), reply_end(reply, false))

/* Whether the slice is large enough to send, and to let routing run. */
bool reply_slice_is_full(const struct reply *reply);

#endif
