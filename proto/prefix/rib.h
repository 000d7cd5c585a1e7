/* The origins of each prefix: a hash table by prefix, and a change log for each origin. */
#ifndef PROTO_PREFIX_RIB_H
#define PROTO_PREFIX_RIB_H

#include "proto/wire/wire.h"

/* With ENTRY_WITHDRAWN, and never sent: kept unreachable, as a neighbour may still use it. */
#define ENTRY_HELD 0x80
/* With ENTRY_HELD, in our own list: the prefix of an old kernel route, whose origin is unknown. */
#define ENTRY_LEFT_OVER 0x40

struct rib_entry {
	struct prefix prefix;
	uint8_t flags;
	uint32_t origin;    /* a destination's group; 0 in a free entry */
	uint32_t sequence;  /* of its last change; 0 if left from an older generation */
	uint32_t installed; /* the group of its route; equal in all entries of the prefix */
	uint32_t next;
};

struct rib {
	struct rib_entry *entries; /* entry 0 is not used */
	uint32_t entry_end;
	uint32_t free;
	uint32_t *chains;
	size_t chain_count;
	size_t count;
	size_t live_count;	     /* not withdrawn */
	bool has_had_length[2][129]; /* for IPv4 and IPv6 */
};

struct log_item {
	uint32_t sequence;
	uint32_t entry;
	uint8_t flags; /* as sent in a piece */
};

/* Our copy of one origin's prefixes. */
struct prefix_list {
	uint32_t origin;
	struct log_item *log; /* by sequence; an item is superseded if its entry changed again */
	size_t log_count;
	size_t count;
	size_t live_count;

	struct version version;
	uint32_t base;
	uint64_t newest_generation;
	struct version resume_at; /* see transfer_must_precede_route() */
	bool complete;		  /* it has reached the base of this or an older generation */
	bool has_stale;
	uint32_t held_from;	   /* no entry before this sequence is held */
	uint64_t held_until_us;	   /* when the holds time out; 0: no entry is held */
	uint64_t held_known_at_us; /* see hold_may_end() */
	uint64_t request_at_us;	   /* when the last request times out; 0: none is pending */
	uint32_t omitted;	   /* a digest of the prefixes that we left out */
	uint32_t inherited;	   /* a digest of those that our next hops left out */
	bool filtered;		   /* import rules kept a prefix out */
	bool cut_short;		   /* max-prefixes kept a prefix out */
};

/* Pointers to entries are valid until the next rib_put(). */
struct rib_entry *rib_first(const struct rib *rib, const struct prefix *prefix);
struct rib_entry *rib_next(const struct rib *rib, const struct rib_entry *entry);
struct rib_entry *rib_find(const struct rib *rib, const struct prefix *prefix, uint32_t origin);

/* Whether any entry ever had this prefix length. A search for covering prefixes skips others. */
bool rib_has_had_length(const struct rib *rib, uint8_t family, uint8_t length);

/* Adds or changes an entry. Its sequence must be the highest in the list so far. */
struct rib_entry *rib_put(struct rib *rib, struct prefix_list *list,
			  const struct piece_entry *change);
void rib_set_flags(struct rib *rib, struct prefix_list *list, struct rib_entry *entry,
		   uint8_t flags);
void rib_delete(struct rib *rib, struct prefix_list *list, struct rib_entry *entry);

/* The entry of the nth item of the log, or NULL if the item is superseded. */
struct rib_entry *list_entry(const struct rib *rib, const struct prefix_list *list, size_t nth);
/* The index of the first item after a sequence. */
size_t list_seek(const struct prefix_list *list, uint32_t after);
/* Drops superseded items. Call it after rib_delete(), before the log is used again. */
void list_compact(const struct rib *rib, struct prefix_list *list);
/* Gives the entries the sequences 1, 2, 3 and so on, or all 0 if `stale`. */
void list_renumber(const struct rib *rib, struct prefix_list *list, bool stale);

void list_omit(struct prefix_list *list, const struct prefix *prefix);
/* Raises newest_generation to one that a neighbour reports. True if that changed it. */
bool list_hear(struct prefix_list *list, uint64_t generation);
/* Resets an empty list to "never copied". */
void list_reset(struct prefix_list *list);

/* Generations wrap, and compare as serial numbers. 0 is none, and older than any. */
bool generation_newer(uint64_t a, uint64_t b);
bool version_before(struct version a, struct version b);

#endif
