/* Reads the parts of the nftables ruleset that filter, translate or mark packets. */
#ifndef KERNEL_HOST_RULESET_H
#define KERNEL_HOST_RULESET_H

#include "kernel/links.h"
#include "lib/phrase.h"

/* These two bound the memory and time of a scan. The log reports a ruleset that exceeds them. */
#define RULESET_RULES_MAX 10000
#define RULESET_NAME_SIZE 64
/* Enough for the family and both interfaces. A rule with more tests is `uncertain`. */
#define RULE_TESTS_MAX 4

/* Its bytes past the end of the name are zero. */
struct ruleset_name {
	char text[RULESET_NAME_SIZE];
};

/* Compares a property of the packet with bytes, or looks it up in a set. */
struct rule_test {
	uint32_t key; /* NFT_META_* */
	bool negated;
	uint8_t size;
	uint8_t bytes[INTERFACE_NAME_SIZE];
	struct ruleset_name set; /* or empty */
};

struct filter_rule {
	struct rule_test tests[RULE_TESTS_MAX];
	size_t test_count;
	bool uncertain;	 /* it also tests something that differs between connections */
	bool translates; /* it rewrites the source address */
	int32_t verdict; /* NF_ACCEPT, NF_DROP, NFT_RETURN, NFT_JUMP or NFT_GOTO */
	struct ruleset_name target;
};

struct filter_chain {
	uint8_t family; /* NFPROTO_* */
	struct ruleset_name table;
	struct ruleset_name name;
	bool forwards;		   /* it is on the forward hook */
	bool drops;		   /* by its policy */
	struct filter_rule *rules; /* those with a verdict that can match a new connection */
	size_t rule_count;

	/* The bits of the two marks that its rules may change, and those that they set to 1. */
	uint32_t packet_bits_written;
	uint32_t connection_bits_written;
	uint32_t bits_set;
};

struct flowtable_device {
	struct phrase flowtable;
	struct ruleset_name name;
};

struct ruleset {
	struct filter_chain *chains;
	size_t chain_count;
	struct flowtable_device *devices;
	size_t device_count;
	size_t rule_count;
	bool has_long_name;
	bool too_large; /* it exceeds a limit */
	bool complete;	/* otherwise it has no chains */
};

struct ruleset ruleset_read(struct netlink *netfilter);
void ruleset_free(struct ruleset *ruleset);

/* The chain of that name in the table of `sibling`, or NULL. */
struct filter_chain *ruleset_chain(const struct ruleset *ruleset,
				   const struct filter_chain *sibling,
				   const struct ruleset_name *name);
/* Asks the kernel. 0 if the set holds the key, ENOENT if not, or another errno value. */
int ruleset_look_up(struct netlink *netfilter, const struct filter_chain *chain,
		    const struct ruleset_name *set, const void *key, size_t size);
/* "FAMILY TABLE NAME". */
struct phrase chain_text(const struct filter_chain *chain);

#endif
