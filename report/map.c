/* Draws a network. A link's width shows its bandwidth, and its colour its busier direction. */
#include "report/map.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "lib/unicode.h"
#include "report/html.h"
#include "report/labels.h"
#include "report/series.h"

#define SMALL_ROUTERS_MAX 12
#define SMALL_LINKS_MAX 18
#define SMALL_NAME_COLUMNS_MAX 10
#define CROWD_NAMES_MAX 30
#define CROWD_HEIGHT_MAX 1140.0
#define BUSY 0.75
#define BUSIEST_LISTED 8
#define MARGIN 34.0
#define PARALLEL_GAP 34.0 /* between the middles of parallel links, on a small map */
#define LABEL_HEIGHT 18.0
#define IDLE 0.005

/* From cool to hot, in colours that stay apart for the colour-blind. */
static const struct shade {
	double below;
	const char *color;
	const char *label;
} shades[] = {
	{IDLE, "#cfd5dc", "idle"},  {0.5, "#8cc3e6", "to 50%"},	 {0.75, "#2f7ec1", "to 75%"},
	{0.9, "#f2b93b", "to 90%"}, {0.99, "#ea7317", "to 99%"}, {INFINITY, "#b2182b", "full"},
};

static const char *shade_of(double utilization)
{
	size_t i = 0;

	while (i + 1 < COUNT_OF(shades) && utilization >= shades[i].below)
		i++;
	return shades[i].color;
}

static double arc_utilization(const struct problem *problem, const double *load_bps, size_t arc)
{
	const double capacity = problem->arcs[arc].capacity;

	return capacity > 0 ? load_bps[arc] / MBIT_BPS / capacity : NAN;
}

double peak_utilization(const struct problem *problem, const double *load_bps)
{
	double peak = NAN;

	for (size_t a = 0; a < problem->arc_count; a++)
		peak = fmax(peak, arc_utilization(problem, load_bps, a));
	return peak;
}

static bool is_small(const struct network *network)
{
	for (size_t i = 0; i < network->router_count; i++)
		if (text_columns(network->routers[i].name) > SMALL_NAME_COLUMNS_MAX)
			return false;
	return network->router_count <= SMALL_ROUTERS_MAX && network->link_count <= SMALL_LINKS_MAX;
}

struct map map_make(const struct problem *problem)
{
	const struct network *network = problem->network;
	struct map map = {
		.problem = problem,
		.small = is_small(network),
		.crowded = network->router_count > LAYOUT_CROWD,
	};
	const double height =
		clamp(60 * sqrt((double)network->router_count), 660, CROWD_HEIGHT_MAX);

	map.size = map.small ? (struct point){360, 280} : (struct point){1140, height};
	map.places = layout_make(network,
				 (struct point){map.size.x - 2 * MARGIN, map.size.y - 2 * MARGIN});
	for (size_t i = 0; i < network->router_count; i++)
		map.places[i] = (struct point){map.places[i].x + MARGIN, map.places[i].y + MARGIN};
	return map;
}

void map_free(struct map *map)
{
	free(map->places);
}

static double link_capacity(const struct problem *problem, size_t link)
{
	return fmax(problem->arcs[2 * link].capacity, problem->arcs[2 * link + 1].capacity);
}

static size_t busier_arc(const struct problem *problem, const double *load_bps, size_t link)
{
	const double onward = arc_utilization(problem, load_bps, 2 * link);

	return 2 * link +
	       (isnan(onward) || arc_utilization(problem, load_bps, 2 * link + 1) > onward);
}

static double link_utilization(const struct problem *problem, const double *load_bps, size_t link)
{
	return arc_utilization(problem, load_bps, busier_arc(problem, load_bps, link));
}

/* Parallel links bow out to either side. */
static struct point link_middle(const struct map *map, size_t link)
{
	const struct network *network = map->problem->network;
	const size_t *end = network->links[link].end;
	const struct point a = map->places[min_u64(end[0], end[1])];
	const struct point b = map->places[max_u64(end[0], end[1])];
	const double length = hypot(b.x - a.x, b.y - a.y) + 1e-9;
	double bow = 0;

	for (size_t i = 0; i < network->link_count; i++) {
		const size_t *other = network->links[i].end;

		if (i != link && ((other[0] == end[0] && other[1] == end[1]) ||
				  (other[0] == end[1] && other[1] == end[0])))
			bow += (i < link ? 0.5 : -0.5) *
			       (map->small ? PARALLEL_GAP : PARALLEL_GAP / 5);
	}
	return (struct point){(a.x + b.x) / 2 - bow * (b.y - a.y) / length,
			      (a.y + b.y) / 2 + bow * (b.x - a.x) / length};
}

static void link_tooltip(FILE *out, const struct problem *problem, const double *load_bps,
			 size_t link)
{
	fputs("<title>", out);
	for (size_t a = 2 * link; a < 2 * link + 2; a++) {
		const struct arc *arc = &problem->arcs[a];

		html_arc(out, problem->network, a);
		if (arc->capacity > 0)
			fprintf(out, ": %s of %s",
				percent_display(arc_utilization(problem, load_bps, a)).text,
				rate_display(arc->capacity * MBIT_BPS).text);
		else
			fputs(": not in service", out);
		fputs(a % 2 == 0 ? "\n" : "</title>", out);
	}
}

static void link_draw(FILE *out, const struct map *map, const double *load_bps, size_t link,
		      double widest)
{
	const struct problem *problem = map->problem;
	const size_t arc = busier_arc(problem, load_bps, link);
	const struct point from = map->places[problem->arcs[arc].tail];
	const struct point to = map->places[problem->arcs[arc].head];
	const struct point middle = link_middle(map, link);
	const double capacity = link_capacity(problem, link);
	const double breadth = capacity > 0 ? sqrt(capacity / widest) : 0;
	const double utilization = arc_utilization(problem, load_bps, arc);
	/* On a crowded map, links that are not busy are drawn less prominently. */
	const double weight = map->crowded && !(utilization >= BUSY) ? 0.4 : 1;

	fprintf(out,
		"<path d='M%.1f %.1fQ%.1f %.1f %.1f %.1f' fill='none' stroke='%s' "
		"stroke-width='%.1f'%s>",
		from.x, from.y, 2 * middle.x - (from.x + to.x) / 2,
		2 * middle.y - (from.y + to.y) / 2, to.x, to.y, shade_of(utilization),
		weight * (2 + breadth * (map->small ? 7 : 3.5)),
		capacity > 0 ? "" : " stroke-dasharray='4 4'");
	link_tooltip(out, problem, load_bps, link);
	fputs("</path>\n", out);
}

/* Links that cross in their middles move their labels back toward their tails. */
static struct point label_place(const struct map *map, size_t link, struct point tail)
{
	const struct point middle = link_middle(map, link);

	for (size_t i = 0; i < map->problem->network->link_count; i++) {
		const struct point other = link_middle(map, i);

		if (i != link && hypot(other.x - middle.x, other.y - middle.y) < LABEL_HEIGHT)
			return (struct point){0.6 * middle.x + 0.4 * tail.x,
					      0.6 * middle.y + 0.4 * tail.y};
	}
	return middle;
}

static void link_label(FILE *out, const struct map *map, const double *load_bps, size_t link)
{
	const struct problem *problem = map->problem;
	const size_t arc = busier_arc(problem, load_bps, link);
	const double utilization = arc_utilization(problem, load_bps, arc);
	const struct point from = map->places[problem->arcs[arc].tail];
	const struct point to = map->places[problem->arcs[arc].head];
	const struct point at = label_place(map, link, from);

	if (isnan(utilization) || utilization < IDLE)
		return;
	fprintf(out,
		"<g transform='translate(%.1f %.1f)' pointer-events='none'>"
		"<rect x='-26' y='-9' width='52' height='18' rx='9' fill='#fff' stroke='%s'/>"
		"<path d='M5 0L-4 3.5L-2 0L-4 -3.5Z' transform='translate(-17 0) rotate(%.0f)'/>"
		"<text x='6' y='4' text-anchor='middle' font-size='11'>%.0f%%</text></g>\n",
		at.x, at.y, shade_of(utilization), atan2(to.y - from.y, to.x - from.x) * 180 / M_PI,
		100 * utilization);
}

/* A short name goes inside the router's circle, and a longer one above or below it. */
static void name_draw(FILE *out, const struct map *map, size_t index, bool inside)
{
	const struct point at = map->places[index];
	/* A name near an edge grows inward. */
	const int edge = inside ? 0 : (at.x > map->size.x - 2 * MARGIN) - (at.x < 2 * MARGIN);
	const double beside = at.y > 0.6 * map->size.y ? 22 : -13;
	static const char *const anchors[] = {"start", "middle", "end"};

	fprintf(out, "<text x='%.1f' y='%.1f' text-anchor='%s' " MAP_NAME_STYLE ">",
		at.x + 14 * edge, at.y + (inside ? 4 : beside), anchors[edge + 1]);
	html_text(out, map->problem->network->routers[index].name);
	fputs("</text>\n", out);
}

static bool name_fits_inside(const struct map *map, size_t index)
{
	return !map->crowded && strlen(map->problem->network->routers[index].name) <= 2;
}

static void router_draw(FILE *out, const struct map *map, size_t index)
{
	const struct network *network = map->problem->network;
	const struct network_router *router = &network->routers[index];
	const bool inside = name_fits_inside(map, index);
	const double radius = map->crowded && !router->gateway ? 3.5 : 7;

	fprintf(out,
		"<circle cx='%.1f' cy='%.1f' r='%.1f' fill='#fff' stroke='" COLOR_TEXT
		"' stroke-width='%.1f'><title>",
		map->places[index].x, map->places[index].y, inside ? 13 : radius,
		radius / (router->gateway ? 1.75 : 4));
	html_text(out, router->name);
	fprintf(out, "%s</title></circle>\n", router->gateway ? " (gateway)" : "");
	if (inside || map->small)
		name_draw(out, map, index, inside);
}

/* Gateways come first, then the ends of the busiest links, above all the end that receives. */
static void names_draw(FILE *out, const struct map *map, const double *load_bps)
{
	const struct problem *problem = map->problem;
	double *importance = xcalloc(problem->router_count, sizeof *importance);

	for (size_t a = 0; a < problem->arc_count; a++) {
		const struct arc *arc = &problem->arcs[a];
		const double utilization = fmin(1, arc_utilization(problem, load_bps, a));

		if (arc->capacity > 0 && load_bps[a] >= BUSY * arc->capacity * MBIT_BPS) {
			importance[arc->head] = fmax(importance[arc->head], 1 + utilization);
			importance[arc->tail] = fmax(importance[arc->tail], 0.9 + utilization);
		}
	}
	for (size_t i = 0; i < problem->router_count; i++) {
		importance[i] += 2 * problem->network->routers[i].gateway + !map->crowded;
		if (name_fits_inside(map, i))
			importance[i] = 0;
	}
	labels_draw(out, map, importance, map->crowded ? CROWD_NAMES_MAX : problem->router_count);
	free(importance);
}

void map_draw(FILE *out, const struct map *map, const double *load_bps)
{
	const struct network *network = map->problem->network;
	double widest = 0;

	for (size_t i = 0; i < network->link_count; i++)
		widest = fmax(widest, link_capacity(map->problem, i));
	/* Where links cross, the hotter is on top. */
	for (size_t shade = 0; shade < COUNT_OF(shades); shade++)
		for (size_t i = 0; i < network->link_count; i++)
			if (shade_of(link_utilization(map->problem, load_bps, i)) ==
			    shades[shade].color)
				link_draw(out, map, load_bps, i, widest);
	for (size_t i = 0; i < network->link_count && map->small; i++)
		link_label(out, map, load_bps, i);
	for (size_t i = 0; i < network->router_count; i++)
		router_draw(out, map, i);
	if (!map->small)
		names_draw(out, map, load_bps);
}

void map_draw_key(FILE *out)
{
	for (size_t i = 0; i < COUNT_OF(shades); i++) {
		const size_t x = i * MAP_KEY_WIDTH / COUNT_OF(shades);

		fprintf(out,
			"<rect x='%zu' y='9' width='22' height='6' fill='%s'/>"
			"<text x='%zu' y='16' font-size='12' fill='" COLOR_FAINT "'>%s</text>\n",
			x, shades[i].color, x + 28, shades[i].label);
	}
}

static void map_figure(FILE *out, const struct map *map, const struct map_view *view, size_t index)
{
	fprintf(out, "<figure class='tab%zu'>", index);
	if (map->small) {
		fputs("<figcaption>", out);
		html_text(out, view->title);
		fputs("</figcaption>", out);
	}
	fprintf(out,
		"<svg viewBox='0 0 %.0f %.0f' style='max-width:%.0fpx' fill='" COLOR_TEXT "'>\n",
		map->size.x, map->size.y, 1.3 * map->size.x);
	map_draw(out, map, view->load_bps);
	fputs("</svg></figure>\n", out);
}

static void busiest_row(FILE *out, const struct problem *problem, const struct map_view *views,
			size_t count, size_t index)
{
	const struct arc *arc = &problem->arcs[index];

	fputs("<tr><th>", out);
	html_arc(out, problem->network, index);
	fprintf(out, "</th><td>%s</td>", rate_display(arc->capacity * MBIT_BPS).text);
	for (size_t i = 0; i < count; i++)
		fprintf(out, "<td>%s</td>",
			percent_display(arc_utilization(problem, views[i].load_bps, index)).text);
	fputs("</tr>\n", out);
}

/* A large map has no room for figures, so the busiest links of the first view are listed. */
static void busiest_table(FILE *out, const struct problem *problem, const struct map_view *views,
			  size_t count)
{
	double *utilization = xcalloc(problem->arc_count, sizeof *utilization);

	for (size_t a = 0; a < problem->arc_count; a++)
		utilization[a] = arc_utilization(problem, views[0].load_bps, a);
	fputs("<table class='figures'>\n<thead><tr><th>busiest links</th><th>bandwidth</th>", out);
	for (size_t i = 0; i < count; i++) {
		fputs("<th>", out);
		html_text(out, views[i].title);
		fputs("</th>", out);
	}
	fputs("</tr></thead>\n", out);
	for (int row = 0; row < BUSIEST_LISTED; row++) {
		const size_t arc = take_largest(utilization, problem->arc_count, 0);

		if (arc != SIZE_MAX)
			busiest_row(out, problem, views, count, arc);
	}
	fputs("</table>\n", out);
	free(utilization);
}

void map_section(FILE *out, const struct problem *problem, const struct map_view *views,
		 size_t count)
{
	fputs("<h2>Load on the links</h2>\n", out);
	if (problem->router_count == 0 || problem->router_count > LAYOUT_ROUTERS_MAX) {
		fprintf(out, "<p>A network is drawn if it has up to %d routers.</p>\n",
			LAYOUT_ROUTERS_MAX);
		return;
	}

	struct map map = map_make(problem);

	fprintf(out, "<div class='%s'>\n", map.small ? "row" : "tabs");
	for (size_t i = 0; i < count && !map.small; i++) {
		fprintf(out, "<input type='radio' name='tab' id='tab%zu'%s/><label for='tab%zu'>",
			i, i == 0 ? " checked=''" : "", i);
		html_text(out, views[i].title);
		fputs("</label>\n", out);
	}
	for (size_t i = 0; i < count; i++)
		map_figure(out, &map, &views[i], i);
	fprintf(out, "</div>\n<svg class='key' viewBox='0 0 %d %d'>\n", MAP_KEY_WIDTH,
		MAP_KEY_HEIGHT);
	map_draw_key(out);
	fputs("</svg>\n<p>Colour shows a link's busier direction, width its bandwidth, and dashes "
	      "that "
	      "it is down. Point at a link or a router for details.</p>\n",
	      out);
	if (!map.small)
		busiest_table(out, problem, views, count);
	map_free(&map);
}
