/*
 * Whether the other end of a link answers.
 *
 *	checking, suspect	an answer			-> up
 *	up			overdue for suspect_us		-> suspect
 *	any			overdue for down_us; no carrier	-> down
 *	down			an answer			-> held down
 *	held down		an answer after the hold-down	-> up
 *
 * Once an answer is overdue, silence counts only for a timeout after each probe. A process that is
 * not running sends no probes, so its own pause cannot make the other end suspect or down.
 *
 * The hold-down is flap damping as in BGP (RFC 2439): each failure lengthens it, up to a limit, and
 * old failures decay or are forgotten.
 */
#include "proto/measure/liveness.h"

#include <math.h>

#include "lib/util.h"

static double decayed_us(const struct hold_down *hold, const struct hold_rule *rule,
			 uint64_t now_us)
{
	if (rule->half_life_us == 0)
		return hold->length_us;
	return hold->length_us *
	       exp2(-(double)(now_us - hold->failed_at_us) / (double)rule->half_life_us);
}

void hold_down_count_failure(struct hold_down *hold, const struct hold_rule *rule, uint64_t now_us)
{
	const bool forgotten = rule->memory_us != 0 && now_us > hold->until_us + rule->memory_us;
	const double earlier_us = forgotten ? 0 : decayed_us(hold, rule, now_us);

	hold->length_us = fmin(fmax(earlier_us + (double)rule->first_us, rule->growth * earlier_us),
			       (double)rule->max_us);
	hold->failed_at_us = now_us;
}

uint64_t hold_down_us(const struct hold_down *hold, const struct hold_rule *rule, uint64_t now_us)
{
	const uint64_t length_us = (uint64_t)decayed_us(hold, rule, now_us);

	/* Less than one failure's worth is rounded to one failure or to none. */
	return 2 * length_us < rule->first_us ? 0 : max_u64(length_us, rule->first_us);
}

static void state_enter(struct liveness *liveness, enum liveness_state state, uint64_t now_us)
{
	liveness->state = state;
	liveness->changed_at_us = now_us;
}

static void silence_begin(struct liveness *liveness, uint64_t now_us)
{
	if (!liveness->awaiting)
		liveness->asked_at_us = liveness->counted_at_us = now_us;
	liveness->awaiting = true;
}

void liveness_probe(struct liveness *liveness, uint64_t now_us)
{
	silence_begin(liveness, now_us);
	liveness->probed_at_us = now_us;
}

void liveness_hold(struct liveness *liveness, uint64_t hold_us, uint64_t now_us)
{
	liveness->hold.until_us = now_us + hold_us;
	state_enter(liveness, hold_us > 0 ? LIVENESS_HELD_DOWN : LIVENESS_UP, now_us);
}

void liveness_answer(struct liveness *liveness, uint64_t now_us)
{
	liveness->awaiting = false;
	liveness->silence_us = 0;
	if (liveness->state == LIVENESS_SUSPECT)
		liveness->state = LIVENESS_UP;
	else if (liveness->state == LIVENESS_DOWN)
		liveness_hold(liveness, hold_down_us(&liveness->hold, &liveness->rule, now_us),
			      now_us);
	else if (liveness->state != LIVENESS_UP && now_us >= liveness->hold.until_us)
		state_enter(liveness, LIVENESS_UP, now_us);
}

void liveness_fail(struct liveness *liveness, uint64_t now_us)
{
	silence_begin(liveness, now_us);
	if (liveness->state == LIVENESS_DOWN)
		return;
	if (liveness->state != LIVENESS_CHECKING)
		hold_down_count_failure(&liveness->hold, &liveness->rule, now_us);
	state_enter(liveness, LIVENESS_DOWN, now_us);
}

static void silence_count(struct liveness *liveness, const struct liveness_timers *timers,
			  uint64_t now_us)
{
	const uint64_t from_us = liveness->counted_at_us;
	const uint64_t until_us =
		min_u64(now_us, max_u64(liveness->probed_at_us + timers->probe_timeout_us,
					liveness_overdue_at_us(liveness, timers)));

	liveness->silence_us += until_us - min_u64(until_us, from_us);
	liveness->counted_at_us = now_us;
}

void liveness_judge(struct liveness *liveness, const struct liveness_timers *timers, bool full,
		    uint64_t now_us)
{
	if (!liveness->awaiting)
		return;
	silence_count(liveness, timers, now_us);
	if (full && liveness->state != LIVENESS_DOWN &&
	    now_us - liveness->asked_at_us < timers->excuse_max_us)
		liveness->silence_us = min_u64(liveness->silence_us, timers->overdue_us);
	else if (liveness->silence_us >= timers->overdue_us + timers->down_us)
		liveness_fail(liveness, now_us);
	else if (liveness->silence_us >= timers->overdue_us + timers->suspect_us &&
		 liveness->state == LIVENESS_UP)
		liveness->state = LIVENESS_SUSPECT;
}

uint64_t liveness_overdue_at_us(const struct liveness *liveness,
				const struct liveness_timers *timers)
{
	return liveness->awaiting
		       ? liveness->counted_at_us - liveness->silence_us + timers->overdue_us
		       : NEVER_US;
}
