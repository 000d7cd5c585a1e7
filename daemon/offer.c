/* The prefixes that this router announces. Those that max-prefixes keeps out wait for room. */
#include "daemon/offer.h"

#include <stdlib.h>

#include "daemon/uplink/uplinks.h"

struct waiting_prefix {
	struct prefix_key key;
	bool anycast;
};

static void stop_waiting(struct offers *offers, const struct prefix *prefix)
{
	const uint32_t number = prefix_table_find(&offers->waiting, prefix);

	if (number != 0)
		prefix_table_remove(&offers->waiting, number);
}

static void announce(struct offers *offers, const struct prefix *prefix, bool anycast)
{
	struct prefix_table *table = &offers->waiting;
	struct waiting_prefix *waiting;

	if (uplinks_notice_offer(offers->uplinks, prefix, true) ||
	    router_announce(offers->router, prefix, anycast)) {
		stop_waiting(offers, prefix);
		return;
	}
	table->record_size = sizeof(*waiting);
	waiting = prefix_table_at(table, prefix_table_add(table, prefix));
	waiting->anycast = anycast;
}

static void withdraw(struct offers *offers, const struct prefix *prefix)
{
	stop_waiting(offers, prefix);
	if (!uplinks_notice_offer(offers->uplinks, prefix, false))
		router_withdraw(offers->router, prefix);
}

static int compare_with_announcement(const void *prefix, const void *announcement)
{
	return prefix_compare(prefix, &((const struct announcement *)announcement)->prefix);
}

static bool is_configured(const struct config *config, const struct prefix *prefix)
{
	return config->announcement_count > 0 &&
	       bsearch(prefix, config->announcements, config->announcement_count,
		       sizeof(*config->announcements), compare_with_announcement) != NULL;
}

void offer_redistribute(struct offers *offers, const struct prefix *prefix, bool anycast)
{
	if (!is_configured(offers->config, prefix))
		announce(offers, prefix, anycast);
}

void offer_withdraw(struct offers *offers, const struct prefix *prefix)
{
	if (is_configured(offers->config, prefix))
		return;
	withdraw(offers, prefix);
	offers->may_have_room = true;
}

void offers_configure(struct offers *offers, const struct config *old, const struct kernel *kernel,
		      struct loop *loop)
{
	for (size_t i = 0; old != NULL && i < old->announcement_count; i++) {
		const struct prefix *prefix = &old->announcements[i].prefix;
		bool anycast;

		loop_catch_up(loop);
		if (is_configured(offers->config, prefix))
			continue;
		if (kernel_redistributes(kernel, prefix, &anycast))
			announce(offers, prefix, anycast);
		else
			withdraw(offers, prefix);
	}
	for (size_t i = 0; i < offers->config->announcement_count; i++) {
		const struct announcement *announcement = &offers->config->announcements[i];

		announce(offers, &announcement->prefix, announcement->anycast);
		loop_catch_up(loop);
	}
	/* Only now, so that the config's own prefixes get the room first. */
	offers->may_have_room = true;
}

void offers_retry(struct offers *offers)
{
	struct prefix_table *table = &offers->waiting;

	if (!offers->may_have_room)
		return;
	offers->may_have_room = false;
	for (uint32_t number = 0; (number = prefix_table_next(table, number)) != 0;) {
		const struct waiting_prefix *waiting = prefix_table_at(table, number);

		if (!router_announce(offers->router, &waiting->key.prefix, waiting->anycast))
			return;
		prefix_table_remove(table, number);
	}
}
