/* Routers by name. */
#include <string.h>

#include "network/read.h"

size_t network_find_router(const struct network *network, const char *name)
{
	for (size_t i = 0; i < network->router_count; i++)
		if (strcmp(network->routers[i].name, name) == 0)
			return i;
	return NETWORK_NOWHERE;
}

bool router_name_is_plain(const char *name)
{
	return name[0] != '\0' && name[0] != '-' && name[0] != '.' &&
	       name[strspn(name, NAME_LETTERS)] == '\0';
}

void router_name_print(const struct network *network, size_t router, FILE *out)
{
	const char *name =
		router == NETWORK_NOWHERE ? NETWORK_INTERNET : network->routers[router].name;

	fputc(' ', out);
	/* A keyword in place of a name means that the name is missing. */
	if (router_name_is_plain(name) && !keyword_matches("bandwidth", name))
		fputs(name, out);
	else
		word_print_quoted(name, out);
}

bool line_router(struct line *line, const struct network *network, size_t *router)
{
	const struct keywords names = {network->routers, network->router_count,
				       sizeof(*network->routers)};
	const char *name;

	*router = NETWORK_NOWHERE;
	if (!line_word(line, "a router's name", &name))
		return false;
	*router = network_find_router(network, name);
	return *router != NETWORK_NOWHERE ||
	       line_fail(line, "there is no router '%.200s'; %s", name,
			 names.count > 0 ? keywords_hint(names, name).text : "add a link to it");
}

bool line_demand_ends(struct line *line, const struct network *network, size_t ends[2])
{
	ends[1] = NETWORK_NOWHERE;
	return line_router(line, network, &ends[0]) &&
	       (line_accept(line, NETWORK_INTERNET) || line_router(line, network, &ends[1]));
}
