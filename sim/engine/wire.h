/*
 * One direction of a link: its queue, and the counters that its sender could read. Data crosses it
 * as a fluid or as packets, never both; control packets cross it with either.
 */
#ifndef SIM_ENGINE_WIRE_H
#define SIM_ENGINE_WIRE_H

#include <net/if.h>

#include "network/model/defects.h"
#include "network/model/trace.h"
#include "proto/router.h"
#include "sim/engine/agenda.h"

#define FULL_PACKET_BYTES 1500

/* Running totals. Fractions come from the fluid. */
struct wire_totals {
	double offered_bytes;
	double offered_packets;
	double sent_bytes;
	double sent_packets;
	double dropped_packets;
	double delivered_bytes; /* at the far end */
	double delivered_packets;
	double data_bytes; /* offered, without the control packets */
	uint64_t data_packets;
	uint64_t control_packets;
	uint64_t control_bytes; /* IP packets */
};

struct wire {
	uint32_t from;
	uint32_t to;
	uint32_t ifindex;	     /* at `from`; 0 for a link from a router to itself */
	char interface[IF_NAMESIZE]; /* likewise */
	double bandwidth_bps;	     /* 0: it carries control packets alone */
	double capacity_bps;	     /* what a fluid finds: the same, unless it follows a trace */
	uint64_t delay_ns;
	uint64_t buffer_ns;
	bool hidden;
	bool priority;
	bool ignored; /* by the config of the daemon at `from` */
	bool uplink;  /* that config names it as one */

	bool unplugged;
	bool carrier; /* plugged in, with power at both ends */
	bool silent;  /* loses everything, with carrier */
	struct defects defects;
	struct policer policer;
	bool flapped;		  /* in the silent part of a flap */
	uint64_t flap_due_ns;	  /* when that changes next */
	uint64_t last_arrival_ns; /* jitter keeps packets in order */

	/* Until the demands start it has no trace, and runs at the mean rate. */
	struct trace_queue traced;
	uint64_t trace_offset_us; /* the trace's time less the world's, modulo 2^64 */
	uint64_t trace_due_ns;	  /* when capacity_bps changes next */

	double fluid_bps;
	double fluid_oversize_bps; /* the part in packets that exceed the hidden MTU */
	double fluid_packet_bytes;
	double fluid_backlog_bytes;

	struct queued_packet *queue; /* a ring */
	size_t queue_capacity;
	size_t queue_head;
	size_t queue_length; /* the packet being sent included */
	double queue_bytes;
	uint64_t busy_until_ns;
	uint64_t priority_until_ns;

	uint64_t updated_ns;
	struct wire_totals totals;
};

/* Brings the queue and the totals up to date. Call it before changing any field. */
void wire_advance(struct wire *wire, uint64_t now_ns);
/* The chance that a packet of this size reaches the far end once it has left the queue. */
double wire_survival(const struct wire *wire, double ip_bytes);
/* The same for a fluid that is offered at this rate, which a policer may cut. */
double wire_fluid_survival(const struct wire *wire, double offered_bps);
/* False if a hidden MTU stops an IP packet of this size. */
bool wire_fits(const struct wire *wire, uint32_t ip_bytes);

/* If the control packets in its totals were sent over `duration_us`. */
double wire_control_bps(const struct wire *wire, uint64_t duration_us);

/*
 * Each returns when the packet arrives, or NEVER_NS if it is lost. `bytes` take up bandwidth, and
 * `ip_bytes` count against an MTU or a trace.
 */
uint64_t wire_send_data(struct wire *wire, uint64_t now_ns, uint32_t bytes, uint32_t ip_bytes,
			uint64_t *random);
uint64_t wire_send_control(struct wire *wire, uint64_t now_ns, uint32_t bytes, uint64_t *random);

/* What the sender's kernel would say of the interface that joins `out` and `in`. */
struct link_counters wire_counters(struct wire *out, struct wire *in, uint64_t now_ns);
void wire_free(struct wire *wire);

#endif
