/* What the operator says about an uplink: all the `uplink` lines with one name. */
#ifndef PROTO_UPLINK_SETTINGS_H
#define PROTO_UPLINK_SETTINGS_H

#include "proto/router.h"

/* The config parser refuses more than these. */
#define UPLINKS_MAX 16
#define UPLINK_PROBES_MAX 8
#define UPLINK_SOURCES_MAX 8

struct uplink_settings {
	char name[INTERFACE_NAME_SIZE];
	struct address gateway_ipv4; /* FAMILY_NONE: that of the kernel's default route */
	struct address gateway_ipv6;
	struct address probes[UPLINK_PROBES_MAX];
	size_t probe_count;
	struct prefix sources[UPLINK_SOURCES_MAX];
	size_t source_count;
	uint64_t download_bps; /* a ceiling; 0: none */
	uint64_t upload_bps;
	uint64_t penalty_us;
	bool backup;
};

#endif
