/* Flap damping: recent failures by interface and router id, kept after a neighbour is deleted. */
#include "proto/measure/damping.h"

#include <stdio.h>
#include <string.h>

/*
 * Even a first failure causes a hold-down: that costs little, whereas a second failure drops
 * traffic for a whole dead interval. With the cap of max_us, the hold-down decays within a few
 * minutes even after an hour of flapping.
 */
static const struct hold_rule rule = {
	.first_us = 2 * SECOND_US, .max_us = 30 * SECOND_US, .half_life_us = 60 * SECOND_US};

static struct failures *failures_find(const struct damping *damping, const char *interface,
				      uint32_t router_id)
{
	for (size_t i = 0; i < damping->count; i++)
		if (damping->list[i].router_id == router_id &&
		    strcmp(damping->list[i].interface, interface) == 0)
			return &damping->list[i];
	return NULL;
}

/* Returns a record whose hold-down has decayed to 0, or else appends a new one. */
static struct failures *failures_allocate(struct damping *damping, uint64_t now_us)
{
	for (size_t i = 0; i < damping->count; i++)
		if (hold_down_us(&damping->list[i].hold, &rule, now_us) == 0)
			return &damping->list[i];
	damping->list = array_extend(damping->list, damping->count, sizeof(*damping->list));
	return &damping->list[damping->count++];
}

void damping_count_failure(struct damping *damping, uint64_t now_us, const char *interface,
			   uint32_t router_id)
{
	struct failures *failures = failures_find(damping, interface, router_id);

	if (failures == NULL) {
		failures = failures_allocate(damping, now_us);
		*failures = (struct failures){.router_id = router_id};
		snprintf(failures->interface, sizeof(failures->interface), "%s", interface);
	}
	hold_down_count_failure(&failures->hold, &rule, now_us);
}

uint64_t damping_hold_us(const struct damping *damping, uint64_t now_us, const char *interface,
			 uint32_t router_id)
{
	const struct failures *failures = failures_find(damping, interface, router_id);

	return failures != NULL ? hold_down_us(&failures->hold, &rule, now_us) : 0;
}
