/* The routing that minimises the highest utilisation, which gives the network's capacity. */
#ifndef NETWORK_SOLVE_CONGESTION_H
#define NETWORK_SOLVE_CONGESTION_H

#include "network/solve/flows.h"

enum congestion_goal {
	CONGESTION_LEAST,
	CONGESTION_FITS, /* stop as soon as no link is full */
};

struct congestion {
	double low;  /* every routing has a link at this utilisation or more */
	double high; /* the one found has none above this */
	char *fault; /* if that does not fit: the bottleneck links. The caller frees it. */
};

/* Starts from `flows`, and leaves the best routing there. */
struct congestion congestion_minimize(struct flows *flows, enum congestion_goal goal);

#endif
