check_LIBRARIES += libprototest.a
libprototest_a_SOURCES = tests/unit/proto/rig.c tests/unit/proto/rig.h
PROTO_TEST_LIBS = libprototest.a $(PROTO_LIBS) $(UNIT_LIBS)

PROTO_TESTS = tests/unit/proto/wire tests/unit/proto/label tests/unit/proto/measure tests/unit/proto/link \
	tests/unit/proto/step tests/unit/proto/state tests/unit/proto/session
PROTO_TESTS += tests/unit/proto/flows tests/unit/proto/sampling
PROTO_TESTS += tests/unit/proto/liveness tests/unit/proto/echo tests/unit/proto/monitor
check_PROGRAMS += $(PROTO_TESTS)
TESTS += $(PROTO_TESTS)
tests_unit_proto_wire_LDADD = $(PROTO_TEST_LIBS)
tests_unit_proto_label_LDADD = $(PROTO_TEST_LIBS)
tests_unit_proto_link_LDADD = $(PROTO_TEST_LIBS)
tests_unit_proto_echo_LDADD = $(PROTO_TEST_LIBS)
tests_unit_proto_monitor_LDADD = $(PROTO_TEST_LIBS)
tests_unit_proto_liveness_LDADD = $(PROTO_TEST_LIBS)
tests_unit_proto_measure_LDADD = $(PROTO_TEST_LIBS)
tests_unit_proto_flows_LDADD = $(PROTO_TEST_LIBS)
tests_unit_proto_sampling_LDADD = $(PROTO_TEST_LIBS)
tests_unit_proto_step_LDADD = $(PROTO_TEST_LIBS)
tests_unit_proto_state_LDADD = $(PROTO_TEST_LIBS)
tests_unit_proto_session_LDADD = $(PROTO_TEST_LIBS)
