/*
 * Notices that the kernel swallows what neighbours send us, whatever the cause: a firewall that we
 * cannot read, a rule for some addresses, an IPsec policy.
 *
 * The witness is the traffic itself. IP counts what it receives, delivers and forwards, and the
 * rest was swallowed. Every firewall swallows something, so that counts only while it is most of
 * all traffic, and our neighbours send enough to account for it. Once they go round there is
 * nothing left to watch, so we try again after a hold that doubles, or as soon as the policy
 * changes.
 */
#include "daemon/doctor/watch.h"

#include "daemon/doctor/check.h"
#include "daemon/doctor/detour.h"
#include "proto/monitor/echo.h"

#define SWALLOWED_RATIO 3 /* to what passes */
#define SWALLOWED_MIN 10  /* packets */
/* A default ping, or VRRP's multicast, is slower. Transit that slow does little harm. */
#define SWALLOWED_GAP_US (250 * MILLISECOND_US)
/* Beside this much more of the other family, offloads blur the count of arrivals. */
#define OTHER_RATIO 4
#define RUN_MIN_US (400 * MILLISECOND_US)
#define RUN_GAP_US (2 * SECOND_US)
#define RUN_SAMPLE_US (200 * MILLISECOND_US)

#define HOLD_MIN_US (15 * SECOND_US)
#define HOLD_MAX_US (240 * SECOND_US)

/* Counters that are read one after the other can seem to go back a little. */
static uint64_t growth(uint64_t before, uint64_t after)
{
	return after - before < UINT64_C(1) << 31 ? after - before : 0;
}

/* Not counting our own protocol, which may be of either family. */
static uint64_t passed_between(const struct watch_sample *a, const struct watch_sample *b,
			       enum fib_family family)
{
	return growth(a->fates[family].forwarded, b->fates[family].forwarded) +
	       growth(b->control_packets - a->control_packets,
		      b->fates[family].delivered - a->fates[family].delivered);
}

/* 0 unless it is most of the traffic. */
static uint64_t swallowed_between(const struct watch_sample *a, const struct watch_sample *b,
				  enum fib_family family)
{
	const uint64_t swallowed = growth(a->fates[family].swallowed, b->fates[family].swallowed);

	return swallowed >= SWALLOWED_RATIO * passed_between(a, b, family) ? swallowed : 0;
}

/* A gateway drops scans from outside all day. Neighbours must have sent more than all that passed.
 */
static bool came_from_neighbors(const struct family_watch *run, const struct watch_sample *sample,
				uint64_t swallowed)
{
	const uint64_t passed = passed_between(&run->first, sample, FIB_IPV4) +
				passed_between(&run->first, sample, FIB_IPV6);
	const uint64_t arrivals = growth(run->first.arrivals, sample->arrivals);
	const uint64_t control = sample->control_packets - run->first.control_packets;

	return passed <= OTHER_RATIO * swallowed && arrivals >= control + passed + swallowed / 2;
}

/* The most that can be echoes of our neighbours, which a sound firewall may drop. */
static uint64_t echoes_between(const struct watch_sample *a, const struct watch_sample *b,
			       enum fib_family family)
{
	return family == FIB_IPV6 ? b->neighbors * (1 + (b->at_us - a->at_us) / ECHO_INTERVAL_US) : 0;
}

/* True once a run of samples leaves no doubt. */
static bool family_swallows(struct watch *watch, enum fib_family family,
			    const struct watch_sample *sample)
{
	struct family_watch *run = &watch->families[family];
	const bool bad =
		watch->last.at_us != 0 && swallowed_between(&watch->last, sample, family) > 0;

	if (bad)
		run->swallowed_at_us = sample->at_us;
	if (run->first.at_us == 0) {
		if (bad)
			run->first = *sample;
		return false;
	}

	const uint64_t swallowed = swallowed_between(&run->first, sample, family);
	const bool enough =
		bad && swallowed >= SWALLOWED_MIN && sample->at_us >= run->first.at_us + RUN_MIN_US;
	const bool explained = swallowed <= echoes_between(&run->first, sample, family) ||
			       swallowed * SWALLOWED_GAP_US < sample->at_us - run->first.at_us;

	if (enough || sample->at_us > run->swallowed_at_us + RUN_GAP_US)
		run->first.at_us = 0;
	return enough && !explained && came_from_neighbors(run, sample, swallowed);
}

/*
 * What a route discards, as under an aggregate, is meant to go. IPv6 counts it unless the route is
 * a blackhole, and IPv4 never does.
 */
static bool has_uncounted_discard(const struct foreign *foreign, enum fib_family family)
{
	for (size_t i = 0; i < foreign->route_count; i++) {
		const struct route_message *route = &foreign->routes[i];
		const bool rejects = route->type == RTN_UNREACHABLE || route->type == RTN_PROHIBIT;

		if (fib_family_of(&route->slot.prefix) == family &&
		    (route->type == RTN_BLACKHOLE || (rejects && family == FIB_IPV4)))
			return true;
	}
	return false;
}

static void hold_begin(struct watch *watch, const struct host *host, uint64_t now_us)
{
	if (!watch_holds(watch))
		watch->hold_us = watch->hold_us != 0 && now_us < watch->held_until_us + HOLD_MAX_US
					 ? min_u64(2 * watch->hold_us, HOLD_MAX_US)
					 : HOLD_MIN_US;
	watch->held_until_us = now_us + watch->hold_us;
	watch->policy_changes = host->policy_changes;
}

static void watch_judge(struct daemon *daemon, const struct watch_sample *sample)
{
	struct watch *watch = &daemon->doctor.watch;
	const struct host *host = kernel_host(daemon->kernel);

	for (enum fib_family family = 0; family < FIB_FAMILIES; family++) {
		if (host->routes_family[family] && family_swallows(watch, family, sample) &&
		    !has_uncounted_discard(&host->foreign, family) && !detour_has_cause(daemon)) {
			hold_begin(watch, host, sample->at_us);
			watch->families[family].guilty = true;
		}
	}
	watch->last = *sample;
}

/* When the latest run began; 0 if there is none. */
static uint64_t run_began_at_us(const struct watch *watch)
{
	return max_u64(watch->families[FIB_IPV4].first.at_us,
		       watch->families[FIB_IPV6].first.at_us);
}

uint64_t watch_run(struct daemon *daemon, uint64_t now_us)
{
	struct watch *watch = &daemon->doctor.watch;
	const struct host *host = kernel_host(daemon->kernel);
	struct watch_sample sample = {
		.at_us = now_us,
		.neighbors = view_router(daemon->router).neighbor_count,
		.arrivals = snmp_arrivals(host->fib->links),
		.control_packets = view_router(daemon->router).counters.control.received_packets,
	};
	const uint64_t data_packets = sample.arrivals - sample.control_packets;

	if (now_us >= watch->held_until_us || watch->policy_changes != host->policy_changes)
		watch->families[FIB_IPV4].guilty = watch->families[FIB_IPV6].guilty = false;
	/* IP's counters would be a tenth of an idle router's work. */
	if (growth(watch->data_packets, data_packets) >= SWALLOWED_MIN / 2 ||
	    run_began_at_us(watch) != 0 || watch->last.at_us == 0) {
		sample.fates[FIB_IPV4] = snmp_read(FIB_IPV4);
		sample.fates[FIB_IPV6] = snmp_read(FIB_IPV6);
		watch_judge(daemon, &sample);
		watch->data_packets = data_packets;
	} else if (growth(watch->data_packets, data_packets) == 0) {
		/* The total falls when a link goes. */
		watch->data_packets = data_packets;
	}

	const uint64_t began_at_us = run_began_at_us(watch);

	return began_at_us != 0 && now_us < began_at_us + RUN_GAP_US ? RUN_SAMPLE_US : NEVER_US;
}

void check_transit(const struct daemon *daemon, struct findings *findings)
{
	const char *suspect = kernel_host(daemon->kernel)->firewall.suspect.text;

	for (enum fib_family family = 0; family < FIB_FAMILIES; family++) {
		const struct phrase name = text_format("IPv%d", family == FIB_IPV4 ? 4 : 6);

		if (daemon->doctor.watch.families[family].guilty)
			findings_add(
				findings,
				&(struct finding){
					.code = "transit-dropped",
					.harms = true,
					.subject = name,
					.text = text_format(
						"this machine dropped most of the %s traffic that "
						"neighbors sent it, as a firewall does; " DETOURED,
						name.text),
					.cure = suspect[0] != '\0'
							? text_format(
								  "find the rule that drops it, "
								  "first in: nft list chain %s",
								  suspect)
							: text_format("find what drops it, in: nft "
								      "list ruleset; "
								      "iptables-legacy-save; ip "
								      "xfrm policy"),
				});
	}
}
