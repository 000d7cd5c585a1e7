/* Tells the router, once a second, the rate of each neighbour that it reaches by Wi-Fi. */
#ifndef DAEMON_RADIO_RADIOS_H
#define DAEMON_RADIO_RADIOS_H

#include "daemon/interface.h"

/* Starts zeroed. */
struct radios {
	struct job job;		   /* reads the stations; under way while there are any */
	struct stations *stations; /* of each interface that may be a radio */
	size_t count;
	uint64_t due_at_us;
};

/* Never blocks. It needs no timer, because the steps for hellos are frequent enough. */
void radios_run(struct radios *radios, struct interfaces *interfaces, uint64_t now_us);
void radios_free(struct radios *radios);

#endif
