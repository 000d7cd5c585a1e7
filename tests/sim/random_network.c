/* Draws links, their defects, traffic and events from a seed. */
#include "tests/sim/random_network.h"

#include <stdio.h>
#include <stdlib.h>

#include "lib/draw.h"
#include "lib/phrase.h"

#define ROUTERS_MAX 10
#define LINKS_MAX (2 * ROUTERS_MAX + 2)
#define HISTORY_S 8
#define RATE_MIN_KBPS 1e3
#define RATE_MAX_KBPS 1e6
/* A buffer holds at least TCP's first window of ten packets, as those of real links do. */
#define BUFFER_MIN_BITS (10 * 1514 * 8)

struct drawn_link {
	unsigned end[2];
	double kbps[2]; /* what gets through, so after a policer */
};

struct drawing {
	uint64_t random;
	FILE *out;
	bool uplinks;
	double usual_kbps;
	unsigned router_count;
	struct drawn_link links[LINKS_MAX];
	unsigned link_count;
	unsigned demand_count;
};

static bool chance(struct drawing *drawing, double probability)
{
	return draw_chance(&drawing->random, probability);
}

static unsigned between(struct drawing *drawing, unsigned least, unsigned most)
{
	return least + (unsigned)draw_below(&drawing->random, most - least + 1);
}

static double uniform(struct drawing *drawing, double least, double most)
{
	return least + (most - least) * random_unit(&drawing->random);
}

static double log_uniform(struct drawing *drawing, double least, double most)
{
	return exp(uniform(drawing, log(least), log(most)));
}

static double rate_kbps(double kbps)
{
	return round(clamp(kbps, RATE_MIN_KBPS, RATE_MAX_KBPS));
}

/* For an uplink, `from` is the customer, and the way back is the download. */
static void link_draw(struct drawing *drawing, unsigned from, unsigned to)
{
	const bool fibre = !drawing->uplinks && chance(drawing, 0.04);
	const double back_kbps = rate_kbps(
		fibre ? RATE_MAX_KBPS : drawing->usual_kbps * log_uniform(drawing, 1.0 / 3, 3));
	const double asymmetry = drawing->uplinks	? log_uniform(drawing, 0.05, 1)
				 : chance(drawing, 0.3) ? log_uniform(drawing, 0.2, 5)
							: 1;
	const struct drawn_link link = {{from, to}, {rate_kbps(back_kbps * asymmetry), back_kbps}};
	const bool policed = chance(drawing, 0.08);
	const double port = policed ? log_uniform(drawing, 2, 10) : 1;
	const double delay_ms = log_uniform(drawing, drawing->uplinks ? 3 : 0.2, 30);
	const double buffer_ms =
		fmax(log_uniform(drawing, 10, 300),
		     BUFFER_MIN_BITS / rate_kbps(port * fmin(link.kbps[0], link.kbps[1])));

	drawing->links[drawing->link_count++] = link;
	fprintf(drawing->out,
		"link r%u r%u bandwidth %.0fkbit return-bandwidth %.0fkbit delay %.1fms buffer "
		"%.0fms",
		from, to, rate_kbps(port * link.kbps[0]), rate_kbps(port * link.kbps[1]), delay_ms,
		buffer_ms);
	if (policed)
		fprintf(drawing->out, " policer %.0fkbit return-policer %.0fkbit", link.kbps[0],
			link.kbps[1]);
	if (chance(drawing, 0.15))
		fprintf(drawing->out, " loss %.1f%%", log_uniform(drawing, 0.1, 20));
	if (chance(drawing, 0.15))
		fprintf(drawing->out, " jitter %.0fms", log_uniform(drawing, 1, 20));
	fputs(chance(drawing, drawing->uplinks ? 0.9 : 0.4) ? " hidden\n" : "\n", drawing->out);
}

/* A random tree, and further links so that there is a choice. */
static void routers_draw(struct drawing *drawing)
{
	const unsigned count = drawing->router_count = between(drawing, 2, ROUTERS_MAX);

	for (unsigned router = 1; router < count; router++)
		link_draw(drawing, between(drawing, 0, router - 1), router);
	for (unsigned extra = between(drawing, 1, count + 1); extra > 0; extra--) {
		const unsigned from = between(drawing, 0, count - 1);

		link_draw(drawing, from, (from + between(drawing, 1, count - 1)) % count);
	}
}

static void uplinks_draw(struct drawing *drawing)
{
	drawing->router_count = 2;
	for (unsigned count = between(drawing, 2, 4); count > 0; count--)
		link_draw(drawing, 0, 1);
	fputs("router r0 config uplink to-r1\n", drawing->out);
	for (unsigned number = 2; number <= drawing->link_count; number++)
		fprintf(drawing->out, "router r0 config uplink link%u\n", number);
}

/* By the max-flow min-cut theorem, over all cuts, as there are at most 1,024. */
static double max_flow_kbps(const struct drawing *drawing, unsigned from, unsigned to)
{
	double least_kbps = INFINITY;

	for (unsigned side = 0; side < 1U << drawing->router_count; side++) {
		double cut_kbps = 0;

		if (!(side >> from & 1) || side >> to & 1)
			continue;
		for (unsigned i = 0; i < 2 * drawing->link_count; i++) {
			const struct drawn_link *link = &drawing->links[i / 2];

			if (side >> link->end[i % 2] & 1 && !(side >> link->end[1 - i % 2] & 1))
				cut_kbps += link->kbps[i % 2];
		}
		least_kbps = fmin(least_kbps, cut_kbps);
	}
	return least_kbps;
}

enum kind {
	KIND_UDP,
	KIND_TRANSFERS,
	KIND_LONG,
	KIND_LIMITED,
	KIND_MIX,
};

/* Prints a demand between two routers, and its rate if it has one, which may begin later. */
static void demand_print(struct drawing *drawing, const unsigned ends[2], double kbps,
			 const char *options, unsigned from_s, unsigned until_s)
{
	fprintf(drawing->out, "demand r%u r%u %.0fkbit %s\n", ends[0], ends[1],
		from_s > 0 ? 0 : kbps, options);
	drawing->demand_count++;
	if (from_s > 0 || until_s > 0)
		fprintf(drawing->out, "at %us demand r%u r%u number %u %.0fkbit\n",
			from_s + until_s, ends[0], ends[1], drawing->demand_count,
			from_s > 0 ? kbps : 0);
}

/* The largest takes a second at that rate, so that no single one makes the mean. */
static struct phrase transfers_options(double kbps, bool download)
{
	return text_format("transfers median-size %.0fB max-size %.0fB%s",
			   clamp(2 * kbps, 2e3, 20e3), clamp(125 * kbps, 20e3, 4e6),
			   download ? " download" : "");
}

/* `load` is the part of the most that could be carried between the demand's ends. */
static void demand_draw(struct drawing *drawing, enum kind kind, double load)
{
	static const char *const arrivals[] = {"poisson", "poisson", "constant", "pareto"};
	const unsigned count = drawing->router_count;
	const unsigned from = drawing->uplinks ? 0 : between(drawing, 0, count - 1);
	const unsigned ends[2] = {from, (from + between(drawing, 1, count - 1)) % count};
	const bool download = kind != KIND_UDP && chance(drawing, drawing->uplinks ? 0.75 : 0.3);
	const double kbps = load * max_flow_kbps(drawing, ends[download], ends[!download]);
	const unsigned flows = (unsigned)log_uniform(drawing, kind == KIND_LONG ? 1 : 4, 33);
	const unsigned from_s = drawing->uplinks ? HISTORY_S + 1 : 0;

	if (kind == KIND_UDP || kind == KIND_TRANSFERS) {
		demand_print(drawing, ends, kbps,
			     kind == KIND_UDP ? arrivals[between(drawing, 0, 3)]
					      : transfers_options(kbps, download).text,
			     from_s, 0);
		return;
	}
	fprintf(drawing->out, "demand r%u r%u tcp flows %u start %us", ends[0], ends[1], flows,
		from_s);
	if (kind == KIND_LIMITED)
		fprintf(drawing->out, " limit %.0fkbit", fmax(kbps / flows, 32));
	fputs(download ? " download\n" : "\n", drawing->out);
	drawing->demand_count++;
}

/*
 * A connection never changes its uplink, and nothing tells the capacity of a line that has carried
 * no traffic. So a router with uplinks has a history of downloads and then uploads.
 */
static void history_draw(struct drawing *drawing)
{
	static const unsigned ends[2] = {0, 1};
	const double down_kbps = max_flow_kbps(drawing, 1, 0) / 2;
	const double up_kbps = max_flow_kbps(drawing, 0, 1) / 2;

	demand_print(drawing, ends, down_kbps, transfers_options(down_kbps, true).text, 0,
		     HISTORY_S / 2);
	demand_print(drawing, ends, up_kbps, transfers_options(up_kbps, false).text, HISTORY_S / 2,
		     0);
	fprintf(drawing->out, "at %us demand r0 r1 number 2 0\n", HISTORY_S);
}

static void demands_draw(struct drawing *drawing)
{
	const enum kind kind = (enum kind)between(drawing, 0, KIND_MIX);
	const unsigned count = between(drawing, kind == KIND_MIX ? 2 : 1, 4);
	const double load = uniform(drawing, 0.1, 0.95);

	if (drawing->uplinks)
		history_draw(drawing);
	for (unsigned i = 0; i < count; i++)
		demand_draw(drawing,
			    kind == KIND_MIX ? (enum kind)between(drawing, 0, KIND_MIX - 1) : kind,
			    load / count);
}

static void rate_change_draw(struct drawing *drawing)
{
	const unsigned index = between(drawing, 0, drawing->link_count - 1);
	const struct drawn_link *link = &drawing->links[index];
	const unsigned at_s = between(drawing, 2, RANDOM_NETWORK_S * 2 / 3);
	unsigned number = 0;

	for (unsigned i = 0; i <= index; i++)
		number += (1U << drawing->links[i].end[0] | 1U << drawing->links[i].end[1]) ==
			  (1U << link->end[0] | 1U << link->end[1]);
	fprintf(drawing->out, "at %us link r%u r%u number %u bandwidth %.0fkbit\n", at_s,
		link->end[0], link->end[1], number,
		rate_kbps(link->kbps[1] * log_uniform(drawing, 0.3, 3)));
}

static void pauses_draw(struct drawing *drawing)
{
	const unsigned router =
		drawing->uplinks ? 0 : between(drawing, 0, drawing->router_count - 1);

	for (unsigned at_ms = between(drawing, 500, 5000); at_ms < (RANDOM_NETWORK_S - 1) * 1000;
	     at_ms += between(drawing, 1000, 5000))
		fprintf(drawing->out, "at %ums router r%u pause\nat %ums router r%u resume\n",
			at_ms, router, at_ms + between(drawing, 50, 300), router);
}

char *random_network(uint64_t seed)
{
	char *text;
	size_t size;
	struct drawing drawing = {.random = seed, .out = open_memstream(&text, &size)};

	if (drawing.out == NULL)
		abort();
	drawing.uplinks = chance(&drawing, 0.3);
	/* Every packet is simulated, so fast networks are drawn less often. */
	drawing.usual_kbps = log_uniform(&drawing, 2e3, chance(&drawing, 0.04) ? 500e3 : 50e3);
	(drawing.uplinks ? uplinks_draw : routers_draw)(&drawing);
	demands_draw(&drawing);
	if (chance(&drawing, 0.25))
		rate_change_draw(&drawing);
	if (chance(&drawing, 0.2))
		pauses_draw(&drawing);
	fclose(drawing.out);
	return text;
}
