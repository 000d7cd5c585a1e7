/* What the operator's firewall and rules do for uplinks, and against them. */
#include "kernel/uplink/rivals.h"

#include <errno.h>
#include <linux/fib_rules.h>
#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <stdlib.h>
#include <string.h>

#include "kernel/uplink/nft.h"

struct reading {
	struct rivals *rivals;
	uint32_t mask;
};

static void clash_add(struct rivals *rivals, struct phrase place, bool certain)
{
	for (size_t i = 0; i < rivals->clash_count; i++)
		if (strcmp(rivals->clashes[i].place.text, place.text) == 0) {
			rivals->clashes[i].certain |= certain;
			return;
		}
	ARRAY_APPEND(rivals->clashes, rivals->clash_count, (struct clash){place, certain});
}

/* Tests of anything but the way out are taken to pass, so that no NAT is missed. */
static bool test_may_pass(struct netlink *netfilter, const struct filter_chain *chain,
			  const struct rule_test *test, const char name[IF_NAMESIZE])
{
	const uint32_t ifindex = test->key == NFT_META_OIF ? if_nametoindex(name) : 0;
	const uint8_t family = NFPROTO_IPV4;
	const void *value = name;
	size_t size = IF_NAMESIZE;

	if (test->key == NFT_META_OIF)
		value = &ifindex, size = sizeof(ifindex);
	else if (test->key == NFT_META_NFPROTO)
		value = &family, size = sizeof(family);
	else if (test->key != NFT_META_OIFNAME)
		return true;
	if (test->set.text[0] == '\0')
		return (memcmp(test->bytes, value, min_u64(test->size, size)) == 0) !=
		       test->negated;
	return ruleset_look_up(netfilter, chain, &test->set, value, size) !=
	       (test->negated ? 0 : ENOENT);
}

static bool rule_translates(struct netlink *netfilter, const struct filter_chain *chain,
			    const struct filter_rule *rule, const char name[IF_NAMESIZE])
{
	bool translates = rule->translates && chain->family != NFPROTO_IPV6;

	for (size_t i = 0; translates && i < rule->test_count; i++)
		translates = test_may_pass(netfilter, chain, &rule->tests[i], name);
	return translates;
}

static void chain_judge(struct rivals *rivals, struct netlink *netfilter,
			const struct filter_chain *chain, const struct uplinks_config *config)
{
	const uint32_t mask = config->mark_mask;

	if ((chain->packet_bits_written | chain->connection_bits_written) & mask)
		clash_add(rivals, text_format("the chain '%s'", chain_text(chain).text),
			  ((chain->bits_set | chain->connection_bits_written) & mask) != 0);
	for (size_t i = 0; i < chain->rule_count; i++)
		for (size_t j = 0; j < config->count; j++)
			rivals->translated[j] |= rule_translates(netfilter, chain, &chain->rules[i],
								 config->list[j].name);
}

static void rule_take(const struct nlmsghdr *message, void *context)
{
	const struct reading *reading = context;
	const struct fib_rule_hdr *header = mnl_nlmsg_get_payload(message);
	const struct nlattr *attributes[FRA_PROTOCOL + 1];
	uint8_t protocol;

	attributes_of_message(message, sizeof(*header), attributes, COUNT_OF(attributes));
	attribute_copy(attributes[FRA_PROTOCOL], &protocol, sizeof(protocol));
	if (protocol != UPLINK_PROTOCOL && attribute_u32(attributes[FRA_FWMARK]) &
						   attribute_u32(attributes[FRA_FWMASK]) &
						   reading->mask)
		clash_add(reading->rivals,
			  text_format("the IPv%d rule of priority %u",
				      header->family == AF_INET6 ? 6 : 4,
				      attribute_u32(attributes[FRA_PRIORITY])),
			  true);
}

/* The rules of the old iptables cannot be read here. */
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

void rivals_read(struct rivals *rivals, struct netlink *netlink, struct netlink *netfilter,
		 const struct uplinks_config *config)
{
	struct ruleset ruleset = ruleset_read(netfilter);
	struct reading reading = {rivals, config->mark_mask};
	/* Our own chains are missing only if the ruleset could not be read. */
	const bool unknown = ruleset.chain_count == 0 || has_legacy_nat();
	union netlink_request request;

	rivals_free(rivals);
	for (size_t i = 0; i < config->count; i++)
		rivals->translated[i] = unknown;
	for (size_t i = 0; i < ruleset.chain_count; i++)
		if (strcmp(ruleset.chains[i].table.text, NFT_TABLE) != 0)
			chain_judge(rivals, netfilter, &ruleset.chains[i], config);
	ruleset_free(&ruleset);
	netlink_begin(&request.header, RTM_GETRULE, 0, sizeof(struct fib_rule_hdr));
	netlink_dump(netlink, &request.header, rule_take, &reading);
}

void rivals_free(struct rivals *rivals)
{
	free(rivals->clashes);
	memset(rivals, 0, sizeof(*rivals));
}
