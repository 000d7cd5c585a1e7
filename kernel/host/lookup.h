/* Where the kernel really sends a packet. */
#ifndef KERNEL_HOST_LOOKUP_H
#define KERNEL_HOST_LOOKUP_H

#include "kernel/host/host.h"

struct lookup {
	bool ours;	    /* it takes a route of ours */
	bool forwards;	    /* or delivers it here */
	struct phrase text; /* the route or rule that decides */
};

/* Asks the kernel, which answers for local packets, then applies the rules for transit traffic. */
struct lookup lookup_address(const struct host *host, const struct address *address);

#endif
