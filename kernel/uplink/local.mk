libkernel_a_SOURCES += \
	kernel/uplink/echo.c kernel/uplink/echo.h \
	kernel/uplink/layout.h \
	kernel/uplink/marking.c kernel/uplink/marking.h \
	kernel/uplink/netfilter.c kernel/uplink/netfilter.h \
	kernel/uplink/nft.c kernel/uplink/nft.h kernel/uplink/expressions.c \
	kernel/uplink/policy.c kernel/uplink/policy.h \
	kernel/uplink/tunnel.c kernel/uplink/tunnel.h
dist_example_DATA += examples/uplinks.conf
AM_CPPFLAGS += $(NFTNL_CFLAGS)
KERNEL_LIBS += $(NFTNL_LIBS)
