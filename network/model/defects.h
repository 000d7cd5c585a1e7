/* What is wrong with one direction of a link, and what that does to a packet. */
#ifndef NETWORK_MODEL_DEFECTS_H
#define NETWORK_MODEL_DEFECTS_H

#include <stdbool.h>

#include "lib/util.h"

enum defect {
	DEFECT_LOSS,
	DEFECT_JITTER,
	DEFECT_FLAP,
	DEFECT_MTU,
	DEFECT_POLICER,
	DEFECT_COUNT,
};

/* Silent for the first part of every period. */
struct flap {
	uint64_t silent_us; /* 0: steady */
	uint64_t period_us;
};

/* All zero means no defects. */
struct defects {
	double loss;		  /* 0 to 1 */
	uint32_t loss_over_bytes; /* only larger IP packets meet that loss */
	uint64_t jitter_us;
	struct flap flap;
	uint32_t mtu_bytes;   /* the largest IP packet that crosses; 0: any */
	uint64_t policer_bps; /* 0: none */
};

/* The token bucket of a policer. Starts zeroed, which is full. */
struct policer {
	double spent_bytes;
	uint64_t at_us;
};

bool defects_any(const struct defects *defects);
void defect_copy(struct defects *to, const struct defects *from, enum defect defect);
bool defect_equal(const struct defects *a, const struct defects *b, enum defect defect);

/* `flapping_us` counts from the start of the demands, or from the event that set the flap. */
bool flap_is_silent(const struct flap *flap, uint64_t flapping_us);
/* The chance that random loss takes an IP packet of this size. */
double defects_loss(const struct defects *defects, double ip_bytes);
/* Whether the packet exceeds the policer's rate. One that does not uses up tokens. */
bool policer_drops(struct policer *policer, const struct defects *defects, uint64_t at_us,
		   uint32_t bytes);
/* By loss or by size. Uses up no random number on a link without loss. */
bool defects_drop(const struct defects *defects, uint32_t ip_bytes, uint64_t *random);
/* Uniform up to the jitter. The caller keeps a packet from passing the one before it. */
uint64_t defects_draw_jitter_us(const struct defects *defects, uint64_t *random);

#endif
