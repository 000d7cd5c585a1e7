/*
 * As much of HTTP as a Prometheus scrape needs. libevent's own server would bring a second library,
 * with a DNS resolver in it, into every daemon for a listener that is off by default.
 */
#include <string.h>

#include "daemon/control/metrics.h"
#include "daemon/control/server.h"

#define METRICS_TYPE "text/plain; version=0.0.4; charset=utf-8"

/* Closing the connection ends the body, so its length need not be known. */
static void begin(struct reply *reply, const char *status, const char *type)
{
	reply->bare = true;
	evbuffer_add_printf(reply->output,
			    "HTTP/1.0 %s\r\nContent-Type: %s\r\nAllow: GET, HEAD\r\n"
			    "Connection: close\r\n\r\n",
			    status, type);
}

/* `target` is not terminated: the rest of the request follows it. */
static bool names_metrics(const char *target)
{
	return strncmp(target, "/metrics ", strlen("/metrics ")) == 0 ||
	       strncmp(target, "/metrics?", strlen("/metrics?")) == 0;
}

bool http_handle(struct control *control, const char *bytes, size_t size, struct reply *reply)
{
	/* Closing with headers unread would reset the connection and might lose the answer. */
	if (memmem(bytes, size, "\n\r\n", 3) == NULL && memmem(bytes, size, "\n\n", 2) == NULL) {
		if (size < REQUEST_SIZE_MAX)
			return false;
		begin(reply, "431 Request Header Fields Too Large", "text/plain");
		return true;
	}

	/* The request contains a newline, so no comparison below can read past its end. */
	const bool get = strncmp(bytes, "GET ", strlen("GET ")) == 0;
	const bool head = strncmp(bytes, "HEAD ", strlen("HEAD ")) == 0;

	if (!get && !head) {
		begin(reply, "405 Method Not Allowed", "text/plain");
	} else if (!names_metrics(bytes + strlen(get ? "GET " : "HEAD "))) {
		begin(reply, "404 Not Found", "text/plain");
		if (get)
			reply_text(reply, "The metrics of mindelayd are at /metrics");
	} else {
		begin(reply, "200 OK", METRICS_TYPE);
		if (get)
			metrics_write(control, reply);
	}
	return true;
}
