/* Decides for what this router is a last resort, where its kernel would not forward as we say. */
#ifndef PROTO_MONITOR_DETOUR_H
#define PROTO_MONITOR_DETOUR_H

#include "lib/bitset.h"
#include "proto/router.h"

/* What traffic is lost, in rising order. */
enum fault_scope {
	FAULT_NONE,
	FAULT_TRANSIT,
	FAULT_ALL, /* also that for our own anycast prefixes, such as a default route */
};

/* The router's scope, from its own fault and from that of each of its links. */
enum fault_scope detour_scope(enum fault_scope own, const enum fault_scope *links, size_t count);
/* Whether to drain a link. Not if every link has the fault: the router's scope covers that. */
bool detour_drains(const enum fault_scope *links, size_t count, size_t index);
/* `shadowed` holds the groups whose traffic another route or rule takes. */
void detour_apply(struct router *router, enum fault_scope scope, const struct bitset *shadowed);

#endif
