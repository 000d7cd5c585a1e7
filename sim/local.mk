noinst_LIBRARIES += libsim.a
libsim_a_SOURCES = \
	sim/engine/agenda.c sim/engine/agenda.h \
	sim/engine/audit.c sim/engine/audit.h \
	sim/engine/catalog.c sim/engine/catalog.h \
	sim/engine/experiment.c sim/engine/experiment.h \
	sim/engine/fib.c sim/engine/fib.h \
	sim/engine/fixed.c sim/engine/fixed.h \
	sim/engine/hooks.c sim/engine/hooks.h \
	sim/engine/nat.c sim/engine/nat.h \
	sim/engine/node.c sim/engine/node.h \
	sim/engine/settle.c sim/engine/settle.h \
	sim/engine/uplinks.c sim/engine/uplinks.h \
	sim/engine/variation.c sim/engine/variation.h \
	sim/engine/wire.c sim/engine/wire.h \
	sim/engine/world.c sim/engine/world.h \
	sim/tcp/connection.c sim/tcp/connection.h \
	sim/tcp/cubic.c sim/tcp/cubic.h \
	sim/tcp/demands.c sim/tcp/demands.h \
	sim/tcp/receiver.c sim/tcp/receiver.h \
	sim/tcp/segment.h \
	sim/tcp/sender.c sim/tcp/sender.h \
	sim/traffic/agnew.c sim/traffic/agnew.h \
	sim/traffic/fluid.c \
	sim/traffic/forward.c sim/traffic/forward.h \
	sim/traffic/packets.c \
	sim/traffic/tally.c \
	sim/traffic/traffic.h
SIM_LIBS = libsim.a $(REPORT_LIBS) $(JANSSON_LIBS)

bin_PROGRAMS += mindelay-sim
mindelay_sim_SOURCES = \
	sim/command.h \
	sim/main.c \
	sim/print.c \
	sim/progress.c sim/progress.h \
	sim/run/json.c sim/run/json.h \
	sim/run/result.c sim/run/result.h \
	sim/run/run.c \
	sim/run/setup.c sim/run/setup.h \
	sim/run/sweep.c \
	sim/run/text.c sim/run/text.h \
	sim/solve/capacity.c \
	sim/solve/command.c \
	sim/solve/comparison.c sim/solve/comparison.h
mindelay_sim_LDADD = $(SIM_LIBS)

EXTRA_DIST += bench/control.sh
EXTRA_DIST += bench/optimum.sh bench/pbta.sh bench/scale.sh bench/sim-lib.sh \
	bench/transfers-sim.sh
dist_man_MANS += man/mindelay-sim.1
