/* The interfaces that the operator has drained. */
#include <stdlib.h>
#include <string.h>

#include "daemon/interface.h"

static size_t position_of(const struct drains *drains, const char *name)
{
	size_t position = 0;

	while (position < drains->count && strcmp(drains->names[position], name) != 0)
		position++;
	return position;
}

bool drain_holds(const struct drains *drains, const char *name)
{
	return position_of(drains, name) < drains->count;
}

void drain_set(struct drains *drains, const char *name, bool drained)
{
	const size_t position = position_of(drains, name);

	if (drained && position == drains->count) {
		ARRAY_APPEND(drains->names, drains->count, xstrdup(name));
	} else if (!drained && position < drains->count) {
		free(drains->names[position]);
		drains->names[position] = drains->names[--drains->count];
	}
}

void drains_free(struct drains *drains)
{
	while (drains->count > 0)
		free(drains->names[--drains->count]);
	free(drains->names);
}
