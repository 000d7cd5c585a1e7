/* The table of destinations: routers, and prefixes that several routers may announce. */
#ifndef PROTO_ROUTE_DESTINATION_H
#define PROTO_ROUTE_DESTINATION_H

#include <limits.h>

#include "proto/balance/law.h"
#include "proto/route/label.h"
#include "proto/state.h"

enum advert_state {
	ADVERT_NONE,
	ADVERT_CURRENT,
	ADVERT_STALE, /* from before the neighbour restarted, and not yet repeated */
};

/* How much a neighbour depends on us for a destination. */
enum dependence {
	DEPENDS_NOT,
	DEPENDS_PARTLY, /* we are one of its next hops */
	DEPENDS_WHOLLY, /* we are the only path for it, and for the routers behind it */
};

/* What import rules mean for one next hop; see prefix/filter.c. */
enum {
	FILTER_DENIES = 1 << 0,	  /* its interface denies one of the destination's prefixes */
	FILTER_LEAKS = 1 << 1,	  /* our list has a prefix that may not be routed through it */
	FILTER_SUPPLIED = 1 << 2, /* it was in use when our list last grew */
};

/* One neighbour, as a possible next hop to one destination. */
struct hop {
	/* Its newest advert, and the sequence numbers of the packets that brought it. */
	enum advert_state advert;
	enum dependence dependence;
	struct metric metric;
	struct label label;
	struct version version;
	uint32_t omitted;
	uint32_t heard_in;
	uint32_t version_heard_in;
	bool version_heard;

	/* Our newest advert to it, the packet that carried that, and the first with our version. */
	struct metric told;
	struct label told_label;
	bool told_captive;
	uint32_t told_in; /* 0: none */
	uint32_t version_told_in;
	bool version_due;

	/* Our use of it. */
	unsigned filter;     /* FILTER_* */
	bool got_buckets;    /* at the last write; the kernel reports those as just used */
	uint16_t weight;     /* in the kernel */
	uint16_t new_weight; /* for the next write; only install.c uses it */
	uint16_t held;	     /* the buckets that it had at the last count, as a weight */
	struct share share;
	struct step_state step;
};

struct saved_share {
	uint32_t ifindex;
	uint32_t router_id;
	uint16_t weight;
};

enum destination_state {
	DESTINATION_UNROUTED,
	DESTINATION_ROUTED, /* its group has next hops */
	DESTINATION_HELD,   /* it has lost them, and its prefixes are kept as unreachable routes */
};

enum split_mode {
	SPLIT_WEIGHTED,
	SPLIT_PLACED,  /* new flows go to one next hop, which changes when it is its turn */
	SPLIT_BUSIEST, /* likewise, but the next hop may change at every sample of the queues */
};

enum {
	PENDING_WRITE = 1 << 0,	 /* the kernel's group is wrong, and may not wait for a turn */
	PENDING_REVIEW = 1 << 1, /* select the next hops again in the next round */
};

/* What a restart of this router leaves to be done for a destination. */
enum {
	RESTART_GROUNDED = 1 << 0, /* label_start() has ruled out the old epochs */
	RESTART_MUTED = 1 << 1,	   /* send no advert: neighbours still use the one from before */
	RESTART_HIDES_LEFT_OVER = 1 << 2, /* we announce it, and it covers routes from before */
};

#define RANK_NO_ROUTE UINT_MAX

struct destination {
	struct destination_key key;
	uint32_t group;
	uint32_t next_in_chain;
	uint64_t created_at_us;
	bool local;
	bool avoided;	 /* we are a last resort for it, as if drained */
	bool translated; /* its origins use NAT, so only new flows may be steered */
	enum destination_state state;
	unsigned pending; /* PENDING_* */
	unsigned restart; /* RESTART_* */

	struct guard guard;
	bool urgent;	      /* guard.want is for a repair */
	uint64_t asked_at_us; /* when guard.want last became newer than our label's epoch */
	uint64_t leap_at_us;  /* no large jump of epoch or generation is accepted before then */

	struct hop *hops;
	double origin_metric_us; /* our cost as a sink, in the form of metric_total_us() */
	struct metric metric;
	unsigned told_rank; /* the last_resorts last sent to all neighbours, or RANK_NO_ROUTE */
	uint64_t lost_at_us;
	uint64_t lost_known_at_us; /* see hold_may_end() */

	/* As a covering route of other prefixes. */
	uint64_t doubted_at_us; /* when its path was last put in doubt */
	uint32_t doubted_epoch; /* the newest that we knew of then */

	struct prefix_list list;

	enum split_mode mode;
	enum split_mode installed_mode; /* of the weights that the kernel has */
	enum turn turn;
	uint64_t written_at_us;
	uint64_t moved_at_us;	/* when running flows last moved, while flows were placed */
	uint64_t counted_at_us; /* when its flows were last counted; 0: they are not known */
	uint64_t count_at_us;	/* when to count them next */
	float flows;		/* the mean of its counts */
	float peak_bps;		/* for law_step() */

	struct saved_share *saved; /* from the state file, until next hops are first selected */
	size_t saved_count;
};

static inline struct hop *hop_next(const struct router *router,
				   const struct destination *destination, struct hop *after)
{
	struct hop *hop = after != NULL ? after + 1 : destination->hops;

	return hop < destination->hops + router->neighbor_count ? hop : NULL;
}

static inline bool is_routed(const struct destination *destination)
{
	return destination->state == DESTINATION_ROUTED;
}

static inline bool is_placed(const struct destination *destination)
{
	return destination->mode != SPLIT_WEIGHTED;
}

static inline bool hop_offers_route(const struct hop *hop)
{
	return hop->advert != ADVERT_NONE && !is_infinite(hop->metric.cost_us);
}

static inline bool hop_has_share(const struct hop *hop)
{
	return hop->share.member;
}

/* Its part of the traffic. Where flows are placed, the kernel's weight does not say that. */
static inline uint16_t hop_traffic_weight(const struct destination *destination,
					  const struct hop *hop)
{
	if (!is_placed(destination) || hop->weight == 0)
		return hop->weight;
	return (uint16_t)fmax(round(hop->share.carried * WEIGHT_TOTAL), 1);
}

struct address_text destination_text(const struct destination *destination);
bool destination_key_is_routable(const struct destination_key *key);

struct destination *destination_find(const struct router *router,
				     const struct destination_key *key);
struct destination *destination_of_router(const struct router *router, uint32_t router_id);
/* NULL if the group is not in use. */
struct destination *destination_of_group(const struct router *router, uint32_t group);
/* The first with a group above `after`'s, or above none. NULL at the end. */
struct destination *destination_next(const struct router *router, const struct destination *after);

#define FOR_EACH_DESTINATION(each, router)                                                 \
	for (struct destination * (each) = destination_next(router, NULL); (each) != NULL; \
	     (each) = destination_next(router, each))

/* NULL, with a warning, if max-routers is reached. */
struct destination *destination_new(struct router *router, const struct destination_key *key,
				    uint32_t epoch);
/* It must have no next hops and no prefixes. */
void destination_remove(struct router *router, struct destination *destination);
void destination_free(struct destination *destination);

/* Marks it, so that its next hops are selected again before anything more is sent. */
void destination_touch(struct router *router, const struct destination *destination);
void destinations_touch(struct router *router);

/* Keep `hops` parallel to router->neighbors, where the last entry takes a removed one's slot. */
void destinations_add_slot(struct router *router);
void destinations_remove_slot(struct router *router, size_t slot);

#endif
