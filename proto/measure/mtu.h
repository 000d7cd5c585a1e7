/* The largest packet that really crosses a link. Sizes are of IP packets. */
#ifndef PROTO_MEASURE_MTU_H
#define PROTO_MEASURE_MTU_H

#include <stdbool.h>
#include <stdint.h>

/* Room for the fixed TLVs and the longest other one. IPv4 asks for 576. */
#define MTU_MIN 448

/* Starts zeroed, but for `full`. */
struct mtu {
	uint16_t full;	/* the largest that should cross */
	uint16_t found; /* the largest that does, if that is less; else 0 */

	/* The check that is under way. */
	bool checking;
	uint16_t passes; /* the largest that has arrived; 0: none yet */
	uint16_t fails;	 /* the smallest that was lost; 0: none yet */
	unsigned misses;
};

void mtu_start_check(struct mtu *mtu);
/* The size to try next, while a check is under way. */
uint16_t mtu_trial_size(const struct mtu *mtu);
/* Counts a trial of that size, on a link with this random loss. True if `found` has changed. */
bool mtu_count_trial(struct mtu *mtu, bool arrived, double loss);

#endif
