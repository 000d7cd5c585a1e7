/* The forwarding monitor: reads the host, and gives the facts to proto/monitor/, which decides. */
#ifndef DAEMON_MONITOR_MONITOR_H
#define DAEMON_MONITOR_MONITOR_H

#include "daemon/interface.h"
#include "kernel/host/host.h"
#include "proto/monitor/drops.h"

/* Starts zeroed. */
struct monitor {
	struct drops drops;
	bool detouring;			/* the router has been told to avoid something */
	uint64_t data_packets;		/* arrivals without control packets, at the last sample */
	uint64_t policy_changes, scans; /* the host's counts, as last seen */
	uint64_t due_at_us;
	uint64_t wake_at_us; /* call monitor_run() by then */
	uint64_t scanned_at_us;
};

/* True if it has run: once a second, and whenever the host was read again. */
bool monitor_run(struct monitor *monitor, struct interfaces *interfaces, uint64_t now_us);

/* False if it is of a family that we do not route, or there is no transit for it to block. */
bool blocked_link_matters(const struct host *host, const struct router *router,
			  const struct blocked_link *blocked);

#endif
