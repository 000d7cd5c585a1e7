/* A snapshot of the routes and rules that are not ours. */
#ifndef KERNEL_HOST_FOREIGN_H
#define KERNEL_HOST_FOREIGN_H

#include "kernel/fib.h"
#include "kernel/host/rules.h"
#include "lib/phrase.h"

/* Initialize with only `fib` set. */
struct foreign {
	const struct fib *fib;
	struct route_message *routes; /* by prefix, table and metric */
	size_t route_count;
	struct route_message *defaults; /* unicast default routes, one entry for each hop */
	size_t default_count;
	bool has_length[FIB_FAMILIES][PREFIX_LENGTH_MAX + 1];
	bool partial; /* too many routes: complete only for connected or overlapping ones */
	struct policy_rule *rules; /* in the kernel's order within each family */
	size_t rule_count;
	bool has_source_rules; /* whether those take transit depends on our routes */
};

/* Returns 0, or an errno value and keeps the last snapshot. */
int foreign_read(struct foreign *foreign);
void foreign_free(struct foreign *foreign);
/* Whether a change to this route would change the snapshot. */
bool foreign_concerned(const struct foreign *foreign, const struct route_message *route);

/* The longest foreign route in that table that covers all of `prefix`; or NULL. */
const struct route_message *foreign_match(const struct foreign *foreign, uint32_t table,
					  const struct prefix *prefix);
/* The default route that the kernel prefers on a link, or on any if `ifindex` is 0; or NULL. */
const struct route_message *foreign_default(const struct foreign *foreign, uint32_t ifindex,
					    uint8_t family);
/* The first rule by which transit traffic looks in a table; else any that does; else NULL. */
const struct policy_rule *foreign_rule_for(const struct foreign *foreign, uint8_t family,
					   uint32_t table);

/* Whether it leads to a network that one of our links is on. */
bool route_is_connected(const struct links *links, const struct route_message *route);
/* In the syntax of ip-route(8). */
struct phrase route_text(const struct links *links, const struct route_message *route);

#endif
