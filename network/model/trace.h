/*
 * A capacity that varies, in Mahimahi's format: each line is a time in milliseconds at which the
 * link can deliver 1500 bytes. After the last the trace starts again.
 */
#ifndef NETWORK_MODEL_TRACE_H
#define NETWORK_MODEL_TRACE_H

#include "lib/diagnostics.h"

#define TRACE_DELIVERY_BYTES 1500

struct trace {
	char *path; /* absolute */
	uint32_t *deliveries_ms;
	size_t count;
};

/* The FIFO in front of such a link. Its times are the trace's, and run on through its repeats. */
struct trace_queue {
	const struct trace *trace;
	uint64_t limit_bytes;
	uint64_t spent_bytes; /* of the trace's capacity: used, reserved or expired */
};

/* `where` names the trace, for the message if there is no such file. NULL on failure. */
struct trace *trace_read(const char *path, struct location where, struct diagnostics *diagnostics);
void trace_free(struct trace *trace);

uint64_t trace_period_us(const struct trace *trace);
uint64_t trace_mean_bps(const struct trace *trace);
/* How much the link could have delivered before this time. */
uint64_t trace_offered_bytes(const struct trace *trace, uint64_t at_us);

/* Returns when the packet's last byte leaves, or NEVER_US if the queue has no room for it. */
uint64_t trace_queue_add(struct trace_queue *queue, uint64_t at_us, uint32_t ip_bytes);

#endif
