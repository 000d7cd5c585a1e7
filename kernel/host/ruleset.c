/*
 * Reads the parts of the nftables ruleset that filter, translate or mark packets.
 *
 * A rule is a list of expressions, each of which loads a value, tests the last one loaded, or acts.
 * Tests of the interfaces, the family and the connection state are understood. Any other test makes
 * the rule `uncertain`: it may match or not.
 */
#include "kernel/host/ruleset.h"

#include <arpa/inet.h>
#include <linux/netfilter.h>
#include <linux/netfilter/nf_conntrack_common.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nf_tables_compat.h>
#include <linux/netfilter/nfnetlink.h>
#include <stdlib.h>
#include <string.h>

#include "kernel/uplink/netfilter.h"

/* Above the highest attribute type that is read here. */
#define ATTRIBUTES 8

typedef const struct nlattr *attribute_table[ATTRIBUTES];

enum loaded {
	LOADED_UNKNOWN,
	LOADED_META,
	LOADED_STATE,
	LOADED_PACKET_MARK,
	LOADED_CONNECTION_MARK,
	LOADED_CONSTANT,
};

struct rule_reader {
	struct filter_rule rule;
	enum loaded loaded;
	uint32_t value; /* the key of a meta expression, or the bits of the state */
	bool never;	/* it cannot match a new connection */
	uint32_t kept;	/* of a mark that was loaded, the bits that are still as they were */
	struct filter_chain marks; /* only the three fields about marks are used */
};

static uint32_t number_of(const struct nlattr *attribute)
{
	return ntohl(attribute_u32(attribute));
}

static bool name_fits(const struct nlattr *attribute)
{
	return attribute == NULL || mnl_attr_get_payload_len(attribute) <= RULESET_NAME_SIZE;
}

static struct ruleset_name name_of(const struct nlattr *attribute)
{
	struct ruleset_name name;

	attribute_copy(attribute, name.text, sizeof(name.text));
	name.text[sizeof(name.text) - 1] = '\0';
	return name;
}

/* Records that the value last loaded is stored into a mark. */
static void mark_write(struct rule_reader *reader, enum loaded mark, uint32_t *written)
{
	*written |= reader->loaded == mark ? ~reader->kept : UINT32_MAX;
	if (reader->loaded == mark || reader->loaded == LOADED_CONSTANT)
		reader->marks.bits_set |= reader->value;
}

static void mark_load(struct rule_reader *reader, enum loaded mark)
{
	reader->loaded = mark;
	reader->kept = UINT32_MAX;
	reader->value = 0;
}

static void meta_read(struct rule_reader *reader, const attribute_table data)
{
	const uint32_t key = number_of(data[NFTA_META_KEY]);
	const bool known = key == NFT_META_IIFNAME || key == NFT_META_OIFNAME ||
			   key == NFT_META_IIF || key == NFT_META_OIF || key == NFT_META_NFPROTO;

	if (key == NFT_META_MARK && data[NFTA_META_SREG] != NULL)
		mark_write(reader, LOADED_PACKET_MARK, &reader->marks.packet_bits_written);
	if (key == NFT_META_MARK) {
		mark_load(reader, LOADED_PACKET_MARK);
		return;
	}
	reader->loaded = known ? LOADED_META : LOADED_UNKNOWN;
	reader->value = key;
	/* Loaded into a later register, it is part of a concatenation. */
	if (number_of(data[NFTA_META_DREG]) != NFT_REG_1)
		reader->loaded = LOADED_UNKNOWN;
}

static void ct_read(struct rule_reader *reader, const attribute_table data)
{
	const uint32_t key = number_of(data[NFTA_CT_KEY]);

	if (key == NFT_CT_MARK && data[NFTA_CT_SREG] != NULL)
		mark_write(reader, LOADED_CONNECTION_MARK, &reader->marks.connection_bits_written);
	if (key == NFT_CT_MARK) {
		mark_load(reader, LOADED_CONNECTION_MARK);
		return;
	}
	reader->loaded = key == NFT_CT_STATE ? LOADED_STATE : LOADED_UNKNOWN;
	reader->value = NF_CT_STATE_BIT(IP_CT_NEW);
}

static void bitwise_read(struct rule_reader *reader, const attribute_table data)
{
	const uint32_t mask =
		attribute_u32(nest_attribute(data[NFTA_BITWISE_MASK], NFTA_DATA_VALUE));

	if (reader->loaded == LOADED_PACKET_MARK || reader->loaded == LOADED_CONNECTION_MARK) {
		const uint32_t flipped =
			attribute_u32(nest_attribute(data[NFTA_BITWISE_XOR], NFTA_DATA_VALUE));

		reader->kept &= mask & ~flipped;
		reader->value = (reader->value & mask) ^ flipped;
		return;
	}
	if (reader->loaded != LOADED_STATE || mask & NF_CT_STATE_UNTRACKED_BIT)
		reader->loaded = LOADED_UNKNOWN;
	reader->value &= mask;
}

static void test_add(struct rule_reader *reader, struct rule_test test)
{
	struct filter_rule *rule = &reader->rule;

	test.key = reader->value;
	if (reader->loaded == LOADED_META && rule->test_count < RULE_TESTS_MAX)
		rule->tests[rule->test_count++] = test;
	else
		rule->uncertain = true;
}

static void cmp_read(struct rule_reader *reader, const attribute_table data)
{
	const struct nlattr *value = nest_attribute(data[NFTA_CMP_DATA], NFTA_DATA_VALUE);
	const uint32_t operation = number_of(data[NFTA_CMP_OP]);
	struct rule_test test = {.negated = operation == NFT_CMP_NEQ};

	if (value == NULL || operation > NFT_CMP_NEQ ||
	    mnl_attr_get_payload_len(value) > sizeof(test.bytes)) {
		reader->rule.uncertain = true;
	} else if (reader->loaded == LOADED_STATE) {
		reader->never |= (attribute_u32(value) == reader->value) == test.negated;
	} else {
		test.size = (uint8_t)mnl_attr_get_payload_len(value);
		attribute_copy(value, test.bytes, test.size);
		test_add(reader, test);
	}
}

static void lookup_read(struct rule_reader *reader, const attribute_table data)
{
	if (data[NFTA_LOOKUP_DREG] != NULL) {
		reader->loaded = LOADED_UNKNOWN;
		reader->rule.uncertain = true;
		if (number_of(data[NFTA_LOOKUP_DREG]) == NFT_REG_VERDICT)
			reader->rule.verdict = NF_ACCEPT;
		return;
	}
	if (!name_fits(data[NFTA_LOOKUP_SET]))
		reader->loaded = LOADED_UNKNOWN;
	test_add(reader, (struct rule_test){.negated = number_of(data[NFTA_LOOKUP_FLAGS]) &
						       NFT_LOOKUP_F_INV,
					    .set = name_of(data[NFTA_LOOKUP_SET])});
}

static void immediate_read(struct rule_reader *reader, const attribute_table data)
{
	const struct nlattr *verdict = nest_attribute(data[NFTA_IMMEDIATE_DATA], NFTA_DATA_VERDICT);

	reader->loaded = LOADED_CONSTANT;
	reader->value = attribute_u32(nest_attribute(data[NFTA_IMMEDIATE_DATA], NFTA_DATA_VALUE));
	if (verdict == NULL)
		return;
	reader->rule.verdict = (int32_t)number_of(nest_attribute(verdict, NFTA_VERDICT_CODE));
	reader->rule.target = name_of(nest_attribute(verdict, NFTA_VERDICT_CHAIN));
}

/* The data of both targets begins with the bits to flip, then those to clear. */
static void mark_target_read(struct rule_reader *reader, const attribute_table data,
			     uint32_t *written)
{
	uint32_t bits[2];

	attribute_copy(data[NFTA_TARGET_INFO], bits, sizeof(bits));
	*written |= bits[0] | bits[1];
	reader->marks.bits_set |= bits[0];
}

/* `name` is that of an nftables expression, and `target` that of an iptables target or NULL. */
static bool is_source_nat(const struct nlattr *name, const struct nlattr *target,
			  const attribute_table data)
{
	return attribute_is(name, "masq") ||
	       (attribute_is(name, "nat") && number_of(data[NFTA_NAT_TYPE]) == NFT_NAT_SNAT) ||
	       attribute_is(target, "MASQUERADE") || attribute_is(target, "SNAT") ||
	       attribute_is(target, "NETMAP");
}

static void expression_read(struct rule_reader *reader, const struct nlattr *expression)
{
	const struct nlattr *name = nest_attribute(expression, NFTA_EXPR_NAME);
	struct filter_rule *rule = &reader->rule;
	attribute_table data;

	attributes_of_nest(nest_attribute(expression, NFTA_EXPR_DATA), 0, data, ATTRIBUTES);

	const struct nlattr *target = attribute_is(name, "target") ? data[NFTA_TARGET_NAME] : NULL;

	if (attribute_is(name, "meta")) {
		meta_read(reader, data);
	} else if (attribute_is(name, "ct")) {
		ct_read(reader, data);
	} else if (attribute_is(name, "bitwise")) {
		bitwise_read(reader, data);
	} else if (attribute_is(name, "cmp")) {
		cmp_read(reader, data);
	} else if (attribute_is(name, "lookup")) {
		lookup_read(reader, data);
	} else if (attribute_is(name, "immediate")) {
		immediate_read(reader, data);
	} else if (attribute_is(name, "reject") || attribute_is(target, "REJECT")) {
		rule->verdict = NF_DROP;
	} else if (attribute_is(name, "queue") || attribute_is(target, "NFQUEUE")) {
		rule->verdict = NF_ACCEPT; /* a program in user space decides, and may accept */
	} else if (is_source_nat(name, target, data)) {
		rule->translates = true;
		rule->verdict = NF_ACCEPT;
	} else if (attribute_is(target, "MARK")) {
		mark_target_read(reader, data, &reader->marks.packet_bits_written);
	} else if (attribute_is(target, "CONNMARK")) {
		mark_target_read(reader, data, &reader->marks.connection_bits_written);
	} else if (attribute_is(name, "match")) {
		rule->uncertain |= !attribute_is(data[NFTA_MATCH_NAME], "comment");
	} else if (target == NULL && !attribute_is(name, "nat") && !attribute_is(name, "counter") &&
		   !attribute_is(name, "log")) {
		/* An unknown expression may test or load anything. */
		reader->loaded = LOADED_UNKNOWN;
		rule->uncertain = true;
	}
}

/* The first attribute of a table, chain, rule or flowtable is the name of the table. */
static struct filter_chain message_read(const struct nlmsghdr *message, attribute_table attributes)
{
	const struct nfgenmsg *header = mnl_nlmsg_get_payload(message);

	attributes_of_message(message, sizeof(*header), attributes, ATTRIBUTES);
	return (struct filter_chain){.family = header->nfgen_family,
				     .table = name_of(attributes[1])};
}

static bool same_table(const struct filter_chain *a, const struct filter_chain *b)
{
	return a->family == b->family && strcmp(a->table.text, b->table.text) == 0;
}

struct filter_chain *ruleset_chain(const struct ruleset *ruleset,
				   const struct filter_chain *sibling,
				   const struct ruleset_name *name)
{
	for (size_t i = 0; i < ruleset->chain_count; i++)
		if (strcmp(ruleset->chains[i].name.text, name->text) == 0 &&
		    same_table(&ruleset->chains[i], sibling))
			return &ruleset->chains[i];
	return NULL;
}

static void chain_take(const struct nlmsghdr *message, void *context)
{
	struct ruleset *ruleset = context;
	attribute_table attributes;
	struct filter_chain chain = message_read(message, attributes);
	const struct nlattr *hook = nest_attribute(attributes[NFTA_CHAIN_HOOK], NFTA_HOOK_HOOKNUM);

	if (chain.family != NFPROTO_INET && chain.family != NFPROTO_IPV4 &&
	    chain.family != NFPROTO_IPV6)
		return;
	ruleset->has_long_name |=
		!name_fits(attributes[NFTA_CHAIN_TABLE]) || !name_fits(attributes[NFTA_CHAIN_NAME]);
	chain.name = name_of(attributes[NFTA_CHAIN_NAME]);
	chain.forwards = number_of(hook) == NF_INET_FORWARD;
	chain.drops = chain.forwards && number_of(attributes[NFTA_CHAIN_POLICY]) == NF_DROP;
	ARRAY_APPEND(ruleset->chains, ruleset->chain_count, chain);
}

static void table_take(const struct nlmsghdr *message, void *context)
{
	struct ruleset *ruleset = context;
	attribute_table attributes;
	const struct filter_chain table = message_read(message, attributes);

	if (number_of(attributes[NFTA_TABLE_FLAGS]) & NFT_TABLE_F_DORMANT)
		for (size_t i = 0; i < ruleset->chain_count; i++)
			ruleset->chains[i].forwards &= !same_table(&ruleset->chains[i], &table);
}

static void rule_take(const struct nlmsghdr *message, void *context)
{
	struct ruleset *ruleset = context;
	attribute_table attributes;
	const struct filter_chain table = message_read(message, attributes);
	const struct ruleset_name name = name_of(attributes[NFTA_RULE_CHAIN]);
	struct rule_reader rule = {.rule.verdict = NFT_CONTINUE};

	if (++ruleset->rule_count > RULESET_RULES_MAX)
		return;

	struct filter_chain *chain = ruleset_chain(ruleset, &table, &name);
	const struct nlattr *list = attributes[NFTA_RULE_EXPRESSIONS];

	for (const struct nlattr *item = NULL; (item = nest_next(list, item)) != NULL;)
		expression_read(&rule, item);
	if (chain == NULL)
		return;
	chain->packet_bits_written |= rule.marks.packet_bits_written;
	chain->connection_bits_written |= rule.marks.connection_bits_written;
	chain->bits_set |= rule.marks.bits_set;
	if (rule.never || rule.rule.verdict == NFT_CONTINUE)
		return;
	ARRAY_APPEND(chain->rules, chain->rule_count, rule.rule);
}

static void flowtable_take(const struct nlmsghdr *message, void *context)
{
	struct ruleset *ruleset = context;
	attribute_table attributes;
	struct filter_chain place = message_read(message, attributes);
	const struct nlattr *list =
		nest_attribute(attributes[NFTA_FLOWTABLE_HOOK], NFTA_FLOWTABLE_HOOK_DEVS);

	place.name = name_of(attributes[NFTA_FLOWTABLE_NAME]);
	for (const struct nlattr *name = NULL; (name = nest_next(list, name)) != NULL;)
		ARRAY_APPEND(ruleset->devices, ruleset->device_count,
			     (struct flowtable_device){chain_text(&place), name_of(name)});
}

static bool dump(struct netlink *netfilter, uint16_t type, netlink_handler *handler, void *context)
{
	return netlink_dump_all(netfilter, (uint16_t)(NFNL_SUBSYS_NFTABLES << 8 | type),
				sizeof(struct nfgenmsg), handler, context) == 0;
}

struct ruleset ruleset_read(struct netlink *netfilter)
{
	struct ruleset ruleset = {0};
	const bool complete = dump(netfilter, NFT_MSG_GETCHAIN, chain_take, &ruleset) &&
			      dump(netfilter, NFT_MSG_GETTABLE, table_take, &ruleset) &&
			      dump(netfilter, NFT_MSG_GETRULE, rule_take, &ruleset);
	const bool too_large = ruleset.rule_count > RULESET_RULES_MAX || ruleset.has_long_name;

	if (!complete || too_large)
		ruleset_free(&ruleset);
	ruleset.too_large = too_large;
	ruleset.complete = complete && !too_large;
	dump(netfilter, NFT_MSG_GETFLOWTABLE, flowtable_take, &ruleset);
	return ruleset;
}

void ruleset_free(struct ruleset *ruleset)
{
	for (size_t i = 0; i < ruleset->chain_count; i++)
		free(ruleset->chains[i].rules);
	free(ruleset->chains);
	free(ruleset->devices);
	*ruleset = (struct ruleset){0};
}

int ruleset_look_up(struct netlink *netfilter, const struct filter_chain *chain,
		    const struct ruleset_name *set, const void *key, size_t size)
{
	static const uint16_t path[] = {NFTA_SET_ELEM_LIST_ELEMENTS, NFTA_LIST_ELEM,
					NFTA_SET_ELEM_KEY};
	struct nlattr *nests[COUNT_OF(path)];
	union netlink_request request;

	netfilter_begin(&request.header, NFNL_SUBSYS_NFTABLES, NFT_MSG_GETSETELEM, chain->family);
	mnl_attr_put_strz(&request.header, NFTA_SET_ELEM_LIST_TABLE, chain->table.text);
	mnl_attr_put_strz(&request.header, NFTA_SET_ELEM_LIST_SET, set->text);
	for (size_t i = 0; i < COUNT_OF(path); i++)
		nests[i] = mnl_attr_nest_start(&request.header, path[i]);
	mnl_attr_put(&request.header, NFTA_DATA_VALUE, size, key);
	for (size_t i = 0; i < COUNT_OF(path); i++)
		mnl_attr_nest_end(&request.header, nests[i]);
	return netlink_ask(netfilter, &request.header, NULL, NULL);
}

struct phrase chain_text(const struct filter_chain *chain)
{
	const char *single = chain->family == NFPROTO_IPV4 ? "ip" : "ip6";

	return text_format("%s %s %s", chain->family == NFPROTO_INET ? "inet" : single,
			   chain->table.text, chain->name.text);
}
