/* Overrides the split by capacity with the weights of --split. */
#include "lab/routing/weights.h"

#include <stdlib.h>
#include <string.h>

#include "lab/options.h"
#include "lib/spelling.h"
#include "lib/units.h"
#include "network/split.h"

static size_t router_named(const struct network *network, const char *name)
{
	const struct keywords names = {network->routers, network->router_count,
				       sizeof(network->routers[0])};
	const size_t router = network_find_router(network, name);

	if (router == NETWORK_NOWHERE)
		usage_error("--split: there is no router '%s'; %s", name,
			    keywords_hint(names, name).text);
	return router;
}

static struct chosen_weight weight_parse(const struct lab *lab, size_t router, const char *word)
{
	const size_t length = strcspn(word, "=");
	struct chosen_weight chosen = {0};

	if (word[length] != '=' || number_parse(word + length + 1, &chosen.weight) ||
	    chosen.weight == 0)
		usage_error("--split: '%s' is not INTERFACE=WEIGHT, with a weight above 0, such as "
			    "to-b=4",
			    word);
	for (; chosen.end < lab->end_count; chosen.end++) {
		const struct lab_end *end = &lab->ends[chosen.end];

		if (end->router == router && strlen(end->interface) == length &&
		    strncmp(end->interface, word, length) == 0)
			return chosen;
	}
	usage_error("--split: %s has no interface '%.*s'; the one to a router B is named to-B, or "
		    "as in "
		    "mindelay-network(5)",
		    lab->network->routers[router].name, (int)length, word);
}

void weights_choose(struct lab *lab, char *const *words, size_t count)
{
	if (count < 3)
		usage_error("--split needs a router, a destination and weights, as in 'a b to-b=4 "
			    "to-c=1'");

	const struct network *network = lab->network;
	const size_t router = router_named(network, words[0]);
	const size_t target = strcmp(words[1], "internet") == 0 ? NETWORK_NOWHERE
								: router_named(network, words[1]);

	if (target == NETWORK_NOWHERE ? network->routers[router].gateway : target == router)
		usage_error("--split: traffic for %s ends at %s, so there is nothing to split",
			    words[1], words[0]);
	for (size_t i = 2; i < count; i++) {
		lab->weights = array_extend(lab->weights, lab->weight_count, sizeof(*lab->weights));
		lab->weights[lab->weight_count] = weight_parse(lab, router, words[i]);
		lab->weights[lab->weight_count++].target = target;
	}
}

double *weights_towards(const struct lab *lab, size_t target)
{
	double *weights = network_split(lab->network, target, lab->lean);

	for (size_t i = 0; i < lab->weight_count; i++)
		for (size_t end = 0; lab->weights[i].target == target && end < lab->end_count;
		     end++)
			if (lab->ends[end].router == lab->ends[lab->weights[i].end].router)
				weights[end] = 0;
	for (size_t i = 0; i < lab->weight_count; i++)
		if (lab->weights[i].target == target)
			weights[lab->weights[i].end] = lab->weights[i].weight;
	return weights;
}

/* Whether packets that leave by `first` can come back to its router. */
static bool end_leads_back(const struct lab *lab, const double *weights, size_t first)
{
	bool *reached = xcalloc(lab->network->router_count, sizeof(*reached));

	reached[lab->ends[first ^ 1].router] = true;
	for (bool changed = true; changed;) {
		changed = false;
		for (size_t end = 0; end < lab->end_count; end++)
			if (weights[end] > 0 && reached[lab->ends[end].router] &&
			    !reached[lab->ends[end ^ 1].router])
				reached[lab->ends[end ^ 1].router] = changed = true;
	}

	const bool back = reached[lab->ends[first].router];

	free(reached);
	return back;
}

void weights_check(const struct lab *lab)
{
	for (size_t i = 0; i < lab->weight_count; i++) {
		const size_t end = lab->weights[i].end;
		double *weights = weights_towards(lab, lab->weights[i].target);
		const bool loops = end_leads_back(lab, weights, end);

		free(weights);
		if (loops)
			usage_error("--split: what %s sends through %s would come back to it; add "
				    "a --split for the routers beyond",
				    lab->network->routers[lab->ends[end].router].name,
				    lab->ends[end].interface);
	}
}
