/*
 * Runs babeld, BIRD and FRR in the lab, for comparison. Each probes its neighbours at mindelay's
 * hello-interval, prefers faster links, uses equal-cost paths if it can, and announces the host's
 * prefixes and the kernel's static routes.
 */
#include <inttypes.h>
#include <math.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lab/routing/daemon.h"

#define COST_MAX 4000

static uint64_t probe_interval_ms(const struct lab *lab, size_t router)
{
	return max_u64(lab->routers[router].config.router.hello_interval_us / MILLISECOND_US, 10);
}

static unsigned probe_multiplier(const struct lab *lab, size_t router)
{
	const struct router_params *params = &lab->routers[router].config.router;

	return (unsigned)clamp(
		round((double)params->dead_interval_us / (double)params->hello_interval_us), 2,
		255);
}

/* 10 for the fastest link, and more in proportion; or the link's own `cost`, in units of 100 us. */
static unsigned end_cost(const struct lab *lab, size_t end)
{
	const struct network *network = lab->network;
	const struct network_link *link = &network->links[end / 2];
	uint64_t fastest_bps = 0;

	if (link->cost_us)
		return (unsigned)clamp((double)link->cost_us / 100, 1, COST_MAX);
	for (size_t i = 0; i < lab->end_count; i++)
		fastest_bps = max_u64(fastest_bps, network->links[i / 2].bandwidth_bps[i % 2]);
	return (unsigned)clamp(
		round(10 * (double)fastest_bps / (double)link->bandwidth_bps[end % 2]), 1,
		COST_MAX);
}

static struct address_text router_id(size_t router)
{
	struct address id = site_address(router, FAMILY_IPV4, 1);

	return address_text(&id);
}

/* babeld's default cost of a lossless wireless link. With a lower one, loss has no effect. */
#define BABELD_WIRELESS_COST 256

/*
 * Babel has no dead interval. A wired link is down when two of three hellos are lost, and a
 * wireless link's cost rises with the losses among the last 16.
 */
static void babeld_configure(const struct lab *lab, size_t router)
{
	struct prefix ipv4 = site_prefix(router, FAMILY_IPV4);
	struct prefix ipv6 = site_prefix(router, FAMILY_IPV6);
	FILE *file = file_create(router_path(router, "babeld.conf").text);
	const bool wireless = lab->daemon == &babeld_wireless_daemon;

	fprintf(file, "router-id 02:00:00:00:00:00:%02zx:%02zx\n", (router + 1) >> 8,
		(router + 1) & 0xff);
	fputs("link-detect true\n", file);
	for (size_t end = 0; end < lab->end_count; end++)
		if (lab->ends[end].router == router)
			fprintf(file,
				"interface %s type %s hello-interval %.2f update-interval 16 "
				"rxcost %u\n",
				lab->ends[end].interface, wireless ? "wireless" : "wired",
				(double)probe_interval_ms(lab, router) / 1000,
				wireless ? BABELD_WIRELESS_COST : end_cost(lab, end ^ 1));
	fprintf(file,
		"redistribute local deny\nredistribute ip %s allow\nredistribute ip %s allow\n",
		prefix_text(&ipv4).text, prefix_text(&ipv6).text);
	fputs("redistribute proto 4 allow\n", file);
	file_close(file);
}

static const char *const babeld_command[] = {"babeld", "-c", "babeld.conf", "-I",
					     "",       "-S", "state",	    NULL};
/* It smooths metrics over seconds before it prefers a better route. */
#define BABELD_SETTLE_US (4 * SECOND_US)

const struct daemon babeld_daemon = {
	.name = "babeld",
	.package = "babeld",
	.commands = {babeld_command},
	.needs_link_addresses = true,
	.settle_us = BABELD_SETTLE_US,
	.configure = babeld_configure,
};

const struct daemon babeld_wireless_daemon = {
	.name = "babeld-wireless",
	.package = "babeld",
	.commands = {babeld_command},
	.needs_link_addresses = true,
	.settle_us = BABELD_SETTLE_US,
	.configure = babeld_configure,
};

static void bird_configure_family(const struct lab *lab, size_t router, int version, FILE *file)
{
	fprintf(file,
		"protocol kernel {\n"
		"\tlearn; merge paths on; netlink rx buffer 134217728;\n"
		"\tipv%d { import where krt_source = 4; export where source != RTS_STATIC; };\n"
		"}\n",
		version);
	fprintf(file,
		"protocol ospf v%d {\n"
		"\tecmp yes; merge external yes;\n"
		"\tipv%d { import all; export where source ~ [RTS_INHERIT, RTS_STATIC]; };\n"
		"\tarea 0 {\n"
		"\t\tinterface \"host\" { stub; };\n",
		version == 4 ? 2 : 3, version);
	for (size_t end = 0; end < lab->end_count; end++)
		if (lab->ends[end].router == router)
			fprintf(file,
				"\t\tinterface \"%s\" { type ptp; cost %u; hello 1; dead 4; "
				"retransmit 2; bfd; };\n",
				lab->ends[end].interface, end_cost(lab, end));
	fputs("\t};\n}\n", file);
}

static void bird_configure(const struct lab *lab, size_t router)
{
	FILE *file = file_create(router_path(router, "bird.conf").text);

	fprintf(file, "log stderr all;\nrouter id %s;\nprotocol device {}\n",
		router_id(router).text);
	fprintf(file,
		"protocol bfd { interface \"*\" { interval %" PRIu64 " ms; multiplier %u; }; }\n",
		probe_interval_ms(lab, router), probe_multiplier(lab, router));
	bird_configure_family(lab, router, 4, file);
	bird_configure_family(lab, router, 6, file);
	file_close(file);
}

const struct daemon bird_daemon = {
	.name = "bird",
	.package = "bird2",
	.commands = {(const char *const[]){"bird", "-f", "-c", "bird.conf", "-s", "bird.ctl",
					   NULL}},
	.needs_link_addresses = true,
	/* OSPF may not reissue an advert for 5 s, and would repair slowly till then. */
	.settle_us = 6 * SECOND_US,
	.configure = bird_configure,
};

static void frr_configure_ospf(const struct lab *lab, size_t router, bool ipv6)
{
	const char *ospf = ipv6 ? "ospf6" : "ospf";
	const char *prefix = ipv6 ? "ipv6 ospf6" : "ip ospf";
	FILE *file = file_create(router_path(router, ipv6 ? "ospf6d.conf" : "ospfd.conf").text);

	fprintf(file, "router %s\n %s router-id %s\n", ospf, ospf, router_id(router).text);
	fputs(" timers throttle spf 0 10 1000\n timers lsa min-arrival 0\n redistribute kernel\n",
	      file);
	if (!ipv6)
		fputs(" timers throttle lsa all 0\n", file);
	if (lab->network->routers[router].gateway)
		fputs(" default-information originate\n", file);
	fprintf(file, "exit\ninterface host\n %s area 0\n %s passive\nexit\n", prefix, prefix);
	for (size_t end = 0; end < lab->end_count; end++) {
		if (lab->ends[end].router != router)
			continue;
		fprintf(file, "interface %s\n", lab->ends[end].interface);
		fprintf(file, " %s network point-to-point\n", prefix);
		fprintf(file, " %s cost %u\n", prefix, end_cost(lab, end));
		fprintf(file, " %s hello-interval 1\n %s dead-interval 4\n", prefix, prefix);
		fprintf(file, " %s bfd\n %s bfd profile lab\n", prefix, prefix);
		fprintf(file, " %s area 0\nexit\n", prefix);
	}
	file_close(file);
}

static void frr_configure(const struct lab *lab, size_t router)
{
	uint64_t interval_ms = probe_interval_ms(lab, router);
	FILE *file = file_create(router_path(router, "zebra.conf").text);

	/* With nexthop objects, its equal-cost routes do not return after a flap. */
	fputs("no zebra nexthop kernel enable\n", file);
	file_close(file);

	file = file_create(router_path(router, "bfdd.conf").text);
	fprintf(file,
		"bfd\n profile lab\n  detect-multiplier %u\n  receive-interval %" PRIu64
		"\n  transmit-interval %" PRIu64 "\n exit\nexit\n",
		probe_multiplier(lab, router), interval_ms, interval_ms);
	file_close(file);

	frr_configure_ospf(lab, router, false);
	frr_configure_ospf(lab, router, true);

	file = file_create(router_path(router, "group").text);
	fputs("root:x:0:\nfrrvty:x:0:root\n", file);
	file_close(file);
	mkdir("/run/frr", 0755);
	unlink(router_path(router, "zserv.api").text);
}

/*
 * FRR wants its user in the group frrvty, and an unprivileged lab has only root. It also writes to
 * two fixed folders. So mount private copies of the group file and of both folders.
 */
static void frr_prepare(size_t router, size_t command)
{
	mount_bind(router_path(router, "group").text, "/etc/group");
	mount_bind(router_path(router, "").text, "/run/frr");
	mount_bind(router_path(router, "").text, "/var/tmp");
	/* A daemon that starts before zebra tries again only after 10 s. */
	while (command > 0 && access("/run/frr/zserv.api", F_OK) < 0)
		sleep_until(clock_us() + 20 * MILLISECOND_US);
}

#define FRR_OPTIONS "-u", "root", "-g", "root", "-P", "0", "--log", "stdout", "-f"

const struct daemon frr_daemon = {
	.name = "frr",
	.package = "frr",
	.commands = {(const char *const[]){"zebra", FRR_OPTIONS, "/run/frr/zebra.conf", NULL},
		     (const char *const[]){"bfdd", FRR_OPTIONS, "/run/frr/bfdd.conf", NULL},
		     (const char *const[]){"ospfd", FRR_OPTIONS, "/run/frr/ospfd.conf", NULL},
		     (const char *const[]){"ospf6d", FRR_OPTIONS, "/run/frr/ospf6d.conf", NULL}},
	.needs_link_addresses = true,
	.settle_us = 6 * SECOND_US,
	.configure = frr_configure,
	.prepare = frr_prepare,
};
