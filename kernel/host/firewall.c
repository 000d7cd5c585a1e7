/*
 * Finds links whose transit traffic the nftables ruleset (iptables-nft included) drops.
 *
 * We trace the first packet of a connection through the forward chains, knowing only its family and
 * its two links. A rule that may accept it counts as accepting it. So a link is reported only if no
 * connection at all can cross it.
 */
#include "kernel/host/firewall.h"

#include <errno.h>
#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <stdlib.h>
#include <string.h>

#include "kernel/uplink/nft.h"

/* The kernel's limit on nested jumps. */
#define DEPTH_MAX 16
/* Bounds the work: conditional jumps multiply, and a hub may have a thousand links to pair. */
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

struct trace {
	struct netlink *netfilter;
	const struct ruleset *ruleset;
	const struct links *links;
	size_t steps;
	uint8_t family;		       /* NFPROTO_* */
	const struct kernel_link *in;  /* NULL: any */
	const struct kernel_link *out; /* NULL: any */
};

/* Returns the size of the value, or 0 if it is not known. */
static size_t trace_value(const struct trace *trace, uint32_t key,
			  uint8_t bytes[INTERFACE_NAME_SIZE])
{
	const struct kernel_link *link =
		key == NFT_META_IIFNAME || key == NFT_META_IIF ? trace->in : trace->out;

	if (key == NFT_META_NFPROTO) {
		bytes[0] = trace->family;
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

static enum match test_match(struct trace *trace, const struct filter_chain *chain,
			     const struct rule_test *test)
{
	uint8_t bytes[INTERFACE_NAME_SIZE] = {0};
	const size_t size = trace_value(trace, test->key, bytes);
	bool equal = memcmp(bytes, test->bytes, test->size) == 0;

	if (size == 0)
		return MATCH_MAYBE;
	if (test->set.text[0] != '\0') {
		const int error = ruleset_look_up(trace->netfilter, chain, &test->set, bytes, size);

		trace->steps += 100;
		if (error != 0 && error != ENOENT)
			return MATCH_MAYBE;
		equal = error == 0;
	}
	return equal != test->negated ? MATCH_YES : MATCH_NO;
}

static enum match rule_match(struct trace *trace, const struct filter_chain *chain,
			     const struct filter_rule *rule)
{
	enum match match = rule->uncertain ? MATCH_MAYBE : MATCH_YES;

	for (size_t i = 0; match != MATCH_NO && i < rule->test_count; i++) {
		const enum match one = test_match(trace, chain, &rule->tests[i]);

		match = one < match ? one : match;
	}
	return match;
}

/* Returns MAY_ACCEPT and MAY_RETURN bits; 0 means that the chain drops the packet. */
/* NOLINTNEXTLINE(misc-no-recursion): chains call chains, DEPTH_MAX deep at most. */
static unsigned chain_follow(struct trace *trace, const struct filter_chain *chain, unsigned depth)
{
	unsigned outcomes = 0;

	if (chain == NULL || depth > DEPTH_MAX ||
	    (trace->steps += chain->rule_count + 1) > STEPS_MAX)
		return MAY_ACCEPT;
	for (size_t i = 0; i < chain->rule_count && !(outcomes & MAY_ACCEPT); i++) {
		const struct filter_rule *rule = &chain->rules[i];
		const enum match match = rule_match(trace, chain, rule);
		unsigned outcome = rule->verdict == NFT_RETURN ? MAY_RETURN : MAY_ACCEPT;

		if (match == MATCH_NO)
			continue;
		if (rule->verdict == NF_DROP)
			outcome = 0;
		else if (rule->verdict == NFT_JUMP || rule->verdict == NFT_GOTO)
			outcome = chain_follow(trace,
					       ruleset_chain(trace->ruleset, chain, &rule->target),
					       depth + 1);

		const bool comes_back = rule->verdict == NFT_JUMP && outcome & MAY_RETURN;

		outcomes |= comes_back ? outcome & MAY_ACCEPT : outcome;
		if (match == MATCH_YES && !comes_back)
			return outcomes;
	}
	return outcomes | MAY_RETURN;
}

static bool chain_drops(struct trace *trace, const struct filter_chain *chain,
			const struct kernel_link *in, const struct kernel_link *out)
{
	trace->in = in;
	trace->out = out;

	const unsigned outcomes = chain_follow(trace, chain, 0);

	return outcomes == 0 || (outcomes == MAY_RETURN && chain->drops);
}

/* Whether nothing passes from the link to the other routing links, or from those to it. */
static bool chain_isolates(struct trace *trace, const struct filter_chain *chain,
			   const struct link *link)
{
	bool has_other = false, from = true, to = true;

	for (size_t i = 0; (from || to) && i < trace->links->count; i++) {
		const struct link *other = &trace->links->list[i];

		if (!other->routing || other == link)
			continue;
		has_other = true;
		from = from && chain_drops(trace, chain, &link->public, &other->public);
		to = to && chain_drops(trace, chain, &other->public, &link->public);
	}
	return has_other && (from || to);
}

static void firewall_check_chain(struct firewall *firewall, struct trace *trace,
				 const struct filter_chain *chain, uint8_t family)
{
	trace->family = family == FAMILY_IPV4 ? NFPROTO_IPV4 : NFPROTO_IPV6;
	if (chain->family != NFPROTO_INET && chain->family != trace->family)
		return;
	for (size_t i = 0; i < trace->links->count; i++) {
		const struct link *link = &trace->links->list[i];
		const bool total = link->routing && chain_drops(trace, chain, &link->public, NULL);

		if (total || (link->routing && chain_isolates(trace, chain, link)))
			ARRAY_APPEND(firewall->list, firewall->count,
				     (struct blocked_link){link->public.ifindex, chain_text(chain),
							   .family = family, .total = total});
	}
}

static void conflict_add(struct firewall *firewall, struct phrase place, bool certain)
{
	for (size_t i = 0; i < firewall->conflict_count; i++)
		if (strcmp(firewall->conflicts[i].place.text, place.text) == 0)
			return;
	ARRAY_APPEND(firewall->conflicts, firewall->conflict_count,
		     (struct mark_conflict){place, certain});
}

static void firewall_find_conflicts(struct firewall *firewall, const struct ruleset *ruleset,
				    const struct foreign *foreign, uint32_t mask)
{
	for (size_t i = 0; i < ruleset->chain_count; i++) {
		const struct filter_chain *chain = &ruleset->chains[i];

		if ((chain->packet_bits_written | chain->connection_bits_written) & mask &&
		    strcmp(chain->table.text, NFT_TABLE) != 0)
			conflict_add(
				firewall, text_format("the chain '%s'", chain_text(chain).text),
				((chain->bits_set | chain->connection_bits_written) & mask) != 0);
	}
	for (size_t i = 0; i < foreign->rule_count; i++) {
		const struct policy_rule *rule = &foreign->rules[i];

		if (rule->mark & rule->mask & mask)
			conflict_add(firewall,
				     text_format("the IPv%d rule of priority %u", rule->family,
						 rule->priority),
				     true);
	}
}

static bool has_legacy_nat(void)
{
	FILE *file = fopen("/proc/net/ip_tables_names", "re");
	char line[64];
	bool found = false;

	while (file != NULL && fgets(line, sizeof(line), file) != NULL)
		found |= strcmp(line, "nat\n") == 0;
	if (file != NULL)
		fclose(file);
	return found;
}

/* Whether source NAT may apply to IPv4 that leaves by an interface, which need not exist yet. */
static bool may_translate(struct trace trace, const char name[INTERFACE_NAME_SIZE])
{
	const struct link *link = links_named(trace.links, name);
	struct kernel_link out = {.ifindex = link != NULL ? link->public.ifindex : 0};

	memcpy(out.name, name, sizeof(out.name));
	trace.family = NFPROTO_IPV4;
	trace.in = NULL;
	trace.out = &out;
	for (size_t i = 0; i < trace.ruleset->chain_count; i++) {
		const struct filter_chain *chain = &trace.ruleset->chains[i];

		for (size_t k = 0; chain->family != NFPROTO_IPV6 && k < chain->rule_count; k++)
			if (chain->rules[k].translates &&
			    rule_match(&trace, chain, &chain->rules[k]) != MATCH_NO)
				return true;
	}
	/* Assume so if the rules cannot be read, as those of iptables-legacy cannot. */
	return !trace.ruleset->complete || has_legacy_nat();
}

void firewall_read(struct firewall *firewall, struct netlink *netfilter,
		   const struct foreign *foreign, const struct uplinks_config *uplinks)
{
	const struct links *links = foreign->fib->links;
	struct ruleset ruleset = ruleset_read(netfilter);
	struct trace trace = {.netfilter = netfilter, .ruleset = &ruleset, .links = links};
	const bool was_incomplete = firewall->incomplete;

	firewall_free(firewall);
	for (size_t i = 0; i < ruleset.chain_count; i++) {
		const struct filter_chain *chain = &ruleset.chains[i];

		if (!chain->forwards)
			continue;
		if (chain->drops || chain->rule_count > 0)
			firewall->suspect = chain_text(chain);
		firewall_check_chain(firewall, &trace, chain, FAMILY_IPV4);
		firewall_check_chain(firewall, &trace, chain, FAMILY_IPV6);
	}
	for (size_t i = 0; i < ruleset.device_count; i++) {
		const struct link *link = links_named(links, ruleset.devices[i].name.text);

		if (link != NULL && link->routing)
			ARRAY_APPEND(firewall->list, firewall->count,
				     (struct blocked_link){link->public.ifindex,
							   ruleset.devices[i].flowtable,
							   .flowtable = true});
	}
	if (uplinks != NULL)
		firewall_find_conflicts(firewall, &ruleset, foreign, uplinks->mark_mask);
	for (size_t i = 0; uplinks != NULL && i < uplinks->count; i++)
		firewall->translated[i] = may_translate(trace, uplinks->list[i].name);
	firewall->incomplete = ruleset.too_large || trace.steps > STEPS_MAX;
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
	free(firewall->conflicts);
	memset(firewall, 0, sizeof(*firewall));
}
