/* Compares each part of a run with its last quarter. */
#include "sim/engine/settle.h"

#include <math.h>

struct tolerance {
	size_t rounds; /* averaged together */
	double delay;  /* relative */
	double loss;   /* absolute */
};

static const struct tolerance fluid_tolerance = {1, 0.02, 0.001};
/* Packet results are noisy, so they get a longer window and wider tolerances. */
static const struct tolerance packet_tolerance = {10, 0.25, 0.04};

static struct tally sum_rounds(const struct round *rounds, size_t first, size_t end)
{
	struct tally sum = {0};

	for (size_t i = first; i < end; i++)
		tally_add(&sum, &rounds[i].tally);
	return sum;
}

/* Two missing figures count as equal. */
static bool alike(double a, double b, double margin)
{
	return fabs(a - b) <= margin || (isnan(a) && isnan(b));
}

double settle_time_s(const struct round *rounds, size_t count, uint64_t since_us)
{
	size_t first = 0;

	while (rounds[first].end_us <= since_us)
		first++;

	const size_t last_quarter = count - (count - first + 3) / 4;
	const struct tally final = sum_rounds(rounds, last_quarter, count);
	const double delay_ms = tally_delay_ms(&final);
	const struct tolerance *tolerance =
		final.packets > 0 ? &packet_tolerance : &fluid_tolerance;

	for (size_t end = count; end >= first + tolerance->rounds; end--) {
		const size_t begin = end - tolerance->rounds;
		const struct tally part = sum_rounds(rounds, begin, end);

		if (!alike(tally_delay_ms(&part), delay_ms, tolerance->delay * delay_ms) ||
		    !alike(tally_loss(&part), tally_loss(&final), tolerance->loss))
			return end > last_quarter
				       ? NAN
				       : (double)(rounds[begin].end_us - since_us) / SECOND_US;
	}
	return count >= first + tolerance->rounds ? 0 : NAN;
}
