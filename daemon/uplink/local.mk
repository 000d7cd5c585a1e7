libdaemon_a_SOURCES += \
	daemon/control/fields.h \
	daemon/doctor/uplinks.c \
	daemon/uplink/links.c \
	daemon/uplink/report.c daemon/uplink/report.h \
	daemon/uplink/state.h \
	daemon/uplink/steering.c \
	daemon/uplink/uplinks.c daemon/uplink/uplinks.h
