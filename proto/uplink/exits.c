/*
 * The list of exits, and the order of their work. Connections hold an exit's number, so it must
 * mean the same after a reload or a restart: the numbers are stored, with the learnt capacities.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lib/draw.h"
#include "lib/units.h"
#include "proto/uplink/internal.h"

#define LINE_SIZE_MAX 96

void exits_log(const struct exits *exits, enum event_level level, const char *kind,
	       struct phrase text)
{
	exits->ops->event(exits->context, &(struct router_event){level, kind, text.text});
}

uint16_t echo_id_draw(struct exits *exits)
{
	const unsigned block = EXITS_MAX + 1;

	return (uint16_t)(block * (1 + draw_below(&exits->random, UINT16_MAX / block - 1)));
}

struct exit *exits_find(const struct exits *exits, const char *name, uint32_t router_id)
{
	for (size_t i = 0; i < exits->count; i++)
		if (exits->list[i]->router_id == router_id &&
		    (router_id != 0 || strcmp(exits->list[i]->name, name) == 0))
			return exits->list[i];
	return NULL;
}

static bool number_is_taken(const struct exits *exits, unsigned number)
{
	for (size_t i = 0; i < exits->count; i++)
		if (exits->list[i]->number == number)
			return true;
	return false;
}

static void path_set_hosts(struct exit_path *path, const struct address *hosts, size_t count)
{
	if (count == path->health.host_count &&
	    memcmp(hosts, path->hosts, count * sizeof(*hosts)) == 0)
		return;
	memcpy(path->hosts, hosts, count * sizeof(*hosts));
	health_set_hosts(&path->health, count);
}

/* Numbers are reused as late as possible, since connections may hold that of a removed exit. */
struct exit *exits_add(struct exits *exits, const char *name, uint32_t router_id, uint64_t now_us)
{
	size_t gateways = 0;

	for (size_t i = 0; i < exits->count; i++)
		gateways += exits->list[i]->router_id != 0;
	if (exits->count == EXITS_MAX || (router_id != 0 && gateways == GATEWAYS_MAX))
		return NULL;
	do
		exits->last_number = exits->last_number % EXITS_MAX + 1;
	while (number_is_taken(exits, exits->last_number));

	struct exit *exit = exits->list[exits->count++] = xcalloc(1, sizeof(*exit));

	exit->number = exits->last_number;
	exit->router_id = router_id;
	snprintf(exit->name, sizeof(exit->name), "%.15s",
		 router_id != 0 ? router_id_text(router_id).text : name);
	for (size_t i = 0; i < FAMILIES; i++) {
		health_start(&exit->paths[i].health, 0);
		exit->paths[i].offered = router_id == 0;
		exit->paths[i].offered_at_us = now_us;
	}
	/* Both families go through one IPv6 tunnel, so one echo through it serves both. */
	if (router_id != 0) {
		const struct address far_end = tunnel_address(router_id, FAMILY_NONE);

		path_set_hosts(&exit->paths[IPV6], &far_end, 1);
		exit->paths[IPV4].shares_probes = true;
		exits_set_tunnel(exits, exits->tunnel_ifindex);
	}
	exits->changed = exits->hosts_stale = true;
	return exit;
}

void exits_remove(struct exits *exits, size_t index)
{
	for (size_t i = 0; i < exits->source_count; i++)
		exits->sources[i].rounds_left[exits->list[index]->number] = 0;
	free(exits->list[index]);
	for (exits->count--; index < exits->count; index++)
		exits->list[index] = exits->list[index + 1];
	exits->changed = true;
}

/* A line is a number, a router id or 0, the two capacities, and a name. */
static void line_restore(struct exits *exits, char *line, uint64_t now_us)
{
	uint64_t values[2 + DIRECTIONS];
	const char *word = NULL;

	for (size_t i = 0; i < COUNT_OF(values); i++)
		if ((word = strsep(&line, " ")) == NULL || integer_parse(word, &values[i]) != NULL)
			return;
	if (line == NULL || values[0] == 0 || values[0] > EXITS_MAX || values[1] > UINT32_MAX ||
	    number_is_taken(exits, (unsigned)values[0]) ||
	    exits_find(exits, line, (uint32_t)values[1]) != NULL)
		return;
	exits->last_number = (unsigned)values[0] - 1;

	struct exit *exit = exits_add(exits, line, (uint32_t)values[1], now_us);

	for (size_t i = 0; exit != NULL && i < DIRECTIONS; i++)
		capacity_restore(&exit->rates.directions[i].capacity, (double)values[2 + i]);
}

void exits_restore(struct exits *exits, char *text, uint64_t now_us)
{
	for (char *line; (line = strsep(&text, "\n")) != NULL;)
		line_restore(exits, line, now_us);
}

void exits_store(const struct exits *exits)
{
	char text[EXITS_MAX * LINE_SIZE_MAX] = "";
	size_t size = 0;

	for (size_t i = 0; i < exits->count; i++) {
		const struct exit *exit = exits->list[i];

		size += (size_t)snprintf(
			text + size, sizeof(text) - size, "%u %u %.0f %.0f %s\n", exit->number,
			exit->router_id, exit->rates.directions[DOWNLOAD].capacity.learnt_bps,
			exit->rates.directions[UPLOAD].capacity.learnt_bps, exit->name);
	}
	exits->ops->store(exits->context, text);
}

void exits_configure(struct exits *exits, const struct uplink_settings *settings, size_t count,
		     uint64_t now_us)
{
	const bool had_exits = exits->count > 0;

	if (exits->echo_id == 0)
		exits->echo_id = echo_id_draw(exits);
	for (size_t i = exits->count; i-- > 0;) {
		bool kept = exits->list[i]->router_id != 0;

		for (size_t j = 0; j < count; j++)
			kept |= strcmp(settings[j].name, exits->list[i]->name) == 0;
		if (!kept)
			exits_remove(exits, i);
	}
	for (size_t i = 0; i < count; i++) {
		struct exit *exit = exits_find(exits, settings[i].name, 0);

		if (exit == NULL)
			exit = exits_add(exits, settings[i].name, 0, now_us);
		exit->settings = &settings[i];
	}
	exits->uplink_count = count;
	exits->changed = exits->hosts_stale = true;
	if (had_exits || count > 0)
		exits_store(exits);
}

void exits_free(struct exits *exits)
{
	for (size_t i = 0; i < exits->count; i++)
		free(exits->list[i]);
	free(exits->hosts.list);
	free(exits->sources);
}

static size_t probes_of(const struct exit *exit, size_t family, struct address *hosts)
{
	size_t count = 0;

	for (size_t i = 0; i < exit->settings->probe_count; i++)
		if (exit->settings->probes[i].family == family_at(family))
			hosts[count++] = exit->settings->probes[i];
	return count;
}

/* A family with no probe hosts relies on those of the other family, or else probes its next hop. */
void exit_set_link(struct exits *exits, struct exit *exit, const struct exit_link *link)
{
	if (link->ifindex != exit->link.ifindex)
		exit->rates.directions[DOWNLOAD].load.started =
			exit->rates.directions[UPLOAD].load.started = false;
	exit->link = *link;
	exits->changed = true;
	for (size_t family = 0; family < FAMILIES; family++) {
		struct address hosts[UPLINK_PROBES_MAX];
		const bool other_probes =
			link->routed[!family] && probes_of(exit, !family, hosts) > 0;
		size_t count = probes_of(exit, family, hosts);

		exit->paths[family].shares_probes = count == 0 && other_probes;
		if (count == 0 && link->next_hop[family].family == family_at(family))
			hosts[count++] = link->next_hop[family];
		path_set_hosts(&exit->paths[family], hosts, count);
	}
}

void exits_set_tunnel(struct exits *exits, uint32_t ifindex)
{
	exits->tunnel_ifindex = ifindex;
	for (size_t i = 0; i < exits->count; i++)
		if (exits->list[i]->router_id != 0)
			exits->list[i]->link = (struct exit_link){
				.ifindex = ifindex, .routed = {ifindex != 0, ifindex != 0}};
}

static void choose_and_install(struct exits *exits)
{
	choice_make(exits);

	const bool changed = exits->changed;

	exits->changed = false;
	exits->ops->install(exits->context, changed);
}

void exits_prepare(struct exits *exits, uint64_t now_us)
{
	gateways_read(exits, now_us);
	if (exits->changed)
		choose_and_install(exits);
}

uint64_t exits_run(struct exits *exits, uint64_t now_us)
{
	const uint64_t due_at_us = probes_run(exits, now_us);

	sources_run(exits, now_us);
	choose_and_install(exits);
	choice_clear_lost(exits, now_us);
	gateways_offer(exits, now_us);
	return exits->count > 0 ? due_at_us : NEVER_US;
}
