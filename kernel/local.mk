noinst_LIBRARIES += libkernel.a
libkernel_a_SOURCES = \
	kernel/fib.c kernel/fib.h kernel/groups.c kernel/routes.c \
	kernel/host/firewall.c kernel/host/firewall.h \
	kernel/host/foreign.c kernel/host/foreign.h \
	kernel/host/host.c kernel/host/host.h \
	kernel/host/lookup.c kernel/host/lookup.h \
	kernel/host/pins.c kernel/host/pins.h \
	kernel/host/rules.c kernel/host/rules.h \
	kernel/host/ruleset.c kernel/host/ruleset.h \
	kernel/host/settings.c kernel/host/settings.h \
	kernel/host/shadows.c kernel/host/shadows.h \
	kernel/host/snmp.c kernel/host/snmp.h \
	kernel/host/tunnels.c kernel/host/tunnels.h \
	kernel/kernel.c kernel/kernel.h \
	kernel/links.c kernel/links.h \
	kernel/netlink.c kernel/netlink.h \
	kernel/nexthops.c kernel/nexthops.h \
	kernel/pacing.h \
	kernel/prefix_table.c kernel/prefix_table.h \
	kernel/qdisc.c kernel/qdisc.h \
	kernel/queues.c kernel/queues.h \
	kernel/redistribution.c kernel/redistribution.h \
	kernel/reporter.c kernel/reporter.h \
	kernel/route_message.c kernel/route_message.h \
	kernel/setup.c kernel/setup.h \
	kernel/stations.c kernel/stations.h \
	kernel/sysctls.c kernel/sysctls.h
# Also needs libconf.a and libproto.a after it.
KERNEL_LIBS = libkernel.a $(NL_LIBS) $(GENL_LIBS) $(MNL_LIBS)

dist_example_DATA += examples/firewall.nft examples/gateway.conf \
	examples/ospf-border.bird examples/ospf-border.conf examples/tunnels.conf \
	examples/mindelay.network examples/two-routers.conf
