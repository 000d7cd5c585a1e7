/* Flap damping: a link that failed recently is a last resort until it has stayed up a while. */
#ifndef PROTO_MEASURE_DAMPING_H
#define PROTO_MEASURE_DAMPING_H

#include "proto/measure/liveness.h"
#include "proto/router.h"

/* The key is the interface's name, because a tunnel or a PPP link returns with a new index. */
struct failures {
	char interface[INTERFACE_NAME_SIZE];
	uint32_t router_id;
	struct hold_down hold;
};

/* Starts zeroed; free() the list. */
struct damping {
	struct failures *list;
	size_t count;
};

void damping_count_failure(struct damping *damping, uint64_t now_us, const char *interface,
			   uint32_t router_id);
/* The hold-down time for a link that comes up now; 0 if it has no recent failures. */
uint64_t damping_hold_us(const struct damping *damping, uint64_t now_us, const char *interface,
			 uint32_t router_id);

#endif
