/* The default settings. */
#include "proto/params.h"

struct router_params router_params_default(void)
{
	return (struct router_params){
		.algorithm = ALGORITHM_GALLAGER,
		.eta = 1,
		.beta = 1,
		.gamma = 0.05,
		.qf = 0.9,
		.update_interval_us = 100 * MILLISECOND_US,
		.hello_interval_us = DEFAULT_HELLO_US,
		.dead_interval_us = DEFAULT_DEAD_US,
		.max_neighbors = 256,
		.max_routers = 4096,
		.max_prefixes = 500000,
	};
}
