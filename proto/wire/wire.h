/* Encodes and decodes the packet format of docs/protocol.md. */
#ifndef PROTO_WIRE_WIRE_H
#define PROTO_WIRE_WIRE_H

#include "proto/metric.h"
#include "proto/router.h"
#include "proto/wire/bytes.h"

#define WIRE_VERSION 1
#define WIRE_HEADER_SIZE 24
#define WIRE_COOKIE_SIZE 16
#define ACK_BITS 64	      /* the packets that one acknowledgement covers */
#define WIRE_PIECE_ENTRIES 38 /* as many of the shortest entries as fit a TLV */
#define WIRE_COST_INFINITE UINT32_MAX

struct wire_header {
	bool authenticated;
	uint32_t router_id;
	uint64_t instance; /* random; new whenever the sender starts on the interface */
	uint64_t clock_us; /* since the sender started; unique on each interface */
};

enum tlv_type {
	TLV_PADDING = 0,
	TLV_CHALLENGE = 1,
	TLV_RESPONSE = 2,
	TLV_HELLO = 3,
	TLV_TRANSIT = 4,
	TLV_ROUTE = 5,
	TLV_REQUEST = 6,
	TLV_PIECE = 7,
	TLV_POTENTIAL = 8,
	TLV_ARRIVAL = 9,
	TLV_SHORT_HELLO = 10,
	TLV_SHORT_ROUTES = 11,
	TLV_TYPE_END
};

struct cookie {
	uint8_t bytes[WIRE_COOKIE_SIZE];
};

enum {
	HELLO_ANSWER = 1 << 0,	   /* send a hello back at once */
	HELLO_GOODBYE = 1 << 1,	   /* the session is over */
	HELLO_DRAINED = 1 << 2,	   /* use this link as a last resort */
	HELLO_HOLD = 1 << 3,	   /* I am stopping, and my kernel keeps forwarding */
	HELLO_RESTORED = 1 << 4,   /* I kept my labels: keep my old adverts for now */
	HELLO_REMEMBERED = 1 << 5, /* I knew your router id before you started */
	HELLO_PROBE = 1 << 6,	   /* report this packet's arrival within a round */
	HELLO_QUEUED = 1 << 7,	   /* my qdisc has a backlog, which inflates the transit time */
};

/* Reasons to keep traffic off a link. Release 0.1.0 sees only HELLO_DRAINED, set for any. */
enum {
	AVOID_DRAINED = 1 << 0,
	AVOID_BACKUP = 1 << 1,
	AVOID_FLAPPING = 1 << 2,
};

enum {
	FEATURE_SHORT = 1 << 0, /* I read short hellos and short routes */
};

struct hello {
	uint8_t flags;
	uint8_t algorithm;
	uint8_t refresh; /* changes to ask for all adverts again */
	uint32_t hold_ms;
	uint32_t session;
	uint32_t peer_session;
	uint32_t sequence;
	uint32_t ack;	   /* the highest sequence received */
	uint64_t ack_bits; /* bit n: ack - n was received */
	uint8_t avoid;
	float penalty_us;
	uint8_t features;
};

/* A compact replacement for a hello TLV and a transit TLV. */
struct short_hello {
	uint8_t flags;
	uint32_t sessions; /* session XOR peer_session */
	uint16_t sequence; /* the low 16 bits, as is `ack` */
	uint16_t ack;
	uint64_t ack_bits;
	uint32_t transit_us;
	float link_cost_us; /* from the sender to the receiver */
};

/* An interface's counters when a probe left or arrived. The clock is its low 32 bits. */
struct receipt {
	uint32_t sequence;
	uint32_t clock_us;
	uint64_t bytes;	  /* 0: not known */
	uint32_t packets; /* the low 32 bits; 0: not known */
};

/* A router, or with router_id 0 a prefix that is a destination of its own. */
struct destination_key {
	uint32_t router_id;
	struct prefix prefix;
};

/* The version of a copy of a router's prefix list. Generation 0 means that there is no copy. */
struct version {
	uint64_t generation;
	uint32_t sequence;
};

enum {
	ROUTE_PREFIX = 1 << 0, /* set and cleared by the codec, from the key */
	ROUTE_VERSION = 1 << 1,
	ROUTE_URGENT = 1 << 2, /* `want` is for a repair */
	ROUTE_VIA_YOU = 1 << 3,
	ROUTE_PRESENT = 1 << 4, /* the present delay and spare rate follow */
	ROUTE_CAPTIVE = 1 << 5, /* you are the only path for me and the routers behind me */
};

struct route {
	uint8_t flags;
	struct destination_key key;
	struct label label;
	uint32_t want;
	struct metric metric;
	struct version version;
	uint64_t newest_generation;
	uint32_t omitted; /* a digest of the prefixes that this copy of the list lacks; 0: none */
};

/* Asks for the entries after `after` and up to `through`. */
struct request {
	uint32_t router_id;
	uint64_t generation;
	uint32_t after;
	uint32_t through;
};

enum {
	ENTRY_WITHDRAWN = 1 << 0,
	ENTRY_ANYCAST = 1 << 1,
};

struct piece_entry {
	uint32_t sequence;
	uint8_t flags;
	struct prefix prefix;
};

struct piece {
	struct request range;
	uint32_t base; /* the first sequence at which this generation has all prefixes */
	bool last;     /* the final piece of an answer */
	size_t count;
	struct piece_entry entries[WIRE_PIECE_ENTRIES];
};

struct tlv {
	enum tlv_type type;
	union {
		struct cookie cookie;
		struct hello hello;
		struct short_hello short_hello;
		uint32_t transit_us; /* of the acknowledged packet: arrival minus its clock */
		struct receipt arrival;
		struct potential potential;
		struct route route;
		struct reader short_routes;
		struct request request;
		struct piece piece;
	};
};

/* Epochs and packet sequences wrap, and compare as serial numbers. */
static inline bool serial_after(uint32_t a, uint32_t b)
{
	return a != b && a - b < UINT32_C(1) << 31;
}

void wire_write_header(struct writer *writer, const struct wire_header *header);
/* False, with the reason, unless this is a packet of our version. */
bool wire_read_header(struct reader *reader, struct wire_header *header, enum reject *reason);

/* False, with nothing written, if it does not fit. */
bool wire_write(struct writer *writer, const struct tlv *tlv);
/* Fills the rest of the packet with padding TLVs. One byte may stay free. */
void wire_pad(struct writer *writer);
/* The next TLV of a known type. False at the end, and with reader->failed if it is malformed. */
bool wire_read(struct reader *reader, struct tlv *tlv);

/* Appends to the last TLV if possible. False, with nothing written, if it does not fit. */
bool wire_write_short_route(struct writer *writer, const struct route *route);
/* Reads the next entry. False at the end, and with reader->failed if it is malformed. */
bool wire_read_short_route(struct reader *reader, struct route *route);

/* False if the piece has no room for it. */
bool piece_add(struct piece *piece, const struct piece_entry *entry);

#endif
