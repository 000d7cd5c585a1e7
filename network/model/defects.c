/* Loss, jitter, flapping, a hidden MTU and a policer. */
#include "network/model/defects.h"

#include "lib/draw.h"

/* A policer lets a burst of this long pass, and at least TCP's first window. */
#define POLICER_BURST_US 50e3
#define POLICER_BURST_MIN_BYTES 15140

bool defects_any(const struct defects *defects)
{
	for (enum defect defect = 0; defect < DEFECT_COUNT; defect++)
		if (!defect_equal(defects, &(struct defects){0}, defect))
			return true;
	return false;
}

void defect_copy(struct defects *to, const struct defects *from, enum defect defect)
{
	switch (defect) {
	case DEFECT_LOSS:
		to->loss = from->loss;
		to->loss_over_bytes = from->loss_over_bytes;
		break;
	case DEFECT_JITTER:
		to->jitter_us = from->jitter_us;
		break;
	case DEFECT_FLAP:
		to->flap = from->flap;
		break;
	case DEFECT_POLICER:
		to->policer_bps = from->policer_bps;
		break;
	default:
		to->mtu_bytes = from->mtu_bytes;
	}
}

bool defect_equal(const struct defects *a, const struct defects *b, enum defect defect)
{
	switch (defect) {
	case DEFECT_LOSS:
		return a->loss == b->loss && a->loss_over_bytes == b->loss_over_bytes;
	case DEFECT_POLICER:
		return a->policer_bps == b->policer_bps;
	case DEFECT_JITTER:
		return a->jitter_us == b->jitter_us;
	case DEFECT_FLAP:
		return a->flap.silent_us == b->flap.silent_us &&
		       a->flap.period_us == b->flap.period_us;
	default:
		return a->mtu_bytes == b->mtu_bytes;
	}
}

bool flap_is_silent(const struct flap *flap, uint64_t flapping_us)
{
	return flap->silent_us > 0 && flapping_us % flap->period_us < flap->silent_us;
}

double defects_loss(const struct defects *defects, double ip_bytes)
{
	return ip_bytes > defects->loss_over_bytes ? defects->loss : 0;
}

bool policer_drops(struct policer *policer, const struct defects *defects, uint64_t at_us,
		   uint32_t bytes)
{
	const double bytes_per_us = (double)defects->policer_bps / 8e6;

	if (defects->policer_bps == 0)
		return false;
	at_us = max_u64(at_us, policer->at_us);
	policer->spent_bytes =
		fmax(policer->spent_bytes - (double)(at_us - policer->at_us) * bytes_per_us, 0);
	policer->at_us = at_us;
	if (policer->spent_bytes + bytes >
	    fmax(POLICER_BURST_US * bytes_per_us, POLICER_BURST_MIN_BYTES))
		return true;
	policer->spent_bytes += bytes;
	return false;
}

bool defects_drop(const struct defects *defects, uint32_t ip_bytes, uint64_t *random)
{
	return (defects->mtu_bytes > 0 && ip_bytes > defects->mtu_bytes) ||
	       draw_chance(random, defects_loss(defects, ip_bytes));
}

uint64_t defects_draw_jitter_us(const struct defects *defects, uint64_t *random)
{
	return defects->jitter_us > 0 ? draw_below(random, defects->jitter_us + 1) : 0;
}
