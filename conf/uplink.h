/* The part of a config that is about uplinks. */
#ifndef CONF_UPLINK_H
#define CONF_UPLINK_H

#include <net/if.h>

#include "lib/address.h"
#include "lib/util.h"
#include "proto/uplink/settings.h"

/* Marks the routes and rules of uplinks: `ip route show table all proto 110`. */
#define UPLINK_PROTOCOL 110

#define STICKY_PORTS_MAX 16
#define STICKY_DEFAULT_US (600 * SECOND_US)

struct sticky {
	uint16_t port;
	uint64_t duration_us;
};

struct uplinks_config {
	struct uplink_settings *list;
	size_t count;
	struct sticky sticky[STICKY_PORTS_MAX];
	size_t sticky_count;
	uint32_t mark_mask;
	uint32_t first_table;
};

/* Tailscale, kube-proxy, mwan3 and wg-quick keep to the bits below this mask. */
#define UPLINKS_CONFIG_DEFAULT                                         \
	((struct uplinks_config){.sticky = {{443, STICKY_DEFAULT_US}}, \
				 .sticky_count = 1,                    \
				 .mark_mask = 0x3f000000,              \
				 .first_table = 11000})

/* NULL if no `uplink` line names it. */
const struct uplink_settings *uplink_find(const struct uplinks_config *config, const char *name);

#endif
