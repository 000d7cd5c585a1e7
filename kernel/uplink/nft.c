/* One transaction on our nftables table: its messages, and the objects that they declare. */
#include "kernel/uplink/nft.h"

#include <errno.h>
#include <libnftnl/chain.h>
#include <libnftnl/object.h>
#include <libnftnl/rule.h>
#include <libnftnl/set.h>
#include <libnftnl/table.h>
#include <libnftnl/udata.h>
#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lib/util.h"

#define MESSAGE_SIZE_MAX 2048
/* Where iptables has `mangle`: after conntrack, and before NAT. */
#define HOOK_PRIORITY (-150)

/* Key types and byte order, which the kernel stores only so that nft(8) can print the set. */
#define TYPE_PAIR(type) ((type) << 6 | (type))
#define BYTE_ORDER_HOST 1

static const struct {
	uint32_t type;
	uint32_t size;
} keys[] = {
	[KEY_INTERFACE] = {41, IF_NAMESIZE},
	[KEY_PORTS] = {TYPE_PAIR(13), 8},
	[KEY_IPV4_PAIR] = {TYPE_PAIR(7), 8},
	[KEY_IPV6_PAIR] = {TYPE_PAIR(8), 32},
};

static void *must(void *allocated)
{
	if (allocated == NULL)
		abort();
	return allocated;
}

static char *room(struct nft *nft)
{
	if (nft->size + MESSAGE_SIZE_MAX > nft->capacity) {
		nft->capacity = 2 * nft->capacity + MESSAGE_SIZE_MAX;
		nft->bytes = xreallocarray(nft->bytes, nft->capacity, 1);
	}
	return memset(nft->bytes + nft->size, 0, MESSAGE_SIZE_MAX);
}

static void message_end(struct nft *nft)
{
	nft->size += ((const struct nlmsghdr *)(void *)(nft->bytes + nft->size))->nlmsg_len;
}

static struct nlmsghdr *header_put(struct nft *nft, uint16_t type, uint16_t flags)
{
	return nftnl_nlmsg_build_hdr(room(nft), type, NFPROTO_INET, flags, ++nft->messages);
}

/* Ends a message that declares an object. With `remove`, repeats it as a deletion of that type. */
static void declaration_end(struct nft *nft, bool remove, uint16_t deletion)
{
	const size_t start = nft->size;

	message_end(nft);
	if (!remove)
		return;

	struct nlmsghdr *message = header_put(nft, deletion, 0);

	memcpy(message + 1, nft->bytes + start + sizeof(*message),
	       nft->size - start - sizeof(*message));
	message->nlmsg_len = (uint32_t)(nft->size - start);
	message_end(nft);
}

static void rule_end(struct nft *nft)
{
	if (nft->rule == NULL)
		return;
	nftnl_rule_nlmsg_build_payload(
		header_put(nft, NFT_MSG_NEWRULE, NLM_F_CREATE | NLM_F_APPEND), nft->rule);
	message_end(nft);
	nftnl_rule_free(nft->rule);
	nft->rule = NULL;
}

static struct nlmsghdr *message_begin(struct nft *nft, uint16_t type, uint16_t flags)
{
	rule_end(nft);
	return header_put(nft, type, flags);
}

void nft_rule(struct nft *nft, const char *chain)
{
	rule_end(nft);
	nft->rule = must(nftnl_rule_alloc());
	nftnl_rule_set_str(nft->rule, NFTNL_RULE_TABLE, NFT_TABLE);
	nftnl_rule_set_str(nft->rule, NFTNL_RULE_CHAIN, chain);
}

/* Deleting an absent object would fail the transaction, so each is declared before its deletion. */
static void table_declare(struct nft *nft, bool remove)
{
	struct nftnl_table *table = must(nftnl_table_alloc());

	nftnl_table_set_str(table, NFTNL_TABLE_NAME, NFT_TABLE);
	nftnl_table_set_u32(table, NFTNL_TABLE_FLAGS, 0);
	nftnl_table_nlmsg_build_payload(message_begin(nft, NFT_MSG_NEWTABLE, NLM_F_CREATE), table);
	declaration_end(nft, remove, NFT_MSG_DELTABLE);
	nftnl_table_free(table);
}

void nft_begin(struct nft *nft, enum nft_scope scope)
{
	*nft = (struct nft){0};
	nftnl_batch_begin(room(nft), 0);
	message_end(nft);
	if (scope != NFT_REPLACE_RULES)
		table_declare(nft, true);
	if (scope == NFT_REMOVE_TABLE)
		return;
	table_declare(nft, false);
	mnl_attr_put_strz(message_begin(nft, NFT_MSG_DELRULE, 0), NFTA_RULE_TABLE, NFT_TABLE);
	message_end(nft);
}

void nft_end(struct nft *nft)
{
	rule_end(nft);
	nftnl_batch_end(room(nft), ++nft->messages);
	message_end(nft);
}

/* No message asks for an acknowledgement, so every reply is an error. */
int nft_send(const struct nft *nft, struct netlink *netfilter)
{
	const int descriptor = mnl_socket_get_fd(netfilter->socket);
	const int size = (int)nft->size;
	struct {
		struct nlmsghdr header;
		struct nlmsgerr verdict;
	} answer;
	int error = 0;

	if (setsockopt(descriptor, SOL_SOCKET, SO_SNDBUFFORCE, &size, sizeof(size)) < 0)
		setsockopt(descriptor, SOL_SOCKET, SO_SNDBUF, &size, sizeof(size));
	if (mnl_socket_sendto(netfilter->socket, nft->bytes, nft->size) < 0)
		error = errno;
	for (;;) {
		const ssize_t received = recv(descriptor, &answer, sizeof(answer), 0);

		if (received < 0 && errno != ENOBUFS)
			break;
		if (error == 0)
			error = received == sizeof(answer) ? -answer.verdict.error : ENOBUFS;
	}
	snprintf(netfilter->reason, sizeof(netfilter->reason), "%s", strerror(error));
	return error;
}

void nft_free(struct nft *nft)
{
	free(nft->bytes);
	*nft = (struct nft){0};
}

static struct nftnl_chain *chain_new(const char *name)
{
	struct nftnl_chain *chain = must(nftnl_chain_alloc());

	nftnl_chain_set_str(chain, NFTNL_CHAIN_TABLE, NFT_TABLE);
	nftnl_chain_set_str(chain, NFTNL_CHAIN_NAME, name);
	return chain;
}

static void chain_declare(struct nft *nft, struct nftnl_chain *chain, bool remove)
{
	nftnl_chain_nlmsg_build_payload(message_begin(nft, NFT_MSG_NEWCHAIN, NLM_F_CREATE), chain);
	declaration_end(nft, remove, NFT_MSG_DELCHAIN);
	nftnl_chain_free(chain);
}

void nft_chain(struct nft *nft, const char *name, bool remove)
{
	chain_declare(nft, chain_new(name), remove);
}

void nft_hook(struct nft *nft, const char *name, uint32_t hook)
{
	struct nftnl_chain *chain = chain_new(name);

	/* Only a chain of this type has a packet routed again when its mark changes. */
	nftnl_chain_set_str(chain, NFTNL_CHAIN_TYPE,
			    hook == NF_INET_LOCAL_OUT ? "route" : "filter");
	nftnl_chain_set_u32(chain, NFTNL_CHAIN_HOOKNUM, hook);
	nftnl_chain_set_s32(chain, NFTNL_CHAIN_PRIO, HOOK_PRIORITY);
	nftnl_chain_set_u32(chain, NFTNL_CHAIN_POLICY, NF_ACCEPT);
	chain_declare(nft, chain, false);
}

void nft_counter(struct nft *nft, const char *name, bool remove)
{
	struct nftnl_obj *counter = must(nftnl_obj_alloc());

	nftnl_obj_set_str(counter, NFTNL_OBJ_TABLE, NFT_TABLE);
	nftnl_obj_set_str(counter, NFTNL_OBJ_NAME, name);
	nftnl_obj_set_u32(counter, NFTNL_OBJ_TYPE, NFT_OBJECT_COUNTER);
	nftnl_obj_nlmsg_build_payload(message_begin(nft, NFT_MSG_NEWOBJ, NLM_F_CREATE), counter);
	declaration_end(nft, remove, NFT_MSG_DELOBJ);
	nftnl_obj_free(counter);
}

static struct nftnl_set *set_new(const char *name)
{
	struct nftnl_set *set = must(nftnl_set_alloc());

	nftnl_set_set_str(set, NFTNL_SET_TABLE, NFT_TABLE);
	nftnl_set_set_str(set, NFTNL_SET_NAME, name);
	return set;
}

static void set_note_host_order(struct nftnl_set *set)
{
	struct nftnl_udata_buf *notes = must(nftnl_udata_buf_alloc(NFT_USERDATA_MAXLEN));

	nftnl_udata_put_u32(notes, NFTNL_UDATA_SET_KEYBYTEORDER, BYTE_ORDER_HOST);
	nftnl_set_set_data(set, NFTNL_SET_USERDATA, nftnl_udata_buf_data(notes),
			   nftnl_udata_buf_len(notes));
	nftnl_udata_buf_free(notes);
}

void nft_set(struct nft *nft, const char *name, enum nft_key key, uint32_t size, bool remove)
{
	struct nftnl_set *set = set_new(name);

	nftnl_set_set_u32(set, NFTNL_SET_ID, nft->messages);
	nftnl_set_set_u32(set, NFTNL_SET_KEY_TYPE, keys[key].type);
	nftnl_set_set_u32(set, NFTNL_SET_KEY_LEN, keys[key].size);
	if (key == KEY_INTERFACE)
		set_note_host_order(set);
	if (size > 0) {
		nftnl_set_set_u32(set, NFTNL_SET_FLAGS, NFT_SET_EVAL | NFT_SET_TIMEOUT);
		nftnl_set_set_u32(set, NFTNL_SET_DESC_SIZE, size);
	}
	nftnl_set_nlmsg_build_payload(message_begin(nft, NFT_MSG_NEWSET, NLM_F_CREATE), set);
	declaration_end(nft, remove, NFT_MSG_DELSET);
	nftnl_set_free(set);
}

static void elements_send(struct nft *nft, uint16_t type, uint16_t flags, struct nftnl_set *set)
{
	nftnl_set_elems_nlmsg_build_payload(message_begin(nft, type, flags), set);
	message_end(nft);
	nftnl_set_free(set);
}

void nft_set_flush(struct nft *nft, const char *name)
{
	elements_send(nft, NFT_MSG_DELSETELEM, 0, set_new(name));
}

void nft_set_add_interface(struct nft *nft, const char *name, const char *interface)
{
	struct nftnl_set *set = set_new(name);
	struct nftnl_set_elem *element = must(nftnl_set_elem_alloc());
	char key[IF_NAMESIZE] = "";

	snprintf(key, sizeof(key), "%s", interface);
	nftnl_set_elem_set(element, NFTNL_SET_ELEM_KEY, key, sizeof(key));
	nftnl_set_elem_add(set, element);
	elements_send(nft, NFT_MSG_NEWSETELEM, NLM_F_CREATE, set);
}
