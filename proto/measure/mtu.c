/*
 * A tunnel whose MTU is set too high drops large packets silently, while hellos pass. So
 * sizes are tried, as in RFC 8899. A check of a sound link takes one packet. If the size in use
 * keeps being lost, a bisection follows. It takes each loss as too large, so its result stands only
 * if one byte more keeps being lost too.
 */
#include "proto/measure/mtu.h"

#include <math.h>

/* A size is too large once it has been lost so often in a row that chance does that this seldom. */
#define CHANCE_MAX 1e-6
/* The random loss may have only just begun, so it is taken to be at least this. */
#define LOSS_ASSUMED 0.06

void mtu_start_check(struct mtu *mtu)
{
	mtu->checking = true;
	mtu->passes = 0;
	mtu->fails = mtu->found != 0 ? mtu->found + 1 : 0;
	mtu->misses = 0;
}

uint16_t mtu_trial_size(const struct mtu *mtu)
{
	if (mtu->passes == 0)
		return mtu->found != 0 ? mtu->found : mtu->full;
	return mtu->fails == 0 ? mtu->full : (uint16_t)((mtu->passes + mtu->fails + 1) / 2);
}

static bool check_end(struct mtu *mtu)
{
	const uint16_t known = mtu->found;

	mtu->checking = false;
	mtu->found = mtu->passes < mtu->full ? mtu->passes : 0;
	return mtu->found != known;
}

bool mtu_count_trial(struct mtu *mtu, bool arrived, double loss)
{
	const uint16_t size = mtu_trial_size(mtu);
	const double misses_max = log(CHANCE_MAX) / log(fmax(loss, LOSS_ASSUMED));

	if (arrived) {
		mtu->passes = size;
		mtu->misses = 0;
		if (size == mtu->fails)
			mtu->fails = 0;
		return size == mtu->full && check_end(mtu);
	}
	if (mtu->passes == 0) {
		if (++mtu->misses < misses_max)
			return false;
		mtu->passes = size < MTU_MIN ? size : MTU_MIN;
		mtu->fails = size;
		mtu->misses = 0;
		return size <= MTU_MIN && check_end(mtu);
	}
	if (size != mtu->fails) {
		mtu->fails = size;
		return false;
	}
	/* A result that equals the last one is accepted without further trials. */
	return (mtu->passes == mtu->found || ++mtu->misses >= misses_max) && check_end(mtu);
}
