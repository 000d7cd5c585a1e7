/* Tells the router, once a second, the rate of each neighbour that it reaches by Wi-Fi. */
#include "daemon/radio/radios.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "kernel/stations.h"

#define READ_INTERVAL_US SECOND_US

struct reading {
	pthread_t thread;
	atomic_bool done;
	struct stations *interfaces;
	size_t count;
};

static void *reading_run(void *context)
{
	struct reading *reading = context;

	for (size_t i = 0; i < reading->count; i++)
		stations_read(&reading->interfaces[i]);
	reading->done = true;
	return NULL;
}

static void reading_free(struct reading *reading)
{
	for (size_t i = 0; i < reading->count; i++)
		stations_free(&reading->interfaces[i]);
	free(reading->interfaces);
	free(reading);
}

/* NULL if there is nothing to read. */
static struct reading *reading_start(const struct interfaces *interfaces)
{
	struct reading *reading = xcalloc(1, sizeof(*reading));

	for (const struct interface *one = interfaces->list; one != NULL; one = one->next) {
		const struct kernel_link *link = kernel_link_find(interfaces->kernel, one->ifindex);

		if (one->is_wired || link == NULL || !link->physical)
			continue;
		reading->interfaces =
			array_extend(reading->interfaces, reading->count, sizeof(struct stations));
		reading->interfaces[reading->count++].ifindex = one->ifindex;
	}
	if (reading->count > 0 && pthread_create(&reading->thread, NULL, reading_run, reading) == 0)
		return reading;
	reading_free(reading);
	return NULL;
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
	if (radios->reading != NULL && radios->reading->done) {
		for (size_t i = 0; i < radios->reading->count; i++)
			stations_report(interfaces, &radios->reading->interfaces[i]);
		radios_free(radios);
	}
	if (radios->reading == NULL && now_us >= radios->due_at_us) {
		radios->due_at_us = now_us + READ_INTERVAL_US;
		radios->reading = reading_start(interfaces);
	}
}

void radios_free(struct radios *radios)
{
	if (radios->reading == NULL)
		return;
	pthread_join(radios->reading->thread, NULL);
	reading_free(radios->reading);
	radios->reading = NULL;
}
