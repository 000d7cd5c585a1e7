/* The sysctls that decide whether and how this machine forwards, as they are now. */
#ifndef KERNEL_HOST_SETTINGS_H
#define KERNEL_HOST_SETTINGS_H

#include "kernel/fib.h"
#include "kernel/sysctls.h"

enum link_fault {
	LINK_FORWARDS_NO_IPV4, /* though the machine does */
	LINK_STRICT_RP_FILTER,
	/* Without an IPv4 address on the link, the kernel's loose filter is the strict one. */
	LINK_UNNUMBERED_RP_FILTER,
};

struct link_setting {
	uint32_t ifindex;
	enum link_fault fault;
};

struct host_settings {
	bool forwards[FIB_FAMILIES];
	bool hashes_ports[FIB_FAMILIES];
	bool has_hash_fields;
	struct link_setting *links; /* free() it */
	size_t link_count;
};

void host_settings_read(struct host_settings *settings, const struct links *links);

#endif
