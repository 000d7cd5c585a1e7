/*
 * Searches for networks in which mindelay is worse than a static routing. For each seed it runs
 * mindelay, shortest paths and a split by capacity on one random network. docs/simulator.md has the
 * rule by which a seed is lost.
 *
 *   harm                 the seeds that CI runs
 *   harm FIRST COUNT     a search
 *   harm SEED            that seed alone, with its network file
 */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "lib/units.h"
#include "sim/engine/experiment.h"
#include "tests/sim/random_network.h"

#define DEFAULT_COUNT 60
#define MEASURE_FROM_S 10

#define LOSS_MARGIN 0.02
#define TIME_FACTOR 1.25
#define TIME_MARGIN_MS 2.0
/* The targets: of all seeds, and for each one. */
#define LOST_MAX 0.01
#define FACTOR_MAX 2.0
/* CI's sample is too small to show 1%. It fails at this part, which only a regression reaches. */
#define SAMPLE_LOST_MAX 0.1

/* A sender repeats a lost datagram after about this long (RFC 6298, and DNS). */
#define RETRANSMISSION_MS 1000.0
/* A long flow's time is that for this much data, at the mean rate of such flows. */
#define LONG_FLOW_BITS 8e6

enum measure {
	TIME_UDP,
	TIME_TRANSFERS,
	TIME_LONG_FLOWS,
	TIME_LIMITED_FLOWS,
	TIMES
};

struct result {
	double loss;	       /* of UDP. What TCP loses shows in its time */
	double time_ms[TIMES]; /* NAN where there is no such traffic */
};

static struct result result_of(const struct network *network, const struct outcome *outcome)
{
	struct tally udp = {0};
	double flows[TIMES] = {0}, goodput_bps[TIMES] = {0};
	struct result result;

	for (size_t i = 0; i < network->demand_count; i++) {
		const struct network_demand *demand = &network->demands[i];
		const enum measure measure =
			demand->limit_bps > 0 ? TIME_LIMITED_FLOWS : TIME_LONG_FLOWS;

		if (!demand_is_tcp(demand))
			tally_add(&udp, &outcome->demands[i]);
		if (demand->kind != TRAFFIC_TCP)
			continue;
		flows[measure] += demand->flows;
		goodput_bps[measure] += outcome->tcp_demands[i].goodput_bps;
	}
	result.loss = udp.packets + udp.lost_packets > 0 ? tally_loss(&udp) : 0;
	result.time_ms[TIME_UDP] = tally_delay_ms(&udp);
	result.time_ms[TIME_TRANSFERS] = outcome->tcp.finish.mean_us / 1e3;
	for (enum measure i = TIME_LONG_FLOWS; i < TIMES; i++)
		result.time_ms[i] =
			flows[i] > 0 ? LONG_FLOW_BITS * 1e3 * flows[i] / fmax(goodput_bps[i], 1)
				     : NAN;
	return result;
}

static struct result routing_run(const struct network *network, struct world_options options)
{
	const struct experiment experiment = {.world = options,
					      .model = &packet_model,
					      .duration_us = RANDOM_NETWORK_S * SECOND_US,
					      .measure_from_us = MEASURE_FROM_S * SECOND_US};
	struct diagnostics diagnostics = {0};
	struct outcome outcome;

	if (!experiment_run(network, &experiment, &outcome, &diagnostics) || outcome.loops > 0) {
		fprintf(stderr, "seed %" PRIu64 ": %s\n", options.seed,
			diagnostics.count > 0 ? diagnostics.items[0].text : "a forwarding loop");
		exit(EXIT_FAILURE);
	}

	const struct result result = result_of(network, &outcome);

	outcome_free(&outcome);
	diagnostics_free(&diagnostics);
	return result;
}

/*
 * The geometric mean, over the kinds of traffic, of the time in `ours` less the margin over that in
 * `theirs`. Datagrams that only `theirs` loses count there with the time to repeat them.
 */
static double time_ratio(const struct result *ours, const struct result *theirs, double margin_ms)
{
	double sum = 0;
	unsigned count = 0;

	for (enum measure i = 0; i < TIMES; i++) {
		const double repeats_ms =
			i == TIME_UDP ? RETRANSMISSION_MS * fmax(theirs->loss - ours->loss, 0) : 0;
		const double our_ms = ours->time_ms[i], their_ms = theirs->time_ms[i] + repeats_ms;

		if (isnan(our_ms) || isnan(their_ms))
			continue;
		sum += log(fmax(our_ms - margin_ms, fmin(our_ms, their_ms)) / their_ms);
		count++;
	}
	return count > 0 ? exp(sum / count) : 1;
}

static bool is_better(const struct result *a, const struct result *b)
{
	if (fabs(a->loss - b->loss) > LOSS_MARGIN)
		return a->loss < b->loss;
	return time_ratio(a, b, 0) < time_ratio(b, a, 0);
}

static void result_print(const char *routing, const struct result *result)
{
	static const char *const names[TIMES] = {"UDP", "transfers", "long flows", "limited flows"};

	printf("#   %-9s", routing);
	if (!isnan(result->time_ms[TIME_UDP]))
		printf(" loss %.2f%%;", 100 * result->loss);
	for (enum measure i = 0; i < TIMES; i++)
		if (!isnan(result->time_ms[i]))
			printf(" %s %.1f ms;", names[i], result->time_ms[i]);
	putchar('\n');
}

struct totals {
	uint64_t lost;
	uint64_t doubled;
	double log_ratio;
};

static void seed_run(uint64_t seed, bool verbose, struct totals *totals)
{
	char *text = random_network(seed);
	struct diagnostics diagnostics = {0};
	struct network network;

	if (!network_parse(&network, "random", text, strlen(text), &diagnostics)) {
		fprintf(stderr, "seed %" PRIu64 ": %s\n%s", seed, diagnostics.items[0].text, text);
		exit(EXIT_FAILURE);
	}

	const struct result ours =
		routing_run(&network, (struct world_options){.seed = seed, .echoes = true});
	const struct result split =
		routing_run(&network, (struct world_options){.seed = seed, .fixed_split = true});
	const struct result shortest = routing_run(
		&network,
		(struct world_options){.seed = seed, .fixed_split = true, .lean = INFINITY});
	const struct result *better = is_better(&split, &shortest) ? &split : &shortest;
	const double ratio = time_ratio(&ours, better, TIME_MARGIN_MS);
	const bool lossy = ours.loss > better->loss + LOSS_MARGIN;
	const bool doubled =
		ratio > FACTOR_MAX || ours.loss > FACTOR_MAX * (better->loss + LOSS_MARGIN);
	const bool lost = lossy || ratio > TIME_FACTOR;

	totals->lost += lost;
	totals->doubled += doubled;
	totals->log_ratio += log(time_ratio(&ours, better, 0));
	if (lost || verbose) {
		printf("# seed %" PRIu64 " is %s: %.2f times the time, %+.1f points of loss\n",
		       seed,
		       doubled ? "lost by a factor of two"
		       : lost  ? "lost"
			       : "not lost",
		       ratio, 100 * (ours.loss - better->loss));
		result_print("mindelay", &ours);
		result_print("split", &split);
		result_print("shortest", &shortest);
		printf("# mindelay-sim run FILE --model packet --duration %ds --measure-from %ds "
		       "--seed %" PRIu64 "\n%s\n",
		       RANDOM_NETWORK_S, MEASURE_FROM_S, seed, text);
		fflush(stdout);
	}
	network_free(&network);
	diagnostics_free(&diagnostics);
	free(text);
}

int main(int argc, char **argv)
{
	uint64_t first = 1;
	uint64_t count = argc == 2 ? 1 : DEFAULT_COUNT;
	struct totals totals = {0};

	if (argc > 3 || (argc > 1 && integer_parse(argv[1], &first)) ||
	    (argc > 2 && (integer_parse(argv[2], &count) || count == 0))) {
		fprintf(stderr, "Usage: %s [SEED | FIRST COUNT]\n", argv[0]);
		return 2;
	}
	for (uint64_t seed = first; seed - first < count; seed++)
		seed_run(seed, argc == 2, &totals);
	printf("# %" PRIu64 " networks from seed %" PRIu64 ": %" PRIu64 " lost, %" PRIu64
	       " by a factor of two; the geometric mean of the time is %.3f of the better static "
	       "routing's\n",
	       count, first, totals.lost, totals.doubled, exp(totals.log_ratio / (double)count));
	if ((double)totals.lost >= (argc == 1 ? SAMPLE_LOST_MAX : LOST_MAX) * (double)count)
		return EXIT_FAILURE;
	return totals.doubled == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
