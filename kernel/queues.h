/* The counters and the bandwidth of each link. */
#ifndef KERNEL_QUEUES_H
#define KERNEL_QUEUES_H

#include "kernel/links.h"

/* Reads `device_counters` of one link, or of all if `ifindex` is 0. Returns 0 or an errno value. */
int queues_read_devices(const struct links *links, uint32_t ifindex);
/* Reads the counters of all links. Returns 0 or an errno value. */
int queues_sample(struct links *links);
struct link_counters queues_counters(const struct links *links, const struct link *link);

/* Reads the rates of the shapers that may have changed. Returns 0 or an errno value. */
int queues_read_shapers(struct links *links);
/* Reads the speeds that may have changed, and finds each link's bandwidth. Sets `poll_at_us`. */
void queues_find_bandwidths(struct links *links, uint64_t now_us);

#endif
