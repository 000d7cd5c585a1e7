libproto_a_SOURCES += \
	proto/uplink/choice.c \
	proto/uplink/exits.c proto/uplink/exits.h \
	proto/uplink/gateways.c \
	proto/uplink/health.c proto/uplink/health.h \
	proto/uplink/internal.h \
	proto/uplink/placing.c proto/uplink/placing.h \
	proto/uplink/probes.c \
	proto/uplink/rates.c proto/uplink/rates.h \
	proto/uplink/settings.h \
	proto/uplink/sources.c
