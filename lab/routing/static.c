/* Runs no daemon, and installs the fixed split by capacity of network/split.h as a baseline. */
#include <math.h>
#include <stdlib.h>

#include "lab/routing/daemon.h"
#include "lab/routing/weights.h"

#define WEIGHT_MAX 256

static void print_route(const struct lab *lab, size_t router, const struct prefix *prefix,
			const double *shares, FILE *ip)
{
	double largest = 0;

	for (size_t end = 0; end < lab->end_count; end++)
		if (lab->ends[end].router == router)
			largest = fmax(largest, shares[end]);
	if (largest == 0)
		return;
	fprintf(ip, "route replace %s", prefix_text(prefix).text);
	for (size_t end = 0; end < lab->end_count; end++)
		if (lab->ends[end].router == router && shares[end] > 0)
			fprintf(ip, " nexthop via inet6 %s dev %s weight %.0f",
				end_link_local(end ^ 1).text, lab->ends[end].interface,
				fmax(1, shares[end] / largest * WEIGHT_MAX));
	fputc('\n', ip);
}

static void print_routes(const struct lab *lab, size_t router, size_t target, FILE *ip)
{
	static const uint8_t families[] = {FAMILY_IPV4, FAMILY_IPV6};
	double *shares = weights_towards(lab, target);

	for (size_t i = 0; i < COUNT_OF(families); i++) {
		struct prefix prefix = {{families[i], {0}}, 0};

		if (target != NETWORK_NOWHERE)
			prefix = site_prefix(target, families[i]);
		print_route(lab, router, &prefix, shares, ip);
	}
	free(shares);
}

static void static_configure(const struct lab *lab, size_t router)
{
	FILE *ip = scratch_open();

	for (size_t target = 0; target < lab->network->router_count; target++)
		print_routes(lab, router, target, ip);
	print_routes(lab, router, NETWORK_NOWHERE, ip);
	batch_run(ip, "ip", lab->routers[router].netns);
}

const struct daemon static_daemon = {
	.name = "static",
	.settle_us = 200 * MILLISECOND_US,
	.configure = static_configure,
};
