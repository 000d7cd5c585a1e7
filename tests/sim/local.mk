check_LIBRARIES += libfixture.a
libfixture_a_SOURCES = tests/sim/fixture.c tests/sim/fixture.h
FIXTURE_LIBS = libfixture.a $(SIM_LIBS) $(UNIT_LIBS)

SIM_TESTS = tests/sim/budget tests/sim/estimates \
	tests/sim/covers tests/sim/origins tests/sim/links tests/sim/overload \
	tests/sim/engine tests/sim/faults tests/sim/papers tests/sim/control tests/sim/safety \
	tests/sim/hosts tests/sim/placing tests/sim/defects tests/sim/tcp tests/sim/uplinks
check_PROGRAMS += $(SIM_TESTS)
TESTS += $(SIM_TESTS) tests/sim/cli.sh
EXTRA_DIST += tests/sim/cli.sh

tests_sim_engine_LDADD = $(FIXTURE_LIBS)
tests_sim_estimates_LDADD = $(FIXTURE_LIBS)
tests_sim_faults_LDADD = $(FIXTURE_LIBS)
tests_sim_covers_SOURCES = tests/sim/loops/covers.c
tests_sim_covers_LDADD = $(FIXTURE_LIBS)
tests_sim_origins_SOURCES = tests/sim/loops/origins.c
tests_sim_origins_LDADD = $(FIXTURE_LIBS)
tests_sim_hosts_LDADD = $(FIXTURE_LIBS)
tests_sim_papers_LDADD = $(FIXTURE_LIBS)
tests_sim_control_LDADD = $(FIXTURE_LIBS)
tests_sim_budget_LDADD = $(FIXTURE_LIBS)
tests_sim_defects_LDADD = $(FIXTURE_LIBS)
tests_sim_placing_LDADD = $(FIXTURE_LIBS)
tests_sim_overload_LDADD = $(FIXTURE_LIBS)
tests_sim_links_LDADD = $(FIXTURE_LIBS)
tests_sim_uplinks_LDADD = $(FIXTURE_LIBS)
tests_sim_tcp_LDADD = $(FIXTURE_LIBS)
tests_sim_safety_SOURCES = tests/sim/loops/safety.c tests/sim/loops/misfortune.c \
	tests/sim/loops/scenario.c tests/sim/loops/scenario.h
tests_sim_safety_LDADD = $(SIM_LIBS)

check_PROGRAMS += tests/sim/harm
TESTS += tests/sim/harm
tests_sim_harm_SOURCES = tests/sim/harm.c tests/sim/random_network.c tests/sim/random_network.h
tests_sim_harm_LDADD = $(SIM_LIBS)
