/* The remote endpoints of the tunnels that we route over. */
#ifndef KERNEL_HOST_TUNNELS_H
#define KERNEL_HOST_TUNNELS_H

#include "kernel/links.h"

struct tunnel_end {
	uint32_t ifindex; /* of the routing link: the tunnel, or the bridge that it is a port of */
	struct address address;
	bool pinned;	/* these two are for pins.c */
	bool recursive; /* routed into its own tunnel, as there is no other route */
};

struct tunnels {
	struct tunnel_end *ends; /* free() it */
	size_t count;
	bool may_roam; /* an endpoint can change without notification */
};

/* Reads them again. Endpoints that remain keep `pinned`. */
void tunnels_read(struct tunnels *tunnels, const struct links *links);

#endif
