/*
 * A link delivers (1 - p) min(offered, capacity). Random loss p takes the same fraction at any
 * load, while a policer or a short buffer drops only what exceeds its rate. So loss counts as
 * random until intervals with less load are seen to lose clearly less.
 *
 * Random loss is counted in episodes. One begins with a lost packet, and ends with a run of
 * arrivals that would be unlikely if the loss went on. Data gives the most precise count. Our own
 * packets go on when data has left the link, and they show what a firewall drops after the far
 * interface has counted it.
 */
#include "proto/measure/loss.h"

#include <math.h>
#include <string.h>

#include "lib/util.h"

/* Fewer loss events than this may be chance. */
#define EVENTS_MIN 3
/* So many events give the rate to within a quarter, and their square to within 6%. */
#define EVENTS_RECENT 16.0
/* Loss below about 0.1% is not worth a detour, so this many arrivals in a row end any episode. */
#define CLEAN_PACKETS 2000
/*
 * Our own packets are too few to rule out light loss, so after this many have arrived in a row,
 * data may try the link again. Each relapse doubles the number, up to RELAPSES_MAX times.
 */
#define CLEAN_TRIALS 32
#define RELAPSES_MAX 3
/* The cost of a link that loses everything must stay finite. */
#define FRACTION_MAX 0.9

/*
 * A loss holds up its flow for Linux's least retransmission timeout of 200 ms if no packet follows,
 * for a second if it was a SYN or a DNS query, and otherwise halves the window for many round
 * trips. The packets behind it wait too, so in all it costs about a second.
 */
#define LOSS_COST_US 1e6

/* Adds to a count that remembers about its last `events_kept` loss events. */
static void count_add(struct loss_count *count, double packets, double lost, double events_kept)
{
	const double kept = lost > 0 ? 1 - 1 / events_kept : 1;

	count->packets = count->packets * kept + packets;
	count->lost = count->lost * kept + lost;
	count->events = count->events * kept + (lost > 0);
}

static double count_fraction(struct loss_count count)
{
	return count.lost > 0 ? count.lost / count.packets : 0;
}

/* The fraction, moved by so many standard deviations of a Poisson count of the events. */
static double count_bound(struct loss_count count, double deviations)
{
	const double root = fmax(sqrt(count.events) + deviations / 2, 0);

	return root * root * (count.events > 0 ? count.lost / count.events : 1) /
	       fmax(count.packets, 1);
}

/* The first event only starts the count, and the arrivals since the last have not ended theirs. */
static struct loss_count episode_count(const struct loss_episode *episode)
{
	const struct loss_count *all = &episode->steady;

	if (all->events < EVENTS_MIN - 0.5)
		return (struct loss_count){0};
	return (struct loss_count){all->packets - episode->clean_packets,
				   all->lost * (1 - 1 / all->events), all->events - 1};
}

/* True if the packets end an episode that counted. */
static bool episode_add(struct loss_episode *episode, double packets, double lost)
{
	const struct loss_count count = episode_count(episode);
	/* A report can be late, so the newest packets are not yet known to have arrived. */
	const double missed_events = episode->clean_packets * count.events / fmax(count.packets, 1);

	if (lost == 0 && episode->steady.lost == 0)
		return false;
	count_add(&episode->recent, packets, lost, EVENTS_RECENT);
	count_add(&episode->steady, packets, lost, EVENTS_RECENT * EVENTS_RECENT);
	episode->clean_packets = lost > 0 ? 0 : episode->clean_packets + packets;
	if (count_fraction(episode->steady) < count_bound(episode->recent, -3) ||
	    count_fraction(episode->steady) > count_bound(episode->recent, 3))
		episode->steady = episode->recent;
	if (lost > 0 ||
	    (missed_events < EVENTS_RECENT / 2 && episode->clean_packets < CLEAN_PACKETS))
		return false;
	*episode = (struct loss_episode){0};
	return count.lost > 0;
}

/* The count of data, unless packets of our own are surely lost more often. */
static struct loss_count worst_count(const struct loss *loss)
{
	struct loss_count worst = {0};

	for (size_t source = LOSS_SOURCES; source-- > 0;) {
		const struct loss_count count = episode_count(&loss->episodes[source]);

		if (worst.lost == 0 || count_bound(count, -2) > count_bound(worst, 2))
			worst = count;
	}
	return worst;
}

static void relapses_forget(struct loss *loss, double packets)
{
	loss->sound_packets = loss_fraction(loss) > 0 ? 0 : loss->sound_packets + packets;
	if (loss->sound_packets > CLEAN_PACKETS)
		loss->relapses = 0;
}

void loss_count_own(struct loss *loss, enum loss_source source, double packets, double lost)
{
	struct loss_episode *episode = &loss->episodes[source];
	const struct loss_count worst = worst_count(loss);
	const double enough = CLEAN_TRIALS << loss->relapses;
	/* Hellos can show that the loss is over only if they were lost about as often as data. */
	const bool alike = source == LOSS_TRIALS ||
			   count_fraction(episode_count(episode)) > count_fraction(worst) / 2;

	episode_add(episode, packets, lost);
	relapses_forget(loss, packets);
	loss->clean_trials = lost > 0 ? 0 : loss->clean_trials + alike * packets;
	if (worst.lost > 0 && loss->clean_trials >= enough) {
		/* Data tries the link again, and one more loss will be enough to count. */
		const double events = EVENTS_MIN - 1;
		const struct loss_count kept = {events / count_fraction(worst), events, events};

		memset(loss->episodes, 0, sizeof(loss->episodes));
		loss->episodes[LOSS_DATA] = (struct loss_episode){kept, kept, 0};
		loss->relapses += loss->relapses < RELAPSES_MAX;
		loss->clean_trials = loss->sound_packets = 0;
	} else if (worst.lost == 0 && episode->clean_packets >= enough) {
		*episode = (struct loss_episode){0};
	}
}

/* Whether data that exceeds the suspected rate is surely lost twice as often as other data. */
static bool is_policed(const struct loss *loss)
{
	return loss->below.packets > 0 &&
	       count_bound(loss->above, -2) > 2 * count_bound(loss->below, 2);
}

static void policer_test(struct loss *loss, double packets, double lost, double offered_bps,
			 bool above)
{
	struct loss_count *count = above ? &loss->above : &loss->below;
	const double kept = fmin(CLEAN_PACKETS / fmax(count->packets, 1), 1);

	if (loss->suspected_bps == 0 && lost == 0)
		return;
	*count = (struct loss_count){count->packets * kept, count->lost * kept,
				     count->events * fmax(kept, lost > 0)};
	count_add(count, packets, lost, EVENTS_RECENT);
	/* The mean of what was delivered in the last few intervals with loss. */
	if (lost > 0)
		loss->suspected_bps +=
			(offered_bps * (1 - lost / packets) - loss->suspected_bps) /
			clamp(loss->above.events + loss->below.events, 1, EVENTS_MIN);
}

bool loss_count_data(struct loss *loss, const struct data_interval *data)
{
	struct loss_episode *episode = &loss->episodes[LOSS_DATA];
	const double packets = data->packets, lost = data->lost;
	const bool above = fmax(data->offered_bps, data->peak_bps) > loss->suspected_bps;
	const bool was_policed = is_policed(loss);
	const bool was_dropping = loss->was_dropping;

	policer_test(loss, packets, lost, data->offered_bps, above);
	loss->was_dropping = above && lost > 2 * packets * count_fraction(loss->below);
	if (is_policed(loss) && !was_policed)
		*episode = (struct loss_episode){loss->below, loss->below, 0};
	/* A token bucket that was empty at the start lets no more than its rate through. */
	if (is_policed(loss) && above)
		return was_dropping && loss->was_dropping;
	if (data->may_overflow)
		return false;
	if (lost > 0 || loss_fraction(loss) == 0)
		loss->clean_trials = 0;
	episode_add(episode, packets, lost);
	relapses_forget(loss, packets);
	return false;
}

double loss_fraction(const struct loss *loss)
{
	return fmin(count_fraction(worst_count(loss)), FRACTION_MAX);
}

double loss_fraction_seen(const struct loss *loss, enum loss_source source)
{
	const struct loss_count count = loss->episodes[source].steady;

	return fmin(count.lost / (count.packets + 1), FRACTION_MAX);
}

bool loss_is_suspected(const struct loss *loss)
{
	for (enum loss_source source = 0; source < LOSS_SOURCES; source++)
		if (loss->episodes[source].steady.lost > 0)
			return true;
	return false;
}

/* A packet is lost p / (1 - p) times before it gets through. */
double loss_cost_us(double fraction)
{
	return LOSS_COST_US * fraction / (1 - fraction);
}

/* Mathis, Semke, Mahdavi and Ott (1997): MSS / RTT * sqrt(3 / 2p) */
double loss_flow_ceiling_bps(double fraction, double round_trip_us)
{
	if (fraction == 0)
		return INFINITY;
	return FULL_PACKET_BITS * 1e6 / fmax(round_trip_us, ROUND_TRIP_MIN_US) *
	       sqrt(1.5 / fraction);
}
