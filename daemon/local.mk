noinst_LIBRARIES += libdaemon.a
libdaemon_a_SOURCES = \
	daemon/clock.c daemon/clock.h \
	daemon/control/command.c \
	daemon/control/http.c \
	daemon/control/listen.c daemon/control/listen.h \
	daemon/control/metrics.c daemon/control/metrics.h \
	daemon/control/protocol.h \
	daemon/control/reply.c daemon/control/reply.h \
	daemon/control/report.c daemon/control/report.h \
	daemon/control/server.c daemon/control/server.h \
	daemon/daemon.c daemon/daemon.h \
	daemon/doctor/config.c \
	daemon/doctor/doctor.c daemon/doctor/doctor.h \
	daemon/doctor/findings.c daemon/doctor/findings.h \
	daemon/doctor/firewall.c \
	daemon/doctor/interfaces.c \
	daemon/doctor/links.c \
	daemon/doctor/queues.c \
	daemon/doctor/routes.c \
	daemon/doctor/sysctls.c \
	daemon/drain.c \
	daemon/hooks.c daemon/hooks.h \
	daemon/identity.c \
	daemon/interface.c daemon/interface.h \
	daemon/log.c daemon/log.h \
	daemon/loop.c daemon/loop.h \
	daemon/monitor/monitor.c daemon/monitor/monitor.h \
	daemon/notify.c daemon/notify.h \
	daemon/offer.c daemon/offer.h \
	daemon/privileges.c daemon/privileges.h \
	daemon/radio/radios.c daemon/radio/radios.h \
	daemon/settings.c daemon/settings.h \
	daemon/standby.c daemon/standby.h \
	daemon/store.c daemon/store.h \
	daemon/udp.c daemon/udp.h \
	daemon/view.h

sbin_PROGRAMS += mindelayd
mindelayd_SOURCES = daemon/main.c
mindelayd_LDADD = libdaemon.a $(KERNEL_LIBS) $(CONF_LIBS) $(EVENT_LIBS) $(JANSSON_LIBS) $(CAP_LIBS)

dist_man_MANS += man/mindelayd.8
dist_example_DATA += examples/grafana-dashboard.json examples/prometheus-alerts.yml
