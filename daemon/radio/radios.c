/* Tells the router, once a second, the rate of each neighbour that it reaches by Wi-Fi. */
#include "daemon/radio/radios.h"

#include <stdlib.h>

#include "kernel/stations.h"

static void radios_read(void *context)
{
	const struct radios *radios = context;

	for (size_t i = 0; i < radios->count; i++)
		stations_read(&radios->stations[i]);
}

static void reading_start(struct radios *radios, const struct interfaces *interfaces)
{
	for (const struct interface *one = interfaces->list; one != NULL; one = one->next) {
		const struct kernel_link *link = kernel_link_find(interfaces->kernel, one->ifindex);

		if (!one->is_wired && link != NULL && link->physical)
			ARRAY_APPEND(radios->stations, radios->count,
				     (struct stations){.ifindex = one->ifindex});
	}
	if (radios->count > 0 && !job_start(&radios->job, radios_read, radios))
		radios->count = 0;
}

static void stations_report(struct interfaces *interfaces, const struct stations *stations)
{
	struct neighbor_view neighbor;

	for (struct interface *one = interfaces->list; one != NULL; one = one->next)
		one->is_wired |= one->ifindex == stations->ifindex && stations->is_wired;
	for (size_t i = 0; !stations->is_wired && view_neighbor(interfaces->router, i, &neighbor);
	     i++)
		if (neighbor.ifindex == stations->ifindex)
			router_set_radio_rate(interfaces->router, neighbor.ifindex,
					      &neighbor.address,
					      stations_rate_bps(stations, &neighbor.address));
}

void radios_run(struct radios *radios, struct interfaces *interfaces, uint64_t now_us)
{
	if (radios->count > 0 && radios->job.done) {
		for (size_t i = 0; i < radios->count; i++)
			stations_report(interfaces, &radios->stations[i]);
		radios_free(radios);
	}
	if (radios->count == 0 && now_us >= radios->due_at_us) {
		radios->due_at_us = now_us + POLL_US;
		reading_start(radios, interfaces);
	}
}

void radios_free(struct radios *radios)
{
	if (radios->count > 0)
		pthread_join(radios->job.thread, NULL);
	while (radios->count > 0)
		stations_free(&radios->stations[--radios->count]);
	free(radios->stations);
	radios->stations = NULL;
}
