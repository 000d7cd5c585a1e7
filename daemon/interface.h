/* The configured interfaces: their sockets, and their description for the router. */
#ifndef DAEMON_INTERFACE_H
#define DAEMON_INTERFACE_H

#include "daemon/clock.h"
#include "daemon/log.h"
#include "daemon/loop.h"
#include "kernel/kernel.h"

/* One family's socket. */
struct endpoint {
	struct interface *interface;
	struct event *readable; /* NULL: closed */
	bool discovers;
	struct clock_reading emptied; /* when it last had nothing to read */
};

/* A run of failures to send. All zero while there is none. */
struct outage {
	uint64_t since_us;
	uint64_t latest_us;
	int error; /* an errno, once it has lasted long enough to matter */
	bool logged;
};

struct interface {
	struct interface *next;
	struct interfaces *owner;
	uint32_t ifindex;
	char name[INTERFACE_NAME_SIZE];
	bool up;
	bool blocked;	       /* the kernel does not forward what arrives on it */
	bool is_wired;	       /* nl80211 does not know it */
	struct phrase problem; /* why it cannot be used in full; or empty */

	struct endpoint ipv4;
	struct endpoint ipv6;
	int open_error; /* an errno, while a socket that is needed cannot be opened */
	struct event *retry;

	uint64_t send_errors;
	struct outage outage;
	uint64_t quiet_until_us; /* no outage is logged before then */
};

/* The names that the operator has drained. One stays drained when its link is recreated. */
struct drains {
	char **names;
	size_t count;
};

/* Set the first five members, and zero the rest. */
struct interfaces {
	struct log *log;
	struct loop *loop;
	const struct config *config;
	struct router *router;
	struct kernel *kernel;

	struct interface *list;
	struct drains drains;
};

/* Starts to use a link, updates it or stops using it, as the config says. */
void interface_update(struct interfaces *interfaces, const struct kernel_link *link);
void interface_remove(struct interfaces *interfaces, uint32_t ifindex);
void interface_send(struct interfaces *interfaces, const struct datagram *datagram);
/* What to do about an errno from sending. */
const char *interface_send_hint(int error);

/* Calls interface_update() for every link, after a change of config. */
void interfaces_update(struct interfaces *interfaces);
/* Whether the name or pattern of an `interface` line fits a link in use. */
bool interfaces_match(const struct interfaces *interfaces, const char *pattern);
/* Logs each `interface` line that no link matches yet. */
void interfaces_report_missing(struct interfaces *interfaces);
/* Gives the router what is waiting in any socket. */
void interfaces_receive(struct interfaces *interfaces);
/* The name of an interface on which another process has our port, or NULL. */
const char *interfaces_taken(const struct interfaces *interfaces);
void interfaces_free(struct interfaces *interfaces);

/* In drain.c. */
void drain_set(struct drains *drains, const char *name, bool drained);
bool drain_holds(const struct drains *drains, const char *name);
void drains_free(struct drains *drains);

/* NULL if the daemon does not use it. */
static inline struct interface *interface_find(const struct interfaces *interfaces,
					       uint32_t ifindex)
{
	struct interface *interface = interfaces->list;

	while (interface != NULL && interface->ifindex != ifindex)
		interface = interface->next;
	return interface;
}

/* Tells the router whether the link is a last resort: by a drain, or because it is blocked. */
static inline void interface_apply_drain(const struct interface *interface)
{
	router_drain(interface->owner->router, interface->ifindex,
		     interface->blocked || drain_holds(&interface->owner->drains, interface->name));
}

#endif
