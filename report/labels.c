/* Places each name beside its router, on the side where it hides least. */
#include "report/labels.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "lib/phrase.h"
#include "lib/unicode.h"
#include "report/html.h"
#include "report/series.h"

#define COLUMNS_MAX 22
#define COLUMN_WIDTH 7.2
#define HEIGHT 14.0
#define CLEARANCE 9.0 /* from the router's middle */

struct box {
	struct point middle;
	double width;
};

struct sheet {
	const struct map *map;
	struct box *boxes;
	size_t count;
};

/* The length in bytes of the shortest prefix of a name that fills that many columns. */
static size_t bytes_for(const char *name, size_t columns)
{
	const size_t size = strlen(name);
	size_t at = 0;

	for (size_t filled = 0; filled < columns;) {
		uint32_t character;

		at += utf8_read((const uint8_t *)name + at, size - at, &character);
		filled += unicode_columns(character);
	}
	return at;
}

/* A long name loses its middle, since those of one community often start alike. */
static struct phrase name_shorten(const char *name)
{
	const size_t columns = text_columns(name);

	if (columns <= COLUMNS_MAX)
		return text_format("%s", name);
	return text_format("%.*s…%s", (int)bytes_for(name, COLUMNS_MAX / 3), name,
			   name + bytes_for(name, columns - 2 * COLUMNS_MAX / 3));
}

static bool box_meets(struct box box, struct point middle, struct point size)
{
	return fabs(box.middle.x - middle.x) < (box.width + size.x) / 2 &&
	       fabs(box.middle.y - middle.y) < (HEIGHT + size.y) / 2;
}

/* The routers that it would hide; INFINITY if it is off the map or on another name. */
static double box_harm(const struct sheet *sheet, struct box box)
{
	const struct map *map = sheet->map;
	double hidden = 0;

	if (box.middle.x < box.width / 2 || box.middle.x > map->size.x - box.width / 2)
		return INFINITY;
	for (size_t i = 0; i < sheet->count; i++)
		if (box_meets(box, sheet->boxes[i].middle,
			      (struct point){sheet->boxes[i].width + COLUMN_WIDTH, HEIGHT}))
			return INFINITY;
	for (size_t i = 0; i < map->problem->router_count; i++)
		hidden += box_meets(box, map->places[i], (struct point){CLEARANCE, CLEARANCE});
	return hidden;
}

static void label_draw(FILE *out, struct sheet *sheet, size_t router)
{
	static const struct point sides[] = {{0, -1},	  {0, 1},	{1, 0},	    {-1, 0},
					     {0.8, -0.8}, {-0.8, -0.8}, {0.8, 0.8}, {-0.8, 0.8}};
	const struct phrase name = name_shorten(sheet->map->problem->network->routers[router].name);
	const struct point at = sheet->map->places[router];
	const double width = COLUMN_WIDTH * (double)text_columns(name.text);
	struct box best = {0};
	double least_harm = INFINITY;

	for (size_t i = 0; i < COUNT_OF(sides); i++) {
		const struct box box = {{at.x + sides[i].x * (CLEARANCE + width / 2),
					 at.y + sides[i].y * (CLEARANCE + HEIGHT / 2)},
					width};
		const double harm = box_harm(sheet, box);

		if (harm < least_harm) {
			least_harm = harm;
			best = box;
		}
	}
	if (isinf(least_harm))
		return;
	sheet->boxes[sheet->count++] = best;
	fprintf(out, "<text x='%.1f' y='%.1f' text-anchor='middle' " MAP_NAME_STYLE ">",
		best.middle.x, best.middle.y + 4);
	html_text(out, name.text);
	fputs("</text>\n", out);
}

void labels_draw(FILE *out, const struct map *map, double *importance, size_t most)
{
	struct sheet sheet = {map, xcalloc(most, sizeof(struct box)), 0};

	while (sheet.count < most) {
		const size_t router = take_largest(importance, map->problem->router_count, 0);

		if (router == SIZE_MAX)
			break;
		label_draw(out, &sheet, router);
	}
	free(sheet.boxes);
}
