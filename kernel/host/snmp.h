/* Counts received IP packets that were delivered, forwarded or dropped, from /proc/net. */
#ifndef KERNEL_HOST_SNMP_H
#define KERNEL_HOST_SNMP_H

#include "kernel/fib.h"

/* Running totals, which may wrap: only their differences mean anything. */
struct ip_counters {
	uint64_t delivered;
	uint64_t forwarded;
	uint64_t dropped; /* although valid, unicast and routable */
};

/* Zeros for a family that the kernel lacks. */
struct ip_counters snmp_read(enum fib_family family);
/* A running total of the unicast packets that have arrived on the routing links. */
uint64_t snmp_arrivals(const struct links *links);

#endif
