/* The sending end of a simulated TCP connection, from the end of the handshake. */
#ifndef SIM_TCP_SENDER_H
#define SIM_TCP_SENDER_H

#include "sim/tcp/cubic.h"
#include "sim/tcp/segment.h"

#define TCP_ENDLESS UINT64_MAX

enum tcp_phase {
	TCP_OPEN,
	TCP_RECOVERING, /* from a loss that acknowledgements showed */
	TCP_TIMED_OUT,
};

enum tcp_timer {
	TCP_TIMER_REORDERING,
	TCP_TIMER_PROBE,
	TCP_TIMER_RETRANSMISSION,
};

/* A spell of repair, with what it takes to undo it. */
struct tcp_repair {
	uint64_t began_ns;
	uint64_t end; /* it is over once all before this is acknowledged */
	uint64_t delivered;
	uint64_t sent;
	uint64_t resent; /* less those that proved needless */
	struct cubic before;
};

/* Counts are of segments. */
struct tcp_sender {
	uint64_t total;
	uint64_t written; /* by the application so far; at first, all of them */
	uint64_t acknowledged;
	uint64_t next;
	uint64_t due_ns; /* of the timer; NEVER_NS if nothing is outstanding */
	enum tcp_timer timer;
	unsigned backoffs;
	bool probe_due;
	bool probed; /* since `acknowledged` last rose */

	struct sent_segment *segments; /* a ring, from `acknowledged` to `next` */
	uint64_t capacity;
	/* Those neither delivered nor lost form a list, in order of sending. */
	struct sent_segment *oldest;
	struct sent_segment *newest;
	uint64_t in_flight;
	uint64_t lost;
	uint64_t lost_from; /* none is lost before it */
	uint64_t transmissions;
	struct tcp_range known[SACK_BLOCKS]; /* the last acknowledgement's */

	double rtt_ns;
	double rtt_deviation_ns;
	uint64_t min_rtt_ns;
	uint64_t round_end;

	/* RACK: of the delivered segments, the one sent last, and the highest. */
	uint64_t latest_serial;
	uint64_t latest_rtt_ns;
	uint64_t highest;
	unsigned tolerance;	  /* of reordering, in quarters of min_rtt_ns; 0: none seen */
	uint64_t tolerated_at_ns; /* when it was last raised */
	unsigned repairs_since;

	enum tcp_phase phase;
	struct tcp_repair repair;
	struct cubic cubic;
};

/* `total` may be TCP_ENDLESS. `rtt_ns` is the handshake's. */
void tcp_sender_init(struct tcp_sender *sender, uint64_t total, uint64_t rtt_ns);
void tcp_sender_free(struct tcp_sender *sender);

/* Call it until it returns false, at the start and after each of the two below. */
bool tcp_sender_next(struct tcp_sender *sender, uint64_t now_ns, struct tcp_data *data);
void tcp_sender_take(struct tcp_sender *sender, uint64_t now_ns, const struct tcp_ack *ack);
/* Call it once `due_ns` has come. */
void tcp_sender_expire(struct tcp_sender *sender, uint64_t now_ns);

#endif
