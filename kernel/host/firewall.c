/*
 * What the nftables ruleset, which is also where today's iptables keeps its rules, does to transit.
 *
 * We follow the first packet of a connection through the forward chains, knowing only its family
 * and its two links. A rule that may accept it counts as accepting it. So a link is blocked only if
 * no connection at all can cross it, and a firewall that is merely selective is no finding.
 */
#include "kernel/host/firewall.h"

#include <errno.h>
#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <stdlib.h>
#include <string.h>

/* The kernel allows no more jumps. */
#define DEPTH_MAX 16
/* Doubtful jumps multiply, and a hub may have a thousand links to pair with each other. */
#define STEPS_MAX 1000000

enum {
	MAY_ACCEPT = 1 << 0,
	MAY_RETURN = 1 << 1,
};

enum match {
	MATCH_NO,
	MATCH_MAYBE,
	MATCH_YES,
};

struct trial {
	struct netlink *netfilter;
	const struct ruleset *ruleset;
	const struct links *links;
	size_t steps;
	uint8_t family; /* NFPROTO_* */
	const struct kernel_link *in;
	const struct kernel_link *out; /* NULL: any */
};

/* Returns the size of the value, or 0 if it is not known. */
static size_t trial_value(const struct trial *trial, uint32_t key,
			  uint8_t bytes[INTERFACE_NAME_SIZE])
{
	const struct kernel_link *link =
		key == NFT_META_IIFNAME || key == NFT_META_IIF ? trial->in : trial->out;

	if (key == NFT_META_NFPROTO) {
		bytes[0] = trial->family;
		return 1;
	}
	if (link == NULL)
		return 0;
	if (key == NFT_META_IIF || key == NFT_META_OIF) {
		memcpy(bytes, &link->ifindex, sizeof(link->ifindex));
		return sizeof(link->ifindex);
	}
	memcpy(bytes, link->name, strlen(link->name));
	return INTERFACE_NAME_SIZE;
}

static enum match test_match(struct trial *trial, const struct filter_chain *chain,
			     const struct rule_test *test)
{
	uint8_t bytes[INTERFACE_NAME_SIZE] = {0};
	const size_t size = trial_value(trial, test->key, bytes);
	bool equal = memcmp(bytes, test->bytes, test->size) == 0;

	if (size == 0)
		return MATCH_MAYBE;
	if (test->set.text[0] != '\0') {
		const int error = ruleset_look_up(trial->netfilter, chain, &test->set, bytes, size);

		trial->steps += 100;
		if (error != 0 && error != ENOENT)
			return MATCH_MAYBE;
		equal = error == 0;
	}
	return equal != test->negated ? MATCH_YES : MATCH_NO;
}

static enum match rule_match(struct trial *trial, const struct filter_chain *chain,
			     const struct filter_rule *rule)
{
	enum match match = rule->doubtful ? MATCH_MAYBE : MATCH_YES;

	for (size_t i = 0; match != MATCH_NO && i < rule->test_count; i++) {
		const enum match one = test_match(trial, chain, &rule->tests[i]);

		match = one < match ? one : match;
	}
	return match;
}

/* What may become of the packet in a chain. With neither MAY_ACCEPT nor MAY_RETURN it is dropped.
 */
/* NOLINTNEXTLINE(misc-no-recursion): chains call chains, DEPTH_MAX deep at most. */
static unsigned chain_follow(struct trial *trial, const struct filter_chain *chain, unsigned depth)
{
	unsigned fates = 0;

	if (chain == NULL || depth > DEPTH_MAX ||
	    (trial->steps += chain->rule_count + 1) > STEPS_MAX)
		return MAY_ACCEPT;
	for (size_t i = 0; i < chain->rule_count && !(fates & MAY_ACCEPT); i++) {
		const struct filter_rule *rule = &chain->rules[i];
		const enum match match = rule_match(trial, chain, rule);
		unsigned outcome = rule->verdict == NFT_RETURN ? MAY_RETURN : MAY_ACCEPT;

		if (match == MATCH_NO)
			continue;
		if (rule->verdict == NF_DROP)
			outcome = 0;
		else if (rule->verdict == NFT_JUMP || rule->verdict == NFT_GOTO)
			outcome = chain_follow(trial,
					       ruleset_chain(trial->ruleset, chain, &rule->target),
					       depth + 1);

		const bool comes_back = rule->verdict == NFT_JUMP && outcome & MAY_RETURN;

		fates |= comes_back ? outcome & MAY_ACCEPT : outcome;
		if (match == MATCH_YES && !comes_back)
			return fates;
	}
	return fates | MAY_RETURN;
}

static bool chain_drops(struct trial *trial, const struct filter_chain *chain,
			const struct kernel_link *in, const struct kernel_link *out)
{
	trial->in = in;
	trial->out = out;

	const unsigned fates = chain_follow(trial, chain, 0);

	return fates == 0 || (fates == MAY_RETURN && chain->drops);
}

/* Whether nothing passes from the link to the other routing links, or from those to it. */
static bool chain_isolates(struct trial *trial, const struct filter_chain *chain,
			   const struct link *link)
{
	bool has_other = false, from = true, to = true;

	for (size_t i = 0; (from || to) && i < trial->links->count; i++) {
		const struct link *other = &trial->links->list[i];

		if (!other->routing || other == link)
			continue;
		has_other = true;
		from = from && chain_drops(trial, chain, &link->public, &other->public);
		to = to && chain_drops(trial, chain, &other->public, &link->public);
	}
	return has_other && (from || to);
}

static void firewall_try_chain(struct firewall *firewall, struct trial *trial,
			       const struct filter_chain *chain, uint8_t family)
{
	trial->family = family == FAMILY_IPV4 ? NFPROTO_IPV4 : NFPROTO_IPV6;
	if (chain->family != NFPROTO_INET && chain->family != trial->family)
		return;
	for (size_t i = 0; i < trial->links->count; i++) {
		const struct link *link = &trial->links->list[i];
		const bool total = link->routing && chain_drops(trial, chain, &link->public, NULL);

		if (total || (link->routing && chain_isolates(trial, chain, link)))
			ARRAY_APPEND(firewall->list, firewall->count,
				     (struct blockage){link->public.ifindex, chain_text(chain),
						       .family = family, .total = total});
	}
}

void firewall_read(struct firewall *firewall, struct netlink *netfilter, const struct links *links)
{
	struct ruleset ruleset = ruleset_read(netfilter);
	struct trial trial = {.netfilter = netfilter, .ruleset = &ruleset, .links = links};
	const bool was_incomplete = firewall->incomplete;

	firewall_free(firewall);
	for (size_t i = 0; i < ruleset.chain_count; i++) {
		const struct filter_chain *chain = &ruleset.chains[i];

		if (!chain->forwards)
			continue;
		if (chain->drops || chain->rule_count > 0)
			firewall->suspect = chain_text(chain);
		firewall_try_chain(firewall, &trial, chain, FAMILY_IPV4);
		firewall_try_chain(firewall, &trial, chain, FAMILY_IPV6);
	}
	for (size_t i = 0; i < ruleset.device_count; i++) {
		const struct link *link = links_named(links, ruleset.devices[i].name.text);

		if (link != NULL && link->routing)
			ARRAY_APPEND(firewall->list, firewall->count,
				     (struct blockage){link->public.ifindex,
						       ruleset.devices[i].flowtable,
						       .flowtable = true});
	}
	firewall->incomplete = ruleset.too_large || trial.steps > STEPS_MAX;
	if (firewall->incomplete && !was_incomplete)
		reporter_say(
			links->reporter, EVENT_INFO, "kernel-read",
			"cannot check all of the firewall: the limits are %d rules, names of %d "
			"bytes, and %d steps to follow the rules",
			RULESET_RULES_MAX, RULESET_NAME_SIZE - 1, STEPS_MAX);
	ruleset_free(&ruleset);
}

void firewall_free(struct firewall *firewall)
{
	free(firewall->list);
	*firewall = (struct firewall){0};
}
