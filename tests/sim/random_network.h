/* Random networks with traffic, as the text of a network file. */
#ifndef TESTS_SIM_RANDOM_NETWORK_H
#define TESTS_SIM_RANDOM_NETWORK_H

#include <stdint.h>

/* The events are spread over this long. */
#define RANDOM_NETWORK_S 30

/* Either 2 to 10 routers, or one router with 2 to 4 uplinks. free() the text. */
char *random_network(uint64_t seed);

#endif
