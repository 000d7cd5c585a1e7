/*
 * struct router: its clock, its phase and its tables. session/, route/ and prefix/ share it, and
 * each defines what its tables hold. The other folders of proto/ never see it.
 */
#ifndef PROTO_STATE_H
#define PROTO_STATE_H

#include "lib/bitset.h"
#include "lib/phrase.h"
#include "proto/algorithms/algorithm.h"
#include "proto/measure/damping.h"
#include "proto/prefix/cover.h"
#include "proto/prefix/origin.h"
#include "proto/prefix/rib.h"
#include "proto/route/sampling.h"
#include "proto/route/scheduler.h"
#include "proto/wire/auth.h"

/* The longest hold that a neighbour may ask for. */
#define HOLD_MAX_US (300 * SECOND_US)
/* Timers are no more exact than this, so no timeout and no pause is shorter. */
#define GRANULARITY_US (10 * MILLISECOND_US)
/* The time that a neighbour's daemon may take to act on a packet or a timer. */
#define REACTION_US (50 * MILLISECOND_US)

/* Warnings that neighbours can trigger. Those of one kind share a rate limit. */
enum warning {
	WARNING_REJECT, /* plus an enum reject */
	WARNING_DESTINATIONS = WARNING_REJECT + REJECT_COUNT,
	WARNING_PREFIXES,
	WARNING_ID_CLASH,
	WARNING_ONE_WAY,
	WARNING_COUNT
};

/* Keeps a neighbour from flooding the log. */
#define WARNING_PAUSE_US (10 * SECOND_US)

enum phase {
	PHASE_NEW,	 /* router_run() has not been called */
	PHASE_LISTENING, /* neighbours may still forward by labels of our last incarnation */
	PHASE_ADOPTING,	 /* replacing that incarnation's routes, and offering no transit yet */
	PHASE_RUNNING,
	PHASE_DRAINING, /* stopping: until traffic has left */
	PHASE_HOLDING,	/* stopping gracefully: until the neighbours know */
	PHASE_STOPPED,
	PHASE_STOPPED_GRACEFULLY, /* the routes stay in the kernel */
};

enum start {
	START_FIRST,	   /* there is no sign of an earlier incarnation */
	START_LABELS_LOST, /* there was one, and its labels are not known */
	START_RESTORED,	   /* all its labels were read from the state file */
};

enum {
	WORK_LINKS_CHANGED = 1 << 0, /* select the next hops of all destinations again */
	WORK_COMMIT = 1 << 1,	     /* set_route() has been called, and commit_routes() has not */
	WORK_REVIEW = 1 << 2,	     /* a destination has PENDING_REVIEW */
};

struct router {
	struct router_params params;
	struct router_ops ops;
	void *context;
	uint8_t secret[SEED_SIZE];
	uint64_t randoms_drawn;

	uint64_t started_at_us;
	uint64_t now_us;
	uint64_t wake_at_us;
	enum phase phase;
	uint64_t phase_at_us; /* when it began, or last made progress */
	uint64_t quiet_at_us; /* since when no neighbour has routed through us */
	uint64_t old_hold_us; /* the dead interval of our last incarnation, if known */
	enum start start;
	unsigned work; /* WORK_* */
	bool swept;    /* the routes of our last incarnation are gone */
	bool drained;

	struct interface **interfaces;
	size_t interface_count;
	struct neighbor **neighbors;
	size_t neighbor_count;
	struct damping damping;
	uint8_t refresh;
	uint64_t refresh_at_us; /* when to ask for all adverts again; 0: there is no need */

	struct destination **destinations; /* by group; NULL where there is none */
	uint32_t group_end;
	size_t destination_count;
	uint32_t *chains; /* hash table of groups */
	size_t chain_count;
	struct destination *self;
	struct bitset changed; /* destinations whose next hops must be selected again */
	struct bitset written; /* those whose groups the last run wrote */
	bool turned_away;      /* a destination was refused, as the table was full */

	struct rib rib;
	size_t route_count;
	size_t ipv6_route_count;
	struct renewal renewal;
	struct covers covers;

	uint64_t beat_us; /* the phase of our timers, so that routers do not synchronise */
	uint64_t sampled_at_us;
	uint64_t round_at_us; /* when the last round ended */
	bool busy;	      /* a link to a neighbour carries traffic */
	struct sampling sampling;
	struct scheduler scheduler;

	struct potentials potentials;

	struct token_bucket warnings[WARNING_COUNT];
	struct router_counters counters;
};

/*
 * Runs a statement for each `neighbor` or `hop`, with a pointer of that name. The other
 * arguments are those of its function NAME_next(), which gives the one after another, or the first.
 */
#define FOREACH(name, ...)                                                          \
	for (struct name * (name) = name##_next(__VA_ARGS__, NULL); (name) != NULL; \
	     (name) = name##_next(__VA_ARGS__, name))

/* Asks for router_run() by then. True if the time has come already. */
static inline bool router_due(struct router *router, uint64_t time_us)
{
	if (time_us <= router->now_us)
		return true;
	router->wake_at_us = min_u64(router->wake_at_us, time_us);
	return false;
}

/* The last tick of a period at or before a time. Timers that share ticks share wake-ups. */
static inline uint64_t router_tick(const struct router *router, uint64_t time_us,
				   uint64_t period_us)
{
	return time_us - min_u64(time_us, (time_us + router->beat_us) % period_us);
}

static inline uint64_t router_clock(const struct router *router, uint64_t time_us)
{
	return time_us - router->started_at_us;
}

static inline uint64_t router_random(struct router *router)
{
	return auth_random(router->secret, router->randoms_drawn++);
}

/* Long enough for an update to reach every neighbour that is up. */
static inline uint64_t router_linger_us(const struct router *router)
{
	return 2 * max_u64(DEFAULT_DEAD_US, router->params.dead_interval_us);
}

static inline void event_emit(const struct router *router, enum event_level level, const char *kind,
			      struct phrase text)
{
	if (router->ops.event != NULL)
		router->ops.event(router->context, &(struct router_event){level, kind, text.text});
}

/* Both end with printf()'s arguments. event_warn() is silent while its kind is over the limit. */
#define event_log(router, level, kind, ...) \
	event_emit(router, level, kind, text_format(__VA_ARGS__))
#define event_warn(router, warning, kind, ...)                                            \
	(tokens_take(&(router)->warnings[warning], (router)->now_us, WARNING_PAUSE_US, 0) \
		 ? event_log(router, EVENT_WARNING, kind, __VA_ARGS__)                    \
		 : (void)0)

/* In round.c, the control loop's timer. */
void round_run(struct router *router);
/* When round_run() next has something to do. */
uint64_t round_wake_us(const struct router *router);

#endif
