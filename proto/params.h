/* Part of router.h: the settings that a router and its interfaces run with. */
#ifndef PROTO_PARAMS_H
#define PROTO_PARAMS_H

#include "lib/address.h"
#include "lib/util.h"

#define KEY_SIZE 32
#define KEYS_MAX 8

/* A failure is found within a second, and three hellos in a row may be lost. */
#define DEFAULT_HELLO_US (250 * MILLISECOND_US)
#define DEFAULT_DEAD_US SECOND_US
/* What changes seldom, but with no sign, is checked this often, at next to no cost. */
#define RECHECK_US (60 * SECOND_US)

/* The values are sent in hellos, and so are fixed. */
enum algorithm_id {
	ALGORITHM_GALLAGER = 0,
	ALGORITHM_POTENTIAL = 1,
	ALGORITHM_DUAL = 2,
	ALGORITHM_QUADRATIC = 3,
	ALGORITHM_SHORTEST = 4,
	ALGORITHM_COUNT
};

/* The settings that only some algorithms read. */
enum {
	USES_ETA = 1 << 0,
	USES_STEP = 1 << 1,
	USES_ALPHA = 1 << 2,
	USES_BETA = 1 << 3,
	USES_GAMMA = 1 << 4,
	USES_QUEUE_COST = 1 << 5,
	USES_INTERFACE_COST = 1 << 6,
};

/* The first key signs; a packet signed with any of them is accepted. */
struct keyring {
	size_t count; /* 0 means `authentication none` */
	uint8_t keys[KEYS_MAX][KEY_SIZE];
};

struct router_params {
	uint32_t router_id; /* never 0 in a running router */
	struct keyring keyring;
	bool version_1_only; /* offers no features: for tests of a network of mixed releases */

	enum algorithm_id algorithm;
	double eta;		/* size of a step, above 0 */
	bool step_fixed;	/* the gain does not adapt */
	double alpha;		/* weight of the queue potential, in [0, 1) */
	double beta;		/* dual: exponent of delay in the link cost, 0 or more */
	double gamma;		/* dual: step of the link prices, above 0 */
	double qf;		/* relative change of a potential that is worth a packet */
	bool queue_cost_linear; /* quadratic: Agnew's linear cost instead */
	uint64_t burst_us;	/* 0: the larger of 1 ms and the time of one full packet */

	uint64_t update_interval_us;
	uint64_t hello_interval_us;
	uint64_t dead_interval_us;
	uint64_t graceful_restart_us; /* 0: off */

	uint32_t max_neighbors;
	uint32_t max_routers; /* destinations: routers and anycast prefixes together */
	uint32_t max_prefixes;
};

/* The first rule whose prefix covers a route decides. If none does, the last rule's opposite. */
struct import_rule {
	struct prefix prefix;
	bool allow;
};

struct interface_params {
	uint64_t bandwidth_bps; /* a ceiling; 0: found out */
	bool has_delay;		/* otherwise it is measured */
	uint64_t delay_us;
	uint64_t cost_us; /* shortest, potential; 0: the link's idle delay */
	bool has_penalty; /* so that one of 0 overrides a pattern's */
	uint64_t penalty_us;
	bool backup;
	struct import_rule *imports;
	size_t import_count;
};

enum bandwidth_source {
	BANDWIDTH_UNKNOWN,
	BANDWIDTH_LINK_SPEED,
	BANDWIDTH_SHAPER,
	BANDWIDTH_CONFIGURED,
	BANDWIDTH_LEARNT,
};

/* The defaults under `gallager`, with no router id and no key. */
struct router_params router_params_default(void);

/* "unknown" for an id that only a newer release has. */
const char *algorithm_name(enum algorithm_id id);
unsigned algorithm_uses(enum algorithm_id id);
double algorithm_default_alpha(enum algorithm_id id);

#endif
