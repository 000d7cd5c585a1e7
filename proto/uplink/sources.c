/*
 * Which uplink a source address belongs to. Nothing in the kernel ties a delegated IPv6 prefix to
 * its uplink, or says whether NAT will hide it. So we try: an echo from our address in the prefix
 * goes out by each uplink, and comes back by the same one only if that uplink can carry it.
 * IPv4 prefixes are tried too, but only to tell the doctor that they need no NAT here.
 */
#include <stdlib.h>
#include <string.h>

#include "proto/uplink/internal.h"

/* This many quick rounds follow each change, and a reply stays valid for as many rounds. */
#define ROUNDS 3
#define QUICK_INTERVAL_US SECOND_US /* longer than a round trip */
/* The sources tried in one run. A larger burst of echoes could meet a rate limit for ICMP. */
#define BATCH 16

void exits_set_sources(struct exits *exits, struct source_prefix *sources, size_t count)
{
	for (struct source_prefix *source = sources; source < sources + count; source++) {
		size_t i = 0;

		while (i < exits->source_count &&
		       !prefix_equal(&exits->sources[i].prefix, &source->prefix))
			i++;
		if (i < exits->source_count)
			memcpy(source->rounds_left, exits->sources[i].rounds_left,
			       sizeof(source->rounds_left));
		else
			exits->source_rounds = 0;
	}
	free(exits->sources);
	exits->sources = sources;
	exits->source_count = count;
	exits->sources_pending = min_u64(exits->sources_pending, count);
}

void exits_notice_firewall(struct exits *exits)
{
	for (size_t i = 0; i < exits->source_count; i++)
		if (exits->sources[i].address.family == FAMILY_IPV4)
			memset(exits->sources[i].rounds_left, 0, EXITS_MAX + 1);
	exits->source_rounds = 0;
	exits->firewall_known = false;
}

static void source_try(struct exits *exits, struct source_prefix *source, const struct exit *exit)
{
	const size_t family = family_index(source->address.family);
	const struct exit_path *path = &exit->paths[family];
	uint8_t *rounds_left = &source->rounds_left[exit->number];

	if (exit->settings == NULL || !exit->link.routed[family] || path->health.host_count == 0 ||
	    path_liveness(exit, family) != LIVENESS_UP ||
	    (family == IPV4 ? exit->translated : exits->uplink_count < 2))
		return;
	if (exits->source_round_counts && *rounds_left > 0 && --*rounds_left == 0)
		exits->changed = true;
	exits->ops->send_echo(
		exits->context, exit,
		&(struct icmp_echo){.remote = path->hosts[path->health.host],
				    .local = source->address,
				    .ifindex = exit->link.ifindex,
				    .id = (uint16_t)(exits->source_echo_id + exit->number)});
}

static void round_start(struct exits *exits, uint64_t now_us)
{
	exits->source_rounds++;
	exits->sources_pending = exits->source_count;
	/* A round starts at once after a change, when the last one's replies may still be due. */
	exits->source_round_counts = now_us >= exits->source_round_at_us + QUICK_INTERVAL_US;
	if (!exits->source_round_counts)
		return;
	exits->source_round_at_us = now_us;
	/* A fresh id is a new connection to conntrack, and so meets the present NAT rules. */
	do
		exits->source_echo_id = echo_id_draw(exits);
	while (exits->source_echo_id == exits->echo_id);
}

void sources_run(struct exits *exits, uint64_t now_us)
{
	const uint64_t interval_us = exits->source_rounds < ROUNDS ? QUICK_INTERVAL_US : RECHECK_US;

	if (!exits->firewall_known)
		return;
	if (exits->sources_pending == 0 &&
	    (exits->source_rounds == 0 || now_us >= exits->source_round_at_us + interval_us))
		round_start(exits, now_us);
	for (size_t tried = 0; tried < BATCH && exits->sources_pending > 0; tried++) {
		struct source_prefix *source = &exits->sources[--exits->sources_pending];

		for (size_t i = 0; i < exits->count; i++)
			source_try(exits, source, exits->list[i]);
	}
}

void sources_receive(struct exits *exits, const struct exit *exit, const struct icmp_echo *reply)
{
	for (size_t i = 0; i < exits->source_count; i++) {
		uint8_t *rounds_left = &exits->sources[i].rounds_left[exit->number];

		if (address_equal(&exits->sources[i].address, &reply->local)) {
			exits->changed |= *rounds_left == 0;
			*rounds_left = ROUNDS + 1;
		}
	}
}

const struct exit *source_owner(const struct exits *exits, const struct source_prefix *source)
{
	const struct exit *best = NULL;
	bool refused = false;

	for (size_t i = 0; i < exits->count; i++) {
		const struct exit *exit = exits->list[i];

		if (source->rounds_left[exit->number] == 0)
			refused |= exit->settings != NULL && exit->link.routed[IPV6];
		else if (best == NULL || path_outranks(&exit->paths[IPV6], &best->paths[IPV6]))
			best = exit;
	}
	return refused && source->address.family == FAMILY_IPV6 ? best : NULL;
}
