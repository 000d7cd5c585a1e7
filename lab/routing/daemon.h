/* The routing daemons that a lab can run, and their life cycle. */
#ifndef LAB_ROUTING_DAEMON_H
#define LAB_ROUTING_DAEMON_H

#include "lab/lab.h"

struct daemon {
	const char *name;
	const char *package;
	/* What a router runs, in the router's folder. Each ends with NULL. */
	const char *const *commands[DAEMON_PROCESSES_MAX];
	bool needs_link_addresses; /* IPv4 ones */
	bool sets_up_kernel;	   /* turns on forwarding and multipath hashing by itself */
	uint64_t settle_us;	   /* time that it needs to settle after it has every route */
	/* Before each start: writes the router's config files. */
	void (*configure)(const struct lab *lab, size_t router);
	/* If set, called in each new process, which has mounts of its own, before its command. */
	void (*prepare)(size_t router, size_t command);
	/* If set: since the daemon started. Negative if it does not answer. */
	int64_t (*neighbors_lost)(size_t router);
};

extern const struct daemon mindelay_daemon;
extern const struct daemon babeld_daemon;
extern const struct daemon babeld_wireless_daemon;
extern const struct daemon bird_daemon;
extern const struct daemon frr_daemon;
extern const struct daemon static_daemon;

/* Works out every router's config, which is also where the other daemons' timers come from. */
bool daemons_plan(struct lab *lab, char *const *overrides, size_t override_count);
/* Returns once every router has all its routes. */
void daemons_start(struct lab *lab);
/* Collects children that have ended. Returns a router whose daemon failed, or NETWORK_NOWHERE. */
size_t daemons_reap(struct lab *lab);
/* The same, but a failure ends the lab and prints the end of the daemon's log. */
void daemons_check(struct lab *lab);

/* Neither waits. A start follows a stop that is under way. */
void daemon_start(struct lab *lab, size_t index);
void daemon_stop(struct lab *lab, size_t index, int signal_number);
/* Sends the signal to each of a router's daemons. False if none runs. */
bool daemon_signal(const struct lab *lab, size_t index, int signal_number);

#endif
