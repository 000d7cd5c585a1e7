/* The sysctls that decide whether and how this machine forwards, as they are now. */
#include "kernel/host/settings.h"

#include <stdlib.h>

#include "kernel/setup.h"

static bool hashes_ports(const char *policy_path, const char *fields_path)
{
	const int64_t policy = sysctl_read(policy_path);

	return policy != POLICY_ADDRESSES &&
	       (policy != POLICY_CUSTOM || sysctl_read(fields_path) & FIELDS_PORTS);
}

static void settings_add(struct host_settings *settings, const struct link *link,
			 enum link_fault fault)
{
	ARRAY_APPEND(settings->links, settings->link_count,
		     (struct link_setting){link->public.ifindex, fault});
}

static int64_t link_sysctl(const struct link *link, const char *family, const char *name)
{
	return sysctl_read(sysctl_link_path(family, link->public.name, name).text);
}

static void settings_read_link(struct host_settings *settings, const struct link *link,
			       int64_t all_rp_filter)
{
	bool numbered = false;

	for (size_t i = 0; i < link->address_count; i++)
		numbered |= link->addresses[i].local.family == FAMILY_IPV4;
	if ((link->routing || numbered) && settings->forwards[FIB_IPV4] &&
	    link_sysctl(link, "ipv4", "forwarding") == 0)
		settings_add(settings, link, LINK_FORWARDS_NO_IPV4);
	if (!link->routing)
		return;
	if (!settings->forwards[FIB_IPV6])
		settings->forwards[FIB_IPV6] = link_sysctl(link, "ipv6", "force_forwarding") == 1;

	/* The larger of the two applies, so the loose 2 on the link overrules a strict `all`. */
	const int64_t own = link_sysctl(link, "ipv4", "rp_filter");
	const int64_t filter = own > all_rp_filter ? own : all_rp_filter;

	if (filter > 0 && !numbered)
		settings_add(settings, link, LINK_UNNUMBERED_RP_FILTER);
	else if (filter == RP_FILTER_STRICT)
		settings_add(settings, link, LINK_STRICT_RP_FILTER);
}

void host_settings_read(struct host_settings *settings, const struct links *links)
{
	const int64_t all_rp_filter = sysctl_read("ipv4/conf/all/rp_filter");
	/* A sysctl that cannot be read is assumed to be right. */
	struct host_settings fresh = {
		.forwards = {sysctl_read("ipv4/ip_forward") != 0,
			     sysctl_read("ipv6/conf/all/forwarding") != 0},
		.hashes_ports = {hashes_ports("ipv4/fib_multipath_hash_policy",
					      "ipv4/fib_multipath_hash_fields"),
				 hashes_ports("ipv6/fib_multipath_hash_policy",
					      "ipv6/fib_multipath_hash_fields")},
		.has_hash_fields = sysctl_read("ipv4/fib_multipath_hash_fields") != SYSCTL_ABSENT,
	};

	/* For IPv4 it is the link's own setting that counts, and ip_forward only sets them all. */
	for (size_t i = 0; i < links->count && !fresh.forwards[FIB_IPV4]; i++)
		fresh.forwards[FIB_IPV4] = links->list[i].routing &&
					   link_sysctl(&links->list[i], "ipv4", "forwarding") == 1;
	for (size_t i = 0; i < links->count; i++)
		if (!links->list[i].public.loopback)
			settings_read_link(&fresh, &links->list[i], all_rp_filter);
	free(settings->links);
	*settings = fresh;
}
