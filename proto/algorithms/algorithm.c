/* The table of algorithms. */
#include "proto/algorithms/algorithm.h"

static const struct algorithm *const algorithms[ALGORITHM_COUNT] = {
	[ALGORITHM_GALLAGER] = &gallager_algorithm, [ALGORITHM_POTENTIAL] = &potential_algorithm,
	[ALGORITHM_DUAL] = &dual_algorithm,	    [ALGORITHM_QUADRATIC] = &quadratic_algorithm,
	[ALGORITHM_SHORTEST] = &shortest_algorithm,
};

const struct algorithm *algorithm_of(const struct router_params *params)
{
	return algorithms[params->algorithm];
}

bool algorithm_balances(const struct router_params *params)
{
	const struct algorithm *algorithm = algorithm_of(params);

	return algorithm->cost != shortest_cost ||
	       ((algorithm->uses & USES_ALPHA) && params->alpha > 0);
}

const char *algorithm_name(enum algorithm_id id)
{
	return id < ALGORITHM_COUNT ? algorithms[id]->name : "unknown";
}

unsigned algorithm_uses(enum algorithm_id id)
{
	return algorithms[id]->uses;
}

double algorithm_default_alpha(enum algorithm_id id)
{
	return algorithms[id]->default_alpha;
}
