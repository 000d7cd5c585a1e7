DAEMON_TESTS = tests/unit/ctl/output tests/unit/daemon/parts tests/unit/daemon/requests
check_PROGRAMS += $(DAEMON_TESTS)
TESTS += $(DAEMON_TESTS)

DAEMON_FIXTURE = tests/unit/daemon/fixture.c tests/unit/daemon/fixture.h
DAEMON_TEST_LIBS = libdaemon.a $(CONF_LIBS) $(EVENT_LIBS) $(JANSSON_LIBS) $(CAP_LIBS)

tests_unit_ctl_output_LDADD = $(UNIT_LIBS) libctl.a $(DAEMON_TEST_LIBS)
tests_unit_daemon_parts_LDADD = $(UNIT_LIBS) $(DAEMON_TEST_LIBS)
tests_unit_daemon_requests_SOURCES = tests/unit/daemon/requests.c $(DAEMON_FIXTURE)
tests_unit_daemon_requests_LDADD = $(UNIT_LIBS) $(DAEMON_TEST_LIBS)
