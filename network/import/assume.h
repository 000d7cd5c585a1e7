/* The settings of --assume: values to use where a map gives none. */
#ifndef NETWORK_IMPORT_ASSUME_H
#define NETWORK_IMPORT_ASSUME_H

#include "lib/options.h"

#define ASSUMED_GATEWAYS_MAX 100

enum medium {
	MEDIUM_RADIO,
	MEDIUM_CABLE,
	MEDIUM_TUNNEL,
	MEDIUM_BACKBONE, /* a cable or a tunnel between two gateways */
	MEDIUM_COUNT,
};

/* How a link's poor quality is modelled. */
enum quality_effect {
	QUALITY_LOSS,
	QUALITY_BANDWIDTH,
	QUALITY_NONE,
};

enum assumed_traffic {
	ASSUME_DOWNLOADS,
	ASSUME_PAIRS,
};

/* A setting that was not given has a default, which may depend on the map. */
struct assumption {
	bool given;
	uint64_t value; /* a rate, a time, or the index of a word */
	double fraction;
};

/* Starts zeroed. */
struct assumptions {
	bool any;
	struct assumption bandwidth_bps[MEDIUM_COUNT];
	struct assumption delay_us[MEDIUM_COUNT];
	struct assumption quality; /* enum quality_effect */
	struct assumption min_quality;
	struct assumption keep_offline;
	struct assumption keep_islands;
	struct assumption traffic; /* enum assumed_traffic */
	struct assumption client_bps;
	struct assumption load;
	struct assumption upload;
	const char *gateways[ASSUMED_GATEWAYS_MAX];
	size_t gateway_count;
};

/* One NAME=VALUE, into a struct assumptions. It keeps pointers into the text. */
option_parser assumption_parse;

static inline uint64_t assumed_value(struct assumption assumption, uint64_t otherwise)
{
	return assumption.given ? assumption.value : otherwise;
}

static inline double assumed_fraction(struct assumption assumption, double otherwise)
{
	return assumption.given ? assumption.fraction : otherwise;
}

#endif
