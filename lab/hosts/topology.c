/* Lays out a network's namespaces, interfaces and addresses. */
#include <err.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "lab/hosts/relay.h"
#include "lab/routing/daemon.h"

struct address site_address(size_t router, uint8_t family, uint8_t host)
{
	uint8_t high = (uint8_t)((router + 1) >> 8);
	uint8_t low = (uint8_t)(router + 1);

	if (family == FAMILY_IPV4)
		return (struct address){family, {10, high, low, host}};
	return (struct address){family, {0x20, 0x01, 0x0d, 0xb8, high, low, [15] = host}};
}

struct prefix site_prefix(size_t router, uint8_t family)
{
	return (struct prefix){site_address(router, family, 0), family == FAMILY_IPV4 ? 24 : 64};
}

struct address host_address(size_t router, uint8_t family)
{
	if (router != NETWORK_NOWHERE)
		return site_address(router, family, 2);
	if (family == FAMILY_IPV4)
		return (struct address){family, {198, 51, 100, 1}};
	return (struct address){family, {0x20, 0x01, 0x0d, 0xb8, 0xff, 0xff, [15] = 1}};
}

int host_netns(const struct lab *lab, size_t router)
{
	return router == NETWORK_NOWHERE ? lab->internet_netns : lab->routers[router].host_netns;
}

static struct phrase end_mac(size_t end)
{
	return text_format("02:00:00:01:%02zx:%02zx", end >> 8, end & 0xff);
}

/* What the kernel derives from end_mac(). */
struct phrase end_link_local(size_t end)
{
	return text_format("fe80::ff:fe01:%zx", end);
}

struct phrase router_path(size_t router, const char *file)
{
	return text_format(LAB_DIRECTORY "/%zu/%s", router + 1, file);
}

static void router_name_ends(struct lab *lab, size_t router)
{
	size_t count;
	struct network_interface *interfaces = network_interfaces(lab->network, router, &count);

	for (size_t i = 0; i < count; i++)
		memcpy(lab->ends[interfaces[i].end].interface, interfaces[i].name, IFNAMSIZ);
	free(interfaces);
}

void topology_plan(struct lab *lab)
{
	const struct network *network = lab->network;

	if (network->router_count > LAB_ROUTERS_MAX || network->link_count > LAB_LINKS_MAX)
		errx(1, "the lab holds at most %d routers and %d links; try mindelay-sim",
		     LAB_ROUTERS_MAX, LAB_LINKS_MAX);
	lab->end_count = 2 * network->link_count;
	lab->routers = xcalloc(network->router_count, sizeof(*lab->routers));
	lab->links = xcalloc(network->link_count, sizeof(*lab->links));
	lab->ends = xcalloc(lab->end_count, sizeof(*lab->ends));
	for (size_t end = 0; end < lab->end_count; end++) {
		const struct network_link *link = &network->links[end / 2];

		if (link->bandwidth_bps[end % 2] == 0)
			errx(1, "the link from %s to %s is one-way; only mindelay-sim can run that",
			     network->routers[link->end[1 - end % 2]].name,
			     network->routers[link->end[end % 2]].name);
		lab->ends[end] = (struct lab_end){.router = link->end[end % 2],
						  .bandwidth_bps = link->bandwidth_bps[end % 2],
						  .delay_us = link->delay_us[end % 2],
						  .defects = link->defects[end % 2]};
	}
	for (size_t router = 0; router < network->router_count; router++)
		router_name_ends(lab, router);
}

/* A new namespace inherits some IPv4 settings from the machine, so reset them to the defaults. */
static int node_create(void)
{
	int netns = netns_create();

	netns_enter(netns);
	sysctl_write("ipv4/ip_forward", "0");
	sysctl_write("ipv4/conf/all/rp_filter", "0");
	sysctl_write("ipv4/conf/default/rp_filter", "0");
	if (!sysctl_write("ipv6/conf/default/accept_dad", "0"))
		errx(1, "this kernel has no IPv6");
	netns_enter(NETNS_HOME);
	return netns;
}

static void wires_build(const struct lab *lab)
{
	FILE *ip = scratch_open();

	sysctl_write("ipv4/ip_forward", "0");
	sysctl_write("ipv6/conf/default/disable_ipv6", "1");
	sysctl_write("bridge/bridge-nf-call-iptables", "0");
	sysctl_write("bridge/bridge-nf-call-ip6tables", "0");
	for (size_t end = 0; end < lab->end_count; end++) {
		if (end % 2 == 0)
			fprintf(ip, "link add bridge%zu index %u up type bridge mcast_snooping 0\n",
				end / 2, end_ifindex(end, PART_BRIDGE));
		/* The kernel reports loss of carrier late if a veth's ends have the same index. */
		fprintf(ip,
			"link add port%zu index %u type veth "
			"peer name %s index %u address %s netns /proc/1/fd/%d\n",
			end, end_ifindex(end, PART_PORT), lab->ends[end].interface,
			end_ifindex(end, PART_ROUTER), end_mac(end).text,
			lab->routers[lab->ends[end].router].netns);
		if (!lab->network->links[end / 2].hidden)
			continue;
		fprintf(ip, "link add modem%zu index %u up type bridge mcast_snooping 0\n", end,
			end_ifindex(end, PART_MODEM));
		fprintf(ip, "link add line%zu index %u up type veth peer name uplink%zu index %u\n",
			end, end_ifindex(end, PART_LINE), end, end_ifindex(end, PART_UPLINK));
		fprintf(ip, "link set uplink%zu up master modem%zu\n", end, end);
		fprintf(ip, "link set port%zu master modem%zu\n", end, end);
	}
	batch_run(ip, "ip", NETNS_HOME);
}

static void site_add_addresses(FILE *ip, size_t router, const char *interface, uint8_t host)
{
	struct address ipv4 = site_address(router, FAMILY_IPV4, host);
	struct address ipv6 = site_address(router, FAMILY_IPV6, host);

	fprintf(ip, "address add %s/24 dev %s\n", address_text(&ipv4).text, interface);
	fprintf(ip, "address add %s/64 dev %s nodad\n", address_text(&ipv6).text, interface);
}

static void router_build(struct lab *lab, size_t router)
{
	FILE *ip = scratch_open();
	FILE *tc = scratch_open();

	fprintf(ip, "link set lo up\n");
	fprintf(ip,
		"link add host index 2 up type veth peer name eth0 index 3 netns /proc/1/fd/%d\n",
		lab->routers[router].host_netns);
	site_add_addresses(ip, router, "host", 1);
	for (size_t end = 0; end < lab->end_count; end++) {
		const char *interface = lab->ends[end].interface;

		if (lab->ends[end].router != router)
			continue;
		fprintf(ip, "link set dev %s up\n", interface);
		if (lab->daemon->needs_link_addresses)
			fprintf(ip, "address add 172.16.%zu.%zu/31 dev %s\n", end >> 8, end & 0xff,
				interface);
		if (!lab->network->links[end / 2].hidden)
			end_shape(lab, end, tc);
	}
	batch_run(ip, "ip", lab->routers[router].netns);
	batch_run(tc, "tc", lab->routers[router].netns);
}

static void host_build(const struct lab *lab, size_t router)
{
	struct address ipv4 = site_address(router, FAMILY_IPV4, 1);
	struct address ipv6 = site_address(router, FAMILY_IPV6, 1);
	FILE *ip = scratch_open();

	/* One segment at a time, as a real wire would deliver them. */
	fprintf(ip, "link set lo up\nlink set eth0 up gso_max_segs 1\n");
	site_add_addresses(ip, router, "eth0", 2);
	fprintf(ip, "route add 0.0.0.0/0 via %s\n", address_text(&ipv4).text);
	fprintf(ip, "route add ::/0 via %s\n", address_text(&ipv6).text);
	batch_run(ip, "ip", lab->routers[router].host_netns);
}

/* On every link to the internet, the gateway is fe80::1 and the internet fe80::2. */
void topology_set_uplink(const struct lab *lab, size_t router, bool up)
{
	FILE *ip = scratch_open();

	fprintf(ip, "link set internet %s\n", up ? "up" : "down");
	if (up)
		fputs("address replace fe80::1/64 dev internet nodad\n"
		      "route replace 0.0.0.0/0 via inet6 fe80::2 dev internet proto static\n"
		      "route replace ::/0 via fe80::2 dev internet proto static\n",
		      ip);
	batch_run(ip, "ip", lab->routers[router].netns);
}

/* One host that every gateway reaches. It answers through the first gateway that is on. */
static void internet_build(struct lab *lab)
{
	struct address ipv4 = host_address(NETWORK_NOWHERE, FAMILY_IPV4);
	struct address ipv6 = host_address(NETWORK_NOWHERE, FAMILY_IPV6);
	FILE *ip = scratch_open();

	lab->internet_netns = node_create();
	netns_enter(lab->internet_netns);
	sysctl_write("ipv4/conf/all/ignore_routes_with_linkdown", "1");
	sysctl_write("ipv6/conf/default/ignore_routes_with_linkdown", "1");
	netns_enter(NETNS_HOME);
	fprintf(ip, "link set lo up\naddress add %s dev lo\naddress add %s dev lo\n",
		address_text(&ipv4).text, address_text(&ipv6).text);
	for (size_t router = 0; router < lab->network->router_count; router++) {
		size_t n = router + 1;

		if (!lab->network->routers[router].gateway)
			continue;
		fprintf(ip,
			"link add eth%zu index %zu up type veth "
			"peer name internet index 4 netns /proc/1/fd/%d\n",
			n, n + 4, lab->routers[router].netns);
		fprintf(ip, "link set eth%zu gso_max_segs 1\n", n);
		fprintf(ip, "address add fe80::2/64 dev eth%zu nodad\n", n);
		fprintf(ip, "route add 0.0.0.0/0 via inet6 fe80::1 dev eth%zu metric %zu\n", n, n);
		fprintf(ip, "route add ::/0 via fe80::1 dev eth%zu metric %zu\n", n, n);
	}
	batch_run(ip, "ip", lab->internet_netns);
	for (size_t router = 0; router < lab->network->router_count; router++)
		if (lab->network->routers[router].gateway)
			topology_set_uplink(lab, router, true);
}

void topology_build(struct lab *lab)
{
	const struct network *network = lab->network;
	FILE *tc = scratch_open();
	bool has_gateway = false;

	lab->relay = relay_start(network, lab->seed);
	for (size_t router = 0; router < network->router_count; router++) {
		lab->routers[router].netns = node_create();
		lab->routers[router].host_netns = node_create();
		if (mkdir(router_path(router, "").text, 0755) < 0)
			err(1, "cannot make a folder in %s", LAB_DIRECTORY);
		has_gateway |= network->routers[router].gateway;
	}
	progress("building %zu links", network->link_count);
	wires_build(lab);
	for (size_t router = 0; router < network->router_count; router++) {
		progress("building router %zu of %zu", router + 1, network->router_count);
		router_build(lab, router);
		host_build(lab, router);
		uplinks_dial(lab, router);
	}
	for (size_t end = 0; end < lab->end_count; end++)
		if (network->links[end / 2].hidden && !network->links[end / 2].traces[end % 2])
			end_shape(lab, end, tc);
	batch_run(tc, "tc", NETNS_HOME);
	if (has_gateway)
		internet_build(lab);
	links_update(lab);
}
