noinst_LIBRARIES += libproto.a
libproto_a_SOURCES = \
	proto/metric.h \
	proto/params.c proto/params.h \
	proto/round.c \
	proto/router.c proto/router.h \
	proto/state.h \
	proto/token_bucket.h \
	proto/view.c proto/view.h \
	proto/algorithms/algorithm.c proto/algorithms/algorithm.h \
	proto/algorithms/dual.c \
	proto/algorithms/gallager.c \
	proto/algorithms/potential.c \
	proto/algorithms/quadratic.c \
	proto/algorithms/shortest.c \
	proto/balance/flows.c proto/balance/flows.h \
	proto/balance/law.c proto/balance/law.h \
	proto/balance/split.c proto/balance/split.h \
	proto/measure/capacity.c proto/measure/capacity.h \
	proto/measure/damping.c proto/measure/damping.h \
	proto/measure/delay.c proto/measure/delay.h \
	proto/measure/link.c proto/measure/link.h \
	proto/measure/liveness.c proto/measure/liveness.h \
	proto/measure/load.c proto/measure/load.h \
	proto/measure/loss.c proto/measure/loss.h \
	proto/measure/mtu.c proto/measure/mtu.h \
	proto/measure/probe.c proto/measure/probe.h \
	proto/monitor/detour.c proto/monitor/detour.h \
	proto/monitor/drops.c proto/monitor/drops.h \
	proto/monitor/echo.c proto/monitor/echo.h \
	proto/prefix/cover.c proto/prefix/cover.h \
	proto/prefix/filter.c proto/prefix/filter.h \
	proto/prefix/mapping.c proto/prefix/mapping.h \
	proto/prefix/origin.c proto/prefix/origin.h \
	proto/prefix/rib.c proto/prefix/rib.h \
	proto/prefix/transfer.c proto/prefix/transfer.h \
	proto/route/advert.c proto/route/advert.h \
	proto/route/candidates.c proto/route/candidates.h \
	proto/route/sampling.c proto/route/sampling.h \
	proto/route/destination.c proto/route/destination.h \
	proto/route/install.c \
	proto/route/interest.c \
	proto/route/label.c proto/route/label.h \
	proto/route/persist.c \
	proto/route/scheduler.c proto/route/scheduler.h \
	proto/route/select.c proto/route/select.h \
	proto/session/budget.c proto/session/budget.h \
	proto/session/channel.c proto/session/channel.h \
	proto/session/forwarding.c \
	proto/session/input.c \
	proto/session/interface.c proto/session/interface.h \
	proto/session/neighbor.c proto/session/neighbor.h \
	proto/session/packet.c proto/session/packet.h \
	proto/wire/auth.c proto/wire/auth.h \
	proto/wire/bytes.h \
	proto/wire/numbers.c \
	proto/wire/route.c proto/wire/route.h \
	proto/wire/wire.c proto/wire/wire.h
PROTO_LIBS = libproto.a libbase.a $(SODIUM_LIBS)
