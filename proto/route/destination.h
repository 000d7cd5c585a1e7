/* The table of destinations: routers, and prefixes that several routers may announce. */
#ifndef PROTO_ROUTE_DESTINATION_H
#define PROTO_ROUTE_DESTINATION_H

#include "proto/balance/law.h"
#include "proto/route/label.h"
#include "proto/state.h"

/* One neighbour, as a way to one destination. */
struct hop {
	/* Its newest advert, and the packets that brought it. */
	struct metric metric;
	struct label label;
	struct version version;
	uint32_t omitted;
	uint32_t heard_in;
	uint32_t version_heard_in;
	bool heard;
	bool version_heard;
	bool stale;
	bool via_us;
	bool captive; /* we are the only way for it, and for those behind it */

	/* Our newest advert to it, the packet that carried that, and the first with our version. */
	struct metric told;
	struct label told_label;
	bool told_captive;
	uint32_t told_in; /* 0: none */
	uint32_t version_told_in;
	bool version_due;

	/* Our use of it. */
	bool filtered;	 /* its interface's import rules deny one of the destination's prefixes */
	bool leaks;	 /* and we have that prefix all the same */
	bool supplied;	 /* it was in use when the list last grew */
	bool fed;	 /* idle buckets came to it at the last write, and look as if in use */
	uint16_t weight; /* in the kernel */
	uint16_t held;	 /* the weight that its buckets made at the last count */
	struct share share;
	struct step_state step;
};

struct saved_share {
	uint32_t ifindex;
	uint32_t router_id;
	uint16_t weight;
};

struct destination {
	struct destination_key key;
	uint32_t group;
	uint32_t next_in_chain;
	uint64_t created_at_us;
	bool local;
	bool avoided;  /* we are a last resort for it, as if drained */
	bool grounded; /* label_start() has done its work */

	struct guard guard;
	bool urgent;	      /* guard.want is for a repair */
	uint64_t asked_at_us; /* when guard.want last left our label behind */
	uint64_t leap_at_us;  /* no great leap of epoch or generation is taken up before then */

	struct hop *hops;
	double origin_metric_us; /* our cost as a sink, in the form of metric_total_us() */
	struct metric metric;
	bool told_route; /* these two as every neighbour was last told */
	unsigned told_admin_rank;
	bool routed;	 /* its group has next hops */
	bool holding;	 /* it had, and its prefixes are kept unreachable */
	bool must_write; /* the kernel's group holds a next hop that has to go */
	bool pending;	 /* something is left for the next round */
	uint64_t lost_at_us;
	uint64_t lost_known_at_us; /* see hold_may_end() */

	/* As a cover of other prefixes. */
	bool hides_left_over;	/* we are its sink, and had such routes at the start */
	uint64_t doubted_at_us; /* when its path was last put in doubt */
	uint32_t doubted_epoch; /* the newest that we knew of then */

	struct prefix_list list;

	uint64_t written_at_us;
	uint64_t counted_at_us; /* when its flows were last counted; 0: they are not known */
	uint64_t count_at_us;	/* when to count them next */
	float flows;		/* the mean of its counts */
	bool placed;		/* its new flows go to one next hop at a time */
	bool busiest;		/* and follow every sample of the queues */
	enum turn turn;		/* to be written, if it is not one of those */
	bool lazy;		/* the kernel moves only its idle buckets */
	uint64_t moved_at_us;	/* when running flows last moved, while it was placed */

	bool muted; /* restored, and the neighbours' old adverts are still better than ours */
	struct saved_share *saved;
	size_t saved_count;
};

static inline bool hop_has_share(const struct hop *hop)
{
	return hop->share.member;
}

/* Its part of the traffic. Where flows are placed, the kernel's weight does not say that. */
static inline uint16_t hop_traffic_weight(const struct destination *destination,
					  const struct hop *hop)
{
	if (!destination->placed || hop->weight == 0)
		return hop->weight;
	return (uint16_t)fmax(round(hop->share.carried * WEIGHT_TOTAL), 1);
}

struct address_text destination_text(const struct destination *destination);
bool destination_key_is_routable(const struct destination_key *key);

struct destination *destination_find(const struct router *router,
				     const struct destination_key *key);
struct destination *destination_of_router(const struct router *router, uint32_t router_id);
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

/* Has it reconsidered before anything more is sent. */
void destination_touch(struct router *router, const struct destination *destination);
void destinations_touch(struct router *router);

/* For a neighbour just added, and for one about to be replaced by the last. */
void destinations_add_slot(struct router *router);
void destinations_remove_slot(struct router *router, size_t slot);

#endif
