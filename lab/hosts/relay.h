/* A process that forwards, delays and drops the frames of links that are not bridged. */
#ifndef LAB_HOSTS_RELAY_H
#define LAB_HOSTS_RELAY_H

#include "lab/hosts/system.h"
#include "network/network.h"

#define RELAY_LATE_US (5 * MILLISECOND_US)

struct relay_setting {
	bool carried; /* by the relay, and not by a bridge */
	uint64_t delay_us;
	struct defects defects;
	uint64_t flap_from_us; /* by clock_us(); 0: from relay_begin() */
	double control_loss;   /* on top of the defects */
};

/* Of frames, so far. */
struct relay_counts {
	uint64_t carried;
	uint64_t late;	 /* by over RELAY_LATE_US */
	uint64_t missed; /* dropped because the relay could not keep up */
};

struct relay *relay_start(const struct network *network, uint64_t seed);
/* For the direction that leaves from `end`. */
void relay_set(struct relay *relay, size_t end, const struct relay_setting *setting);
/* Starts the links' flapping, and takes traces back to their start. Only the first call counts. */
void relay_begin(struct relay *relay, uint64_t at_us);
/* Frames that have found the queue of a trace full. */
uint32_t relay_overflows(const struct relay *relay, size_t end);
struct relay_counts relay_count(const struct relay *relay);

#endif
