/* The tests and actions of nftables rules, each as nft(8) would compile it. */
#include <stdio.h> /* before libnftnl, which needs it */

#include <arpa/inet.h>
#include <libnftnl/expr.h>
#include <libnftnl/rule.h>
#include <linux/netfilter.h>
#include <linux/netfilter/nf_conntrack_common.h>
#include <linux/netfilter/nf_tables.h>
#include <net/if.h>
#include <stdlib.h>

#include "kernel/uplink/nft.h"
#include "lib/util.h"

#define IPV4_SOURCE_OFFSET 12
#define IPV6_SOURCE_OFFSET 8
#define DESTINATION_PORT_OFFSET 2

/* A 32-bit attribute of an expression. */
struct setting {
	uint16_t attribute;
	uint32_t value;
};

static struct nftnl_expr *expression_add(struct nft *nft, const char *name,
					 const struct setting *settings, size_t count)
{
	struct nftnl_expr *added = nftnl_expr_alloc(name);

	if (added == NULL)
		abort();
	for (size_t i = 0; i < count; i++)
		nftnl_expr_set_u32(added, settings[i].attribute, settings[i].value);
	nftnl_rule_add_expr(nft->rule, added);
	return added;
}

/* Appends an expression, with a list of struct setting, to the current rule. */
#define EXPRESSION(nft, name, ...)                                 \
	expression_add(nft, name, (struct setting[]){__VA_ARGS__}, \
		       COUNT_OF(((struct setting[]){__VA_ARGS__})))

static void load_meta(struct nft *nft, uint32_t key)
{
	EXPRESSION(nft, "meta", {NFTNL_EXPR_META_KEY, key}, {NFTNL_EXPR_META_DREG, NFT_REG_1});
}

static void load_connection(struct nft *nft, uint32_t key)
{
	EXPRESSION(nft, "ct", {NFTNL_EXPR_CT_KEY, key}, {NFTNL_EXPR_CT_DREG, NFT_REG_1});
}

/* `word` is the index of the 32-bit register to load into. */
static void load_payload(struct nft *nft, uint32_t base, uint32_t offset, uint32_t size,
			 uint32_t word)
{
	EXPRESSION(nft, "payload", {NFTNL_EXPR_PAYLOAD_BASE, base},
		   {NFTNL_EXPR_PAYLOAD_OFFSET, offset}, {NFTNL_EXPR_PAYLOAD_LEN, size},
		   {NFTNL_EXPR_PAYLOAD_DREG, NFT_REG32_00 + word});
}

static void load_address(struct nft *nft, uint8_t family, enum nft_side side, uint32_t word)
{
	const uint32_t size = family == FAMILY_IPV4 ? 4 : 16;
	const uint32_t offset = family == FAMILY_IPV4 ? IPV4_SOURCE_OFFSET : IPV6_SOURCE_OFFSET;

	load_payload(nft, NFT_PAYLOAD_NETWORK_HEADER, side == SIDE_SOURCE ? offset : offset + size,
		     size, word);
}

static void load_key(struct nft *nft, enum nft_key key)
{
	const uint8_t family = key == KEY_IPV4_PAIR ? FAMILY_IPV4 : FAMILY_IPV6;

	if (key == KEY_PORTS) {
		load_payload(nft, NFT_PAYLOAD_TRANSPORT_HEADER, 0, 2, 0);
		load_payload(nft, NFT_PAYLOAD_TRANSPORT_HEADER, DESTINATION_PORT_OFFSET, 2, 1);
		return;
	}
	nft_if_family(nft, family);
	load_address(nft, family, SIDE_SOURCE, 0);
	load_address(nft, family, SIDE_DESTINATION, family == FAMILY_IPV4 ? 1 : 4);
}

static void and_xor(struct nft *nft, const void *kept, const void *flipped, uint32_t size)
{
	struct nftnl_expr *bitwise =
		EXPRESSION(nft, "bitwise", {NFTNL_EXPR_BITWISE_SREG, NFT_REG_1},
			   {NFTNL_EXPR_BITWISE_DREG, NFT_REG_1}, {NFTNL_EXPR_BITWISE_LEN, size});

	nftnl_expr_set(bitwise, NFTNL_EXPR_BITWISE_MASK, kept, size);
	nftnl_expr_set(bitwise, NFTNL_EXPR_BITWISE_XOR, flipped, size);
}

static void and_xor_u32(struct nft *nft, uint32_t kept, uint32_t flipped)
{
	and_xor(nft, &kept, &flipped, sizeof(kept));
}

static void compare(struct nft *nft, uint32_t operation, const void *value, size_t size)
{
	struct nftnl_expr *comparison = EXPRESSION(nft, "cmp", {NFTNL_EXPR_CMP_SREG, NFT_REG_1},
						   {NFTNL_EXPR_CMP_OP, operation});

	nftnl_expr_set(comparison, NFTNL_EXPR_CMP_DATA, value, (uint32_t)size);
}

static void compare_u32(struct nft *nft, uint32_t value, bool equal)
{
	compare(nft, equal ? NFT_CMP_EQ : NFT_CMP_NEQ, &value, sizeof(value));
}

static void look_up(struct nft *nft, const char *set, bool member)
{
	struct nftnl_expr *lookup =
		EXPRESSION(nft, "lookup", {NFTNL_EXPR_LOOKUP_SREG, NFT_REG_1},
			   {NFTNL_EXPR_LOOKUP_FLAGS, member ? 0 : NFT_LOOKUP_F_INV});

	nftnl_expr_set_str(lookup, NFTNL_EXPR_LOOKUP_SET, set);
}

void nft_if_family(struct nft *nft, uint8_t family)
{
	load_meta(nft, NFT_META_NFPROTO);
	compare(nft, NFT_CMP_EQ, &(uint8_t){family == FAMILY_IPV4 ? NFPROTO_IPV4 : NFPROTO_IPV6},
		1);
}

void nft_if_interface(struct nft *nft, uint32_t key, const char *interface, bool equal)
{
	char name[IF_NAMESIZE] = "";

	snprintf(name, sizeof(name), "%s", interface);
	load_meta(nft, key);
	compare(nft, equal ? NFT_CMP_EQ : NFT_CMP_NEQ, name, sizeof(name));
}

void nft_if_interface_in(struct nft *nft, uint32_t key, const char *set, bool member)
{
	load_meta(nft, key);
	look_up(nft, set, member);
}

void nft_if_address(struct nft *nft, enum nft_side side, const struct prefix *prefix, bool equal)
{
	const size_t size = address_size(&prefix->address);
	struct address ones = {.family = prefix->address.family};

	for (size_t i = 0; i < size; i++)
		ones.bytes[i] = UINT8_MAX;
	nft_if_family(nft, ones.family);
	load_address(nft, ones.family, side, 0);
	if (prefix->length < 8 * size)
		and_xor(nft, prefix_of(&ones, prefix->length).address.bytes, (uint8_t[16]){0},
			(uint32_t)size);
	compare(nft, equal ? NFT_CMP_EQ : NFT_CMP_NEQ, prefix->address.bytes, size);
}

void nft_if_nexthop(struct nft *nft, const struct address *nexthop)
{
	nft_if_family(nft, nexthop->family);
	EXPRESSION(nft, "rt",
		   {NFTNL_EXPR_RT_KEY,
		    nexthop->family == FAMILY_IPV4 ? NFT_RT_NEXTHOP4 : NFT_RT_NEXTHOP6},
		   {NFTNL_EXPR_RT_DREG, NFT_REG_1});
	compare(nft, NFT_CMP_EQ, nexthop->bytes, address_size(nexthop));
}

void nft_if_udp(struct nft *nft)
{
	load_meta(nft, NFT_META_L4PROTO);
	compare(nft, NFT_CMP_EQ, &(uint8_t){IPPROTO_UDP}, 1);
}

void nft_if_port(struct nft *nft, uint16_t port)
{
	load_payload(nft, NFT_PAYLOAD_TRANSPORT_HEADER, DESTINATION_PORT_OFFSET, sizeof(port), 0);
	compare(nft, NFT_CMP_EQ, &(uint16_t){htons(port)}, sizeof(port));
}

/* The kernel compares byte by byte, so the length must be big-endian. */
void nft_if_longer(struct nft *nft, uint32_t bytes)
{
	load_meta(nft, NFT_META_LEN);
	EXPRESSION(nft, "byteorder", {NFTNL_EXPR_BYTEORDER_SREG, NFT_REG_1},
		   {NFTNL_EXPR_BYTEORDER_DREG, NFT_REG_1},
		   {NFTNL_EXPR_BYTEORDER_OP, NFT_BYTEORDER_HTON},
		   {NFTNL_EXPR_BYTEORDER_LEN, sizeof(bytes)},
		   {NFTNL_EXPR_BYTEORDER_SIZE, sizeof(bytes)});
	compare(nft, NFT_CMP_GT, &(uint32_t){htonl(bytes)}, sizeof(bytes));
}

void nft_if_first_to_elsewhere(struct nft *nft)
{
	load_connection(nft, NFT_CT_STATUS);
	and_xor_u32(nft, IPS_CONFIRMED, 0);
	compare_u32(nft, 0, true);
	EXPRESSION(nft, "fib", {NFTNL_EXPR_FIB_FLAGS, NFTA_FIB_F_DADDR},
		   {NFTNL_EXPR_FIB_RESULT, NFT_FIB_RESULT_ADDRTYPE},
		   {NFTNL_EXPR_FIB_DREG, NFT_REG_1});
	compare_u32(nft, RTN_LOCAL, false);
	load_meta(nft, NFT_META_PKTTYPE);
	compare(nft, NFT_CMP_EQ, &(uint8_t){0}, 1);
}

void nft_if_mark(struct nft *nft, uint32_t mask, uint32_t mark, bool equal)
{
	load_meta(nft, NFT_META_MARK);
	and_xor_u32(nft, mask, 0);
	compare_u32(nft, mark, equal);
}

void nft_if_connection_mark(struct nft *nft, uint32_t mask, uint32_t mark, bool equal)
{
	load_connection(nft, NFT_CT_MARK);
	and_xor_u32(nft, mask, 0);
	compare_u32(nft, mark, equal);
}

void nft_if_key_in(struct nft *nft, enum nft_key key, const char *set)
{
	load_key(nft, key);
	look_up(nft, set, true);
}

void nft_if_rate_below(struct nft *nft, uint64_t packets_per_s)
{
	struct nftnl_expr *limit = EXPRESSION(nft, "limit", {NFTNL_EXPR_LIMIT_BURST, 1},
					      {NFTNL_EXPR_LIMIT_TYPE, NFT_LIMIT_PKTS});

	nftnl_expr_set_u64(limit, NFTNL_EXPR_LIMIT_RATE, packets_per_s);
	nftnl_expr_set_u64(limit, NFTNL_EXPR_LIMIT_UNIT, 1);
}

void nft_if_every(struct nft *nft, uint32_t nth)
{
	EXPRESSION(nft, "numgen", {NFTNL_EXPR_NG_TYPE, NFT_NG_INCREMENTAL},
		   {NFTNL_EXPR_NG_MODULUS, nth}, {NFTNL_EXPR_NG_DREG, NFT_REG_1});
	compare_u32(nft, 0, true);
}

void nft_mark(struct nft *nft, uint32_t mask, uint32_t mark)
{
	load_meta(nft, NFT_META_MARK);
	and_xor_u32(nft, ~mask, mark);
	EXPRESSION(nft, "meta", {NFTNL_EXPR_META_KEY, NFT_META_MARK},
		   {NFTNL_EXPR_META_SREG, NFT_REG_1});
}

void nft_connection_mark(struct nft *nft, uint32_t mask, uint32_t mark)
{
	load_connection(nft, NFT_CT_MARK);
	and_xor_u32(nft, ~mask, mark);
	EXPRESSION(nft, "ct", {NFTNL_EXPR_CT_KEY, NFT_CT_MARK}, {NFTNL_EXPR_CT_SREG, NFT_REG_1});
}

void nft_remember(struct nft *nft, enum nft_key key, const char *set, uint64_t duration_us)
{
	load_key(nft, key);

	struct nftnl_expr *update =
		EXPRESSION(nft, "dynset", {NFTNL_EXPR_DYNSET_OP, NFT_DYNSET_OP_UPDATE},
			   {NFTNL_EXPR_DYNSET_SREG_KEY, NFT_REG_1});

	nftnl_expr_set_str(update, NFTNL_EXPR_DYNSET_SET_NAME, set);
	nftnl_expr_set_u64(update, NFTNL_EXPR_DYNSET_TIMEOUT, duration_us / MILLISECOND_US);
}

void nft_count(struct nft *nft, const char *counter)
{
	struct nftnl_expr *reference =
		EXPRESSION(nft, "objref", {NFTNL_EXPR_OBJREF_IMM_TYPE, NFT_OBJECT_COUNTER});

	nftnl_expr_set_str(reference, NFTNL_EXPR_OBJREF_IMM_NAME, counter);
}

void nft_verdict(struct nft *nft, int code, const char *chain)
{
	struct nftnl_expr *immediate =
		EXPRESSION(nft, "immediate", {NFTNL_EXPR_IMM_DREG, NFT_REG_VERDICT},
			   {NFTNL_EXPR_IMM_VERDICT, (uint32_t)code});

	if (chain != NULL)
		nftnl_expr_set_str(immediate, NFTNL_EXPR_IMM_CHAIN, chain);
}
