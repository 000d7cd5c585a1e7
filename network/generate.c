/* Random and regular networks from a short description, such as "waxman:35,links=70". */
#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "network/read.h"

/* Waxman's beta times the unit square's diagonal: the distance at which odds fall by e. */
#define WAXMAN_REACH (0.2 * M_SQRT2)
#define PERIODS_MAX 1000

struct recipe {
	uint64_t routers;
	uint64_t columns; /* of a grid */
	uint64_t links;
	uint64_t seed;
	struct network_link link;
	struct traffic_plan traffic;
};

/* A router's state while the network is being generated. */
struct site {
	double x;
	double y;
	double degree;
	double odds; /* of being the next choice */
};

static void recipe_link(const struct recipe *recipe, struct network *network, size_t from,
			size_t to)
{
	struct network_link link = recipe->link;

	link.end[0] = from;
	link.end[1] = to;
	link.bandwidth_bps[1] = link.bandwidth_bps[0];
	link.delay_us[1] = link.delay_us[0];
	network_add_link(network, &link);
}

static size_t site_choose(const struct site *sites, size_t count, uint64_t *random)
{
	double total = 0;
	size_t chosen = 0;

	for (size_t i = 0; i < count; i++)
		total += sites[i].odds;

	double left = total * random_unit(random);

	for (size_t i = 0; i < count && left >= 0; i++) {
		if (sites[i].odds > 0)
			chosen = i;
		left -= sites[i].odds;
	}
	return chosen;
}

/*
 * Each new router links to earlier ones, so the network is connected and has the asked link count.
 */
static void network_grow(struct network *network, const struct recipe *recipe, uint64_t *random,
			 double (*odds)(const struct site *newcomer, const struct site *other))
{
	const size_t count = network->router_count;
	struct site *sites = xcalloc(count, sizeof(*sites));

	for (size_t i = 0; i < count; i++) {
		sites[i].x = random_unit(random);
		sites[i].y = random_unit(random);
	}
	for (size_t newcomer = 1; newcomer < count; newcomer++) {
		const uint64_t links_left = recipe->links - network->link_count;
		const uint64_t share = (links_left - 1) / (count - newcomer) + 1;

		for (size_t i = 0; i < newcomer; i++)
			sites[i].odds = odds(&sites[newcomer], &sites[i]);
		for (uint64_t made = 0; made < min_u64(share, newcomer); made++) {
			const size_t chosen = site_choose(sites, newcomer, random);

			sites[chosen].odds = 0;
			sites[chosen].degree++;
			sites[newcomer].degree++;
			recipe_link(recipe, network, chosen, newcomer);
		}
	}
	free(sites);
}

static double waxman_odds(const struct site *newcomer, const struct site *other)
{
	return exp(-hypot(newcomer->x - other->x, newcomer->y - other->y) / WAXMAN_REACH);
}

static void waxman_build(struct network *network, const struct recipe *recipe, uint64_t *random)
{
	network_grow(network, recipe, random, waxman_odds);
}

static double preferential_odds(const struct site *newcomer, const struct site *other)
{
	(void)newcomer;
	return fmax(other->degree, 1);
}

static void barabasi_albert_build(struct network *network, const struct recipe *recipe,
				  uint64_t *random)
{
	network_grow(network, recipe, random, preferential_odds);
}

static void grid_build(struct network *network, const struct recipe *recipe)
{
	const size_t columns = (size_t)recipe->columns;

	for (size_t i = 0; i < network->router_count; i++) {
		if (i % columns > 0)
			recipe_link(recipe, network, i - 1, i);
		if (i >= columns)
			recipe_link(recipe, network, i - columns, i);
	}
}

static const struct generator {
	const char *name;
	uint64_t links_per_router;
	/* NULL: a grid, which has no choice of links. */
	void (*grow)(struct network *network, const struct recipe *recipe, uint64_t *random);
} generators[] = {
	{"waxman", 2, waxman_build},
	{"barabasi-albert", 3, barabasi_albert_build},
	{"ba", 3, barabasi_albert_build},
	{"grid", 0, NULL},
};

enum option {
	OPTION_LINKS,
	OPTION_BANDWIDTH,
	OPTION_DELAY,
	OPTION_BUFFER,
	OPTION_DEMANDS,
	OPTION_RATE,
	OPTION_LOAD,
	OPTION_TRAFFIC,
	OPTION_REDRAW,
	OPTION_PERIODS,
	OPTION_SEED,
};

static const char *const options[] = {
	[OPTION_LINKS] = "links",     [OPTION_BANDWIDTH] = "bandwidth", [OPTION_DELAY] = "delay",
	[OPTION_BUFFER] = "buffer",   [OPTION_DEMANDS] = "demands",	[OPTION_RATE] = "rate",
	[OPTION_LOAD] = "load",	      [OPTION_TRAFFIC] = "traffic",	[OPTION_REDRAW] = "redraw",
	[OPTION_PERIODS] = "periods", [OPTION_SEED] = "seed",
};

static struct range recipe_link_range(const struct recipe *recipe)
{
	const uint64_t complete = recipe->routers * (recipe->routers - 1) / 2;

	return (struct range){recipe->routers - 1, min_u64(complete, NETWORK_LINKS_MAX)};
}

static bool option_take(struct line *line, struct recipe *recipe, unsigned *seen)
{
	struct traffic_plan *traffic = &recipe->traffic;
	size_t index;

	if (!line_option(line, "option", KEYWORDS(options), seen, &index))
		return false;
	switch ((enum option)index) {
	case OPTION_LINKS:
		return line_integer(line, recipe_link_range(recipe), &recipe->links);
	case OPTION_BANDWIDTH:
		return line_rate(line, LINK_BANDWIDTH_RANGE, &recipe->link.bandwidth_bps[0]);
	case OPTION_DELAY:
		return line_duration(line, LINK_DELAY_RANGE, &recipe->link.delay_us[0]);
	case OPTION_BUFFER:
		return line_duration(line, LINK_BUFFER_RANGE, &recipe->link.buffer_us);
	case OPTION_DEMANDS:
		return line_integer(line, (struct range){0, NETWORK_DEMANDS_MAX}, &traffic->pairs);
	case OPTION_RATE:
		return line_rate(line, (struct range){1, DEMAND_RATE_RANGE.most / 2},
				 &traffic->rate_bps);
	case OPTION_LOAD:
		return line_percentage(line, &traffic->load);
	case OPTION_TRAFFIC:
		if (!line_keyword(line, "traffic", traffic_keywords(), &index))
			return false;
		traffic->kind = (enum traffic_kind)index;
		return true;
	case OPTION_REDRAW:
		return line_duration(line, (struct range){1, EVENT_TIME_RANGE.most / PERIODS_MAX},
				     &traffic->redraw_us);
	case OPTION_PERIODS:
		return line_integer(line, (struct range){1, PERIODS_MAX}, &traffic->periods);
	default:
		return line_integer(line, (struct range){0, UINT64_MAX}, &recipe->seed);
	}
}

/* A count of routers; for a grid also ROWS x COLUMNS. */
static bool size_take(struct line *line, const struct generator *generator, struct recipe *recipe)
{
	if (line_peek(line) == NULL)
		return line_fail(line, "the size is missing; write it as in %s:%s", generator->name,
				 generator->grow != NULL ? "35" : "4x4");
	if (!line_integer(line, (struct range){1, NETWORK_ROUTERS_MAX}, &recipe->routers))
		return false;
	recipe->columns = (uint64_t)ceil(sqrt((double)recipe->routers));
	if (generator->grow == NULL && line_accept(line, "x")) {
		if (!line_integer(line, (struct range){1, NETWORK_ROUTERS_MAX / recipe->routers},
				  &recipe->columns))
			return false;
		recipe->routers *= recipe->columns;
	}
	recipe->links = min_u64(generator->links_per_router * recipe->routers,
				recipe_link_range(recipe).most);
	recipe->traffic.pairs = recipe->routers / 2;
	return recipe->routers > 1 ||
	       line_fail(line, "one router is no network; expected 2 or more");
}

static bool recipe_take(struct line *line, const struct generator *generator, struct recipe *recipe)
{
	struct traffic_plan *traffic = &recipe->traffic;
	unsigned seen = 0;

	if (!size_take(line, generator, recipe))
		return false;
	while (line_peek(line) != NULL)
		if (!option_take(line, recipe, &seen))
			return false;
	if (generator->grow == NULL && (seen & 1U << OPTION_LINKS) != 0)
		return line_fail(line, "a grid's links follow from its size; remove links");
	if (traffic->rate_bps > 0 && (seen & 1U << OPTION_LOAD) != 0)
		return line_fail(line, "rate and load both set the demands; remove one of them");
	if (traffic->redraw_us == 0 && (seen & 1U << OPTION_PERIODS) != 0)
		return line_fail(line, "the periods have no length; add one, as in redraw=10s");
	if (traffic->redraw_us > 0 && traffic->kind == TRAFFIC_TCP)
		return line_fail(line, "TCP demands cannot start and stop; remove redraw");
	if (traffic->redraw_us == 0)
		traffic->periods = 1;
	else if (2 * traffic->pairs * traffic->periods > NETWORK_EVENTS_MAX)
		return line_fail(line, "there would be too many events; the limit is %d",
				 NETWORK_EVENTS_MAX);
	return true;
}

/* "grid:4x4,delay=1ms" becomes "grid 4 x 4 delay=1ms", which the line grammar can take. */
static char *description_spaced(const char *argument)
{
	char *text = xcalloc(3 * strlen(argument) + 1, 1);
	char *end = text;

	for (const char *at = argument; *at != '\0'; at++) {
		const bool among_digits = at > argument && isdigit((unsigned char)at[-1]) &&
					  isdigit((unsigned char)at[1]);

		if (among_digits && (*at == 'x' || *at == 'X'))
			end = stpcpy(end, " x ");
		else if (*at == ':' || (*at == ',' && !among_digits))
			*end++ = ' ';
		else
			*end++ = *at;
	}
	return text;
}

bool generator_is_named(const char *argument)
{
	return keywords_find(KEYWORDS(generators), argument) != KEYWORD_NONE ||
	       argument[strcspn(argument, ":/.")] == ':';
}

static void generator_build(const struct generator *generator, const struct recipe *recipe,
			    struct network *network)
{
	uint64_t random = recipe->seed;
	char name[24];

	for (uint64_t i = 0; i < recipe->routers; i++) {
		snprintf(name, sizeof(name), "r%" PRIu64, i + 1);
		network_add_router(network, name);
	}
	if (generator->grow != NULL)
		generator->grow(network, recipe, &random);
	else
		grid_build(network, recipe);
	network_draw_demands(network, &recipe->traffic, &random);
}

void generator_run(struct network *network, const char *argument, uint64_t seed,
		   struct diagnostics *diagnostics)
{
	struct recipe recipe = {
		.seed = seed,
		.link = network_link_default(0, 0),
		.traffic = {.kind = TRAFFIC_POISSON, .load = 0.9, .periods = 6},
	};
	char *spaced = description_spaced(argument);
	const size_t errors = diagnostics->errors;
	struct text text;
	struct line line;
	size_t index;

	recipe.link.bandwidth_bps[0] = 10000000;
	recipe.link.delay_us[0] = MILLISECOND_US;
	network->name = xstrdup(argument);
	text_start(&text, argument, spaced, strlen(spaced), diagnostics);
	if (line_read(&line, &text)) {
		line.where.line = 0;
		if (line_keyword(&line, "generator", KEYWORDS(generators), &index) &&
		    recipe_take(&line, &generators[index], &recipe))
			generator_build(&generators[index], &recipe, network);
	} else if (diagnostics->errors == errors) {
		diagnostics_error(diagnostics, (struct location){argument, 0},
				  "the generator is missing; write one such as waxman:35");
	}
	free(spaced);
}
