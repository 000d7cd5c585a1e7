/* One transaction on our nftables table, put together with libnftnl. */
#ifndef KERNEL_UPLINK_NFT_H
#define KERNEL_UPLINK_NFT_H

#include "kernel/netlink.h"

#define NFT_TABLE "mindelay"

struct nft {
	char *bytes;
	size_t size;
	size_t capacity;
	uint32_t messages;
	struct nftnl_rule *rule; /* the one being written */
};

enum nft_side {
	SIDE_SOURCE,
	SIDE_DESTINATION,
};

enum nft_key {
	KEY_INTERFACE,
	KEY_PORTS,
	KEY_IPV4_PAIR,
	KEY_IPV6_PAIR,
};

enum nft_scope {
	NFT_REPLACE_RULES, /* sets and counters keep their contents */
	NFT_REPLACE_TABLE,
	NFT_REMOVE_TABLE,
};

void nft_begin(struct nft *nft, enum nft_scope scope);
void nft_end(struct nft *nft);
/* All or nothing. Returns 0 or an errno value. */
int nft_send(const struct nft *nft, struct netlink *netfilter);
void nft_free(struct nft *nft);

/* Declaring an existing object keeps its contents. With `remove`, it is deleted if it exists. */
void nft_hook(struct nft *nft, const char *name, uint32_t hook);
void nft_chain(struct nft *nft, const char *name, bool remove);
void nft_counter(struct nft *nft, const char *name, bool remove);
/* With a size, packets fill the set and its elements expire. */
void nft_set(struct nft *nft, const char *name, enum nft_key key, uint32_t size, bool remove);
void nft_set_flush(struct nft *nft, const char *name);
void nft_set_add_interface(struct nft *nft, const char *name, const char *interface);

/* Begins a rule. The functions below add its tests and actions. */
void nft_rule(struct nft *nft, const char *chain);

void nft_if_family(struct nft *nft, uint8_t family);
/* `key` is NFT_META_IIFNAME or NFT_META_OIFNAME. */
void nft_if_interface(struct nft *nft, uint32_t key, const char *interface, bool equal);
void nft_if_interface_in(struct nft *nft, uint32_t key, const char *set, bool member);
void nft_if_address(struct nft *nft, enum nft_side side, const struct prefix *prefix, bool equal);
void nft_if_nexthop(struct nft *nft, const struct address *nexthop);
void nft_if_udp(struct nft *nft);
void nft_if_port(struct nft *nft, uint16_t port);
void nft_if_longer(struct nft *nft, uint32_t bytes);
/* The first packet of a connection, to a unicast address that is not local. */
void nft_if_first_to_elsewhere(struct nft *nft);
void nft_if_mark(struct nft *nft, uint32_t mask, uint32_t mark, bool equal);
void nft_if_connection_mark(struct nft *nft, uint32_t mask, uint32_t mark, bool equal);
void nft_if_key_in(struct nft *nft, enum nft_key key, const char *set);
void nft_if_rate_below(struct nft *nft, uint64_t packets_per_s);
void nft_if_every(struct nft *nft, uint32_t nth);

void nft_mark(struct nft *nft, uint32_t mask, uint32_t mark);
void nft_connection_mark(struct nft *nft, uint32_t mask, uint32_t mark);
void nft_remember(struct nft *nft, enum nft_key key, const char *set, uint64_t duration_us);
void nft_count(struct nft *nft, const char *counter);
/* `code` is NF_ACCEPT or NF_DROP with no chain, or NFT_JUMP or NFT_GOTO with one. */
void nft_verdict(struct nft *nft, int code, const char *chain);

#endif
