/* Stops our routes from capturing traffic to local networks and tunnel endpoints. */
#ifndef KERNEL_HOST_PINS_H
#define KERNEL_HOST_PINS_H

#include "kernel/host/foreign.h"
#include "kernel/host/tunnels.h"

/* Initialize with only the first two members set. */
struct pins {
	struct fib *fib;
	const struct foreign *foreign;
	struct tunnels tunnels;
	struct route_message *list; /* as they were last written */
	size_t count;
	bool may_need_pin; /* an endpoint will need a pin if its group starts to use a tunnel */
};

/* Updates reserved prefixes and pins; call before writing routes. `rewrite` writes all pins. */
void pins_review(struct pins *pins, bool rewrite);
/* The same, before a group gets these hops. */
void pins_review_group(struct pins *pins, uint32_t group, const struct nexthop *hops, size_t count);

#endif
