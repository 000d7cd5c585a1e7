/* Chooses and places router names on a map that has no room for all of them. */
#ifndef REPORT_LABELS_H
#define REPORT_LABELS_H

#include "report/map.h"

/* Names routers by falling `importance`, where a name covers no other. One of 0 gets none. */
void labels_draw(FILE *out, const struct map *map, double *importance, size_t most);

#endif
