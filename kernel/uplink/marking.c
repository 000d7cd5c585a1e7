/*
 * Our nftables table. A connection's first packet gets a rank as its mark, and is routed by that.
 * Whichever exit it then leaves by, or came in by, goes into the conntrack mark, and from there
 * into the mark of every later packet.
 */
#include "kernel/uplink/marking.h"

#include <endian.h>
#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>
#include <string.h>

#include "kernel/uplink/netfilter.h"
#include "kernel/uplink/tunnel.h"

/* A rank can be used again after 50 ms, when the last connection shows in the counters. */
#define RANK_PACKETS_PER_S 20

/* A flow counts while it carries packets too long to be acknowledgements or speech. */
#define FLOW_PACKET_BYTES 1000
#define FLOW_MEMORY_US (500 * MILLISECOND_US) /* longer than most round trips */
/* The count of flows saturates here, far above where it affects a choice. */
#define FLOWS_MAX 1024
#define STICKY_CLIENTS_MAX 65535

static const char *const flow_sets[DIRECTIONS] = {"downloads", "uploads"};
static const char *const sticky_sets[FAMILIES] = {"sticky4", "sticky6"};
static const enum nft_key sticky_keys[FAMILIES] = {KEY_IPV4_PAIR, KEY_IPV6_PAIR};
static const char *const place_chains[SCOPES] = {"place_local", "place_any"};
static const char *const sticky_chains[SCOPES] = {"sticky_local", "sticky_any"};

static struct phrase named(const char *kind, unsigned number)
{
	return text_format("%s_%u", kind, number);
}

static void declare_uplink(struct nft *nft, unsigned number, bool remove)
{
	nft_chain(nft, named("from", number).text, remove);
	for (size_t i = 0; i < DIRECTIONS; i++)
		nft_set(nft, named(flow_sets[i], number).text, KEY_PORTS, FLOWS_MAX, remove);
}

static void declare_exit(struct nft *nft, unsigned number, bool remove)
{
	nft_chain(nft, named("to", number).text, remove);
	nft_counter(nft, named("connections", number).text, remove);
	for (size_t i = 0; i < FAMILIES; i++)
		nft_set(nft, named(sticky_sets[i], number).text, sticky_keys[i], STICKY_CLIENTS_MAX,
			remove);
}

static void write_flow_count(struct nft *nft, const char *chain, unsigned number, size_t direction)
{
	nft_rule(nft, chain);
	nft_if_longer(nft, FLOW_PACKET_BYTES);
	nft_remember(nft, KEY_PORTS, named(flow_sets[direction], number).text, FLOW_MEMORY_US);
}

static void write_arrival(struct nft *nft, uint32_t mask, const struct marking_exit *exit)
{
	const struct phrase chain = named("from", exit->number);

	nft_rule(nft, "prerouting");
	nft_if_interface(nft, NFT_META_IIFNAME, exit->interface, true);
	nft_verdict(nft, NFT_GOTO, chain.text);

	write_flow_count(nft, chain.text, exit->number, DOWNLOAD);
	nft_rule(nft, chain.text);
	nft_if_connection_mark(nft, mask, 0, true);
	nft_connection_mark(nft, mask, mark_of(mask, exit->number));
}

static void write_departure(struct nft *nft, const struct uplinks_config *config,
			    const struct marking_exit *exit)
{
	const struct phrase chain = named("to", exit->number);
	const uint32_t mask = config->mark_mask;

	if (exit->interface != NULL) {
		nft_rule(nft, "postrouting");
		nft_if_interface(nft, NFT_META_OIFNAME, exit->interface, true);
		nft_verdict(nft, NFT_GOTO, chain.text);
		write_flow_count(nft, chain.text, exit->number, UPLOAD);
	}
	for (size_t i = 0; exit->interface == NULL && i < FAMILIES; i++) {
		const struct address nexthop = tunnel_nexthop(exit->number, family_at(i));

		nft_rule(nft, "postrouting");
		nft_if_interface(nft, NFT_META_OIFNAME, TUNNEL_NAME, true);
		nft_if_nexthop(nft, &nexthop);
		nft_verdict(nft, NFT_GOTO, chain.text);
	}

	nft_rule(nft, chain.text);
	nft_if_connection_mark(nft, mask, 0, false);
	nft_verdict(nft, NF_ACCEPT, NULL);
	nft_rule(nft, chain.text);
	nft_connection_mark(nft, mask, mark_of(mask, exit->number));
	nft_count(nft, named("connections", exit->number).text);

	for (size_t i = 0; i < FAMILIES; i++) {
		const struct phrase set = named(sticky_sets[i], exit->number);

		/* Forget a closed exit's clients, or they would return when it reopens. */
		if (!exit->open[SCOPE_LOCAL][i] && !exit->open[SCOPE_ANY][i]) {
			nft_set_flush(nft, set.text);
			continue;
		}
		for (size_t port = 0; port < config->sticky_count; port++) {
			nft_rule(nft, chain.text);
			nft_if_port(nft, config->sticky[port].port);
			nft_remember(nft, sticky_keys[i], set.text,
				     config->sticky[port].duration_us);
		}
	}
}

/* Restores the mark from conntrack. An existing mark, a probe's or the operator's, is kept. */
static void write_restoring(struct nft *nft, const struct marking_spec *spec)
{
	const uint32_t mask = spec->config->mark_mask;

	for (size_t i = 0; i < spec->exit_count; i++) {
		const uint32_t mark = mark_of(mask, spec->exits[i].number);

		nft_rule(nft, "restore");
		nft_if_connection_mark(nft, mask, mark, true);
		nft_mark(nft, mask, mark);
		nft_verdict(nft, NF_ACCEPT, NULL);
	}
	nft_rule(nft, "restore");
	nft_if_mark(nft, mask, 0, false);
	nft_verdict(nft, NF_ACCEPT, NULL);

	nft_rule(nft, "output");
	nft_if_mark(nft, mask, 0, true);
	nft_verdict(nft, NFT_JUMP, "restore");
	nft_rule(nft, "prerouting");
	nft_verdict(nft, NFT_JUMP, "restore");
}

static void write_stickiness(struct nft *nft, const struct marking_spec *spec, enum scope scope)
{
	const uint32_t mask = spec->config->mark_mask;

	for (size_t i = 0; i < spec->config->sticky_count; i++) {
		nft_rule(nft, place_chains[scope]);
		nft_if_port(nft, spec->config->sticky[i].port);
		nft_verdict(nft, NFT_JUMP, sticky_chains[scope]);
	}
	for (size_t i = 0; i < spec->exit_count * FAMILIES; i++) {
		const struct marking_exit *exit = &spec->exits[i / FAMILIES];
		const size_t family = i % FAMILIES;

		if (!exit->open[scope][family])
			continue;
		nft_rule(nft, sticky_chains[scope]);
		nft_if_key_in(nft, sticky_keys[family],
			      named(sticky_sets[family], exit->number).text);
		nft_mark(nft, mask, mark_of(mask, exit->number));
		nft_verdict(nft, NF_ACCEPT, NULL);
	}
}

/* Marks with the first rank that is under its rate limit, or else with each rank in turn. */
static void write_ranks(struct nft *nft, uint32_t mask, enum scope scope)
{
	for (uint32_t i = 0; i < 2 * PLACING_RANKS; i++) {
		const uint32_t rank = i % PLACING_RANKS;

		nft_rule(nft, place_chains[scope]);
		if (i < PLACING_RANKS)
			nft_if_rate_below(nft, RANK_PACKETS_PER_S);
		else if (rank < PLACING_RANKS - 1)
			nft_if_every(nft, PLACING_RANKS - rank);
		nft_mark(nft, mask, mark_of(mask, rank_number(scope, rank)));
		nft_verdict(nft, NF_ACCEPT, NULL);
	}
}

static void write_placing(struct nft *nft, const struct marking_spec *spec)
{
	nft_rule(nft, "prerouting");
	nft_if_first_to_elsewhere(nft);
	nft_verdict(nft, NFT_GOTO, "place");

	for (size_t i = 0; i < spec->pinned.count; i++) {
		nft_rule(nft, "place");
		nft_if_address(nft, SIDE_SOURCE, &spec->pinned.list[i], true);
		nft_verdict(nft, NF_ACCEPT, NULL);
	}
	for (size_t i = 0; spec->scopes[SCOPE_ANY] && i < spec->hosts.count; i++) {
		nft_rule(nft, "place");
		nft_if_address(nft, SIDE_SOURCE, &spec->hosts.list[i], true);
		nft_if_interface(nft, NFT_META_IIFNAME, TUNNEL_NAME, false);
		nft_verdict(nft, NFT_GOTO, place_chains[SCOPE_ANY]);
	}
	if (spec->scopes[SCOPE_LOCAL]) {
		nft_rule(nft, "place");
		nft_verdict(nft, NFT_GOTO, place_chains[SCOPE_LOCAL]);
	}
	for (enum scope scope = 0; scope < SCOPES; scope++) {
		if (!spec->scopes[scope])
			continue;
		write_stickiness(nft, spec, scope);
		write_ranks(nft, spec->config->mark_mask, scope);
	}
}

/*
 * vxlan has no authentication, so accept it only from routing links, and never forward its payload
 * back to them.
 */
static void write_tunnel_guard(struct nft *nft, const struct marking_spec *spec)
{
	const struct prefix own = {tunnel_address(spec->tunnel_id, FAMILY_NONE), 128};

	nft_set(nft, "links", KEY_INTERFACE, 0, false);
	nft_set_flush(nft, "links");
	for (size_t i = 0; i < spec->link_count; i++)
		nft_set_add_interface(nft, "links", spec->links[i]);
	nft_hook(nft, "input", NF_INET_LOCAL_IN);
	nft_hook(nft, "forward", NF_INET_FORWARD);

	nft_rule(nft, "prerouting");
	nft_if_address(nft, SIDE_DESTINATION, &TUNNEL_PREFIX, true);
	nft_if_interface_in(nft, NFT_META_IIFNAME, "links", false);
	nft_if_interface(nft, NFT_META_IIFNAME, TUNNEL_NAME, false);
	nft_verdict(nft, NF_DROP, NULL);
	for (size_t i = 0; i < FAMILIES; i++) {
		nft_rule(nft, "input");
		nft_if_udp(nft);
		nft_if_port(nft, TUNNEL_PORT);
		if (i == IPV4)
			nft_if_family(nft, FAMILY_IPV4);
		else
			nft_if_address(nft, SIDE_DESTINATION, &own, false);
		nft_verdict(nft, NF_DROP, NULL);
	}
	nft_rule(nft, "forward");
	nft_if_interface(nft, NFT_META_IIFNAME, TUNNEL_NAME, true);
	nft_if_interface_in(nft, NFT_META_OIFNAME, "links", true);
	nft_verdict(nft, NF_DROP, NULL);
}

static void write_all(struct nft *nft, const struct marking_spec *spec)
{
	nft_hook(nft, "prerouting", NF_INET_PRE_ROUTING);
	nft_hook(nft, "output", NF_INET_LOCAL_OUT);
	nft_hook(nft, "postrouting", NF_INET_POST_ROUTING);
	nft_chain(nft, "restore", false);
	nft_chain(nft, "place", false);
	for (enum scope scope = 0; scope < SCOPES; scope++) {
		nft_chain(nft, place_chains[scope], false);
		nft_chain(nft, sticky_chains[scope], false);
	}
	if (spec->tunnel_id != 0)
		write_tunnel_guard(nft, spec);

	/* A tunnel would route its outer packet by the mark of the inner. */
	nft_rule(nft, "postrouting");
	nft_mark(nft, spec->config->mark_mask, 0);
	for (const struct marking_exit *exit = spec->exits; exit < spec->exits + spec->exit_count;
	     exit++) {
		declare_exit(nft, exit->number, false);
		write_departure(nft, spec->config, exit);
		if (exit->interface != NULL)
			write_arrival(nft, spec->config->mark_mask, exit);
	}
	write_restoring(nft, spec);
	write_placing(nft, spec);
}

static int marking_try(struct marking *marking, const struct marking_spec *spec,
		       enum nft_scope scope)
{
	uint64_t uplinks = 0;
	uint64_t exits = 0;
	struct nft nft;

	for (size_t i = 0; i < spec->exit_count; i++) {
		exits |= UINT64_C(1) << spec->exits[i].number;
		uplinks |= (uint64_t)(spec->exits[i].interface != NULL) << spec->exits[i].number;
	}
	nft_begin(&nft, scope);
	for (unsigned number = 1; number <= EXITS_MAX; number++) {
		if ((marking->uplinks | uplinks) >> number & 1)
			declare_uplink(&nft, number, !(uplinks >> number & 1));
		if ((marking->exits & ~exits) >> number & 1)
			declare_exit(&nft, number, true);
	}
	write_all(&nft, spec);
	nft_end(&nft);

	const bool same = nft.size == marking->written.size &&
			  memcmp(nft.bytes, marking->written.bytes, nft.size) == 0;
	const int error = same ? 0 : nft_send(&nft, marking->netfilter);

	nft_free(&marking->written);
	if (error == 0)
		*marking = (struct marking){marking->netfilter, nft, uplinks, exits};
	else
		nft_free(&nft);
	return error;
}

/* If another program's objects clash, recreate our table. That loses only `sticky` entries. */
int marking_write(struct marking *marking, const struct marking_spec *spec)
{
	return marking_try(marking, spec, NFT_REPLACE_RULES) == 0
		       ? 0
		       : marking_try(marking, spec, NFT_REPLACE_TABLE);
}

void marking_invalidate(struct marking *marking)
{
	nft_free(&marking->written);
}

void marking_remove(struct marking *marking)
{
	struct nft nft;

	nft_begin(&nft, NFT_REMOVE_TABLE);
	nft_end(&nft);
	nft_send(&nft, marking->netfilter);
	nft_free(&nft);
	marking_invalidate(marking);
}

struct flow_count {
	uint64_t least_left_ms;
	unsigned flows;
};

static void flows_take(const struct nlmsghdr *message, void *context)
{
	struct flow_count *count = context;
	const struct nlattr *list = netfilter_attribute(message, NFTA_SET_ELEM_LIST_ELEMENTS);

	for (const struct nlattr *element = NULL; (element = nest_next(list, element)) != NULL;)
		count->flows +=
			be64toh(attribute_u64(nest_attribute(element, NFTA_SET_ELEM_EXPIRATION))) >=
			count->least_left_ms;
}

unsigned marking_count_flows(const struct marking *marking, unsigned number, size_t direction,
			     uint64_t window_us)
{
	const uint64_t left_us = FLOW_MEMORY_US - min_u64(window_us, FLOW_MEMORY_US);
	struct flow_count count = {.least_left_ms = left_us / MILLISECOND_US};
	union netlink_request request;

	netfilter_begin(&request.header, NFNL_SUBSYS_NFTABLES, NFT_MSG_GETSETELEM, NFPROTO_INET);
	mnl_attr_put_strz(&request.header, NFTA_SET_ELEM_LIST_TABLE, NFT_TABLE);
	mnl_attr_put_strz(&request.header, NFTA_SET_ELEM_LIST_SET,
			  named(flow_sets[direction], number).text);
	netlink_dump(marking->netfilter, &request.header, flows_take, &count);
	return count.flows;
}

static void packets_take(const struct nlmsghdr *message, void *context)
{
	const struct nlattr *counter = netfilter_attribute(message, NFTA_OBJ_DATA);

	*(uint64_t *)context =
		be64toh(attribute_u64(nest_attribute(counter, NFTA_COUNTER_PACKETS)));
}

uint64_t marking_count_connections(const struct marking *marking, unsigned number)
{
	union netlink_request request;
	uint64_t packets = 0;

	netfilter_begin(&request.header, NFNL_SUBSYS_NFTABLES, NFT_MSG_GETOBJ, NFPROTO_INET);
	mnl_attr_put_strz(&request.header, NFTA_OBJ_TABLE, NFT_TABLE);
	mnl_attr_put_strz(&request.header, NFTA_OBJ_NAME, named("connections", number).text);
	mnl_attr_put_u32(&request.header, NFTA_OBJ_TYPE, htobe32(NFT_OBJECT_COUNTER));
	netlink_ask(marking->netfilter, &request.header, packets_take, &packets);
	return packets;
}
