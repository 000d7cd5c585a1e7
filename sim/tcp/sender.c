/*
 * Finds and repairs losses as Linux does by default: RACK and tail loss probes (RFC 8985),
 * proportional rate reduction (RFC 6937) and the retransmission timer (RFC 6298). A reduction is
 * undone if timestamps (RFC 3522) or duplicates (RFC 3708) show that nothing was lost.
 */
#include "sim/tcp/sender.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define SEND_BUFFER 2896 /* segments: the 4 MiB of tcp_wmem */
#define DUPLICATE_THRESHOLD 3
#define TOLERANCE_REPAIRS 16 /* for which a raised tolerance lasts */
#define RTO_MARGIN_NS (200 * MILLISECOND_NS)
#define RTO_MAX_NS (120 * SECOND_NS)
#define PROBE_MARGIN_NS (2 * MILLISECOND_NS)

enum segment_state {
	SEGMENT_NEW,
	SEGMENT_IN_FLIGHT,
	SEGMENT_LOST,
	SEGMENT_DELIVERED,
};

struct sent_segment {
	struct sent_segment *older; /* in flight */
	struct sent_segment *newer;
	uint64_t number;
	uint64_t serial; /* of its last transmission */
	uint64_t sent_ns;
	enum segment_state state;
	bool resent;
};

/* What one acknowledgement tells. The times are of segments sent only once; 0: there is none. */
struct news {
	uint64_t now_ns;
	uint64_t echo_ns;
	uint64_t delivered;
	uint64_t first_rtt_ns;
	uint64_t last_rtt_ns;
};

void tcp_sender_init(struct tcp_sender *sender, uint64_t total, uint64_t rtt_ns)
{
	*sender = (struct tcp_sender){
		.total = total,
		.written = total,
		.due_ns = NEVER_NS,
		.capacity = min_u64(total, SEND_BUFFER),
		.rtt_ns = (double)rtt_ns,
		.rtt_deviation_ns = (double)rtt_ns / 2,
		.min_rtt_ns = rtt_ns,
		.cubic = cubic_start(),
	};
	sender->segments = xreallocarray(NULL, sender->capacity, sizeof(*sender->segments));
}

void tcp_sender_free(struct tcp_sender *sender)
{
	free(sender->segments);
}

static struct sent_segment *segment_at(const struct tcp_sender *sender, uint64_t number)
{
	return &sender->segments[number % sender->capacity];
}

static void flight_remove(struct tcp_sender *sender, const struct sent_segment *segment)
{
	*(segment->older ? &segment->older->newer : &sender->oldest) = segment->newer;
	*(segment->newer ? &segment->newer->older : &sender->newest) = segment->older;
	sender->in_flight--;
}

static void flight_append(struct tcp_sender *sender, struct sent_segment *segment)
{
	segment->older = sender->newest;
	segment->newer = NULL;
	*(sender->newest ? &sender->newest->newer : &sender->oldest) = segment;
	sender->newest = segment;
	sender->in_flight++;
}

static void segment_set_state(struct tcp_sender *sender, struct sent_segment *segment,
			      enum segment_state state)
{
	if (segment->state == SEGMENT_IN_FLIGHT)
		flight_remove(sender, segment);
	sender->lost -= segment->state == SEGMENT_LOST;
	segment->state = state;
	if (state == SEGMENT_IN_FLIGHT) {
		flight_append(sender, segment);
	} else if (state == SEGMENT_LOST) {
		sender->lost++;
		sender->lost_from = min_u64(sender->lost_from, segment->number);
	}
}

/* How many have been delivered beyond a gap. */
static uint64_t count_sacked(const struct tcp_sender *sender)
{
	return sender->next - sender->acknowledged - sender->in_flight - sender->lost;
}

static void timer_set(struct tcp_sender *sender, enum tcp_timer timer, uint64_t due_ns)
{
	sender->timer = timer;
	sender->due_ns = due_ns;
}

static void timer_restart(struct tcp_sender *sender, uint64_t now_ns)
{
	const double rto_ns =
		fmin(ldexp(sender->rtt_ns + fmax(4 * sender->rtt_deviation_ns, RTO_MARGIN_NS),
			   (int)sender->backoffs),
		     RTO_MAX_NS);
	/* A lone segment may be waiting for a delayed acknowledgement. */
	const double probe_ns = 2 * sender->rtt_ns +
				(double)(sender->in_flight == 1 ? RTO_MARGIN_NS : PROBE_MARGIN_NS);

	if (sender->acknowledged == sender->next)
		sender->due_ns = NEVER_NS;
	else if (sender->phase == TCP_OPEN && !sender->probed && count_sacked(sender) == 0)
		timer_set(sender, TCP_TIMER_PROBE, now_ns + (uint64_t)fmin(probe_ns, rto_ns));
	else
		timer_set(sender, TCP_TIMER_RETRANSMISSION, now_ns + (uint64_t)rto_ns);
}

/* The first that is lost, or else a new one. A probe makes do with the last. NULL if none. */
static struct sent_segment *choose_segment(struct tcp_sender *sender)
{
	struct sent_segment *segment;

	if (sender->lost > 0) {
		sender->lost_from = max_u64(sender->lost_from, sender->acknowledged);
		while (segment_at(sender, sender->lost_from)->state != SEGMENT_LOST)
			sender->lost_from++;
		segment = segment_at(sender, sender->lost_from);
		sender->repair.resent++;
	} else if (sender->next <
		   min_u64(sender->written, sender->acknowledged + sender->capacity)) {
		segment = segment_at(sender, sender->next);
		*segment = (struct sent_segment){.number = sender->next++};
		return segment;
	} else if (sender->probe_due) {
		segment = segment_at(sender, sender->next - 1);
	} else {
		return NULL;
	}
	segment->resent = true;
	return segment;
}

bool tcp_sender_next(struct tcp_sender *sender, uint64_t now_ns, struct tcp_data *data)
{
	if (!sender->probe_due && (double)sender->in_flight + 1 > sender->cubic.window)
		return false;

	struct sent_segment *segment = choose_segment(sender);

	if (!segment)
		return false;
	segment_set_state(sender, segment, SEGMENT_IN_FLIGHT);
	segment->serial = ++sender->transmissions;
	segment->sent_ns = now_ns;
	sender->repair.sent++;
	sender->probe_due = false;
	if (sender->due_ns == NEVER_NS || sender->timer == TCP_TIMER_PROBE ||
	    segment->number == sender->acknowledged)
		timer_restart(sender, now_ns);
	*data = (struct tcp_data){segment->number, now_ns};
	return true;
}

/* Not if it comes too soon, or echoes an earlier time. A selective one echoes another segment's. */
static bool answers_last_copy(const struct tcp_sender *sender, const struct sent_segment *segment,
			      const struct news *news)
{
	if (!segment->resent)
		return true;
	return news->now_ns - segment->sent_ns >= sender->min_rtt_ns &&
	       (segment->number >= sender->acknowledged || news->echo_ns >= segment->sent_ns);
}

static void segment_deliver(struct tcp_sender *sender, uint64_t number, struct news *news)
{
	struct sent_segment *segment = segment_at(sender, number);
	const uint64_t rtt_ns = news->now_ns - segment->sent_ns;

	if (segment->state == SEGMENT_DELIVERED)
		return;
	segment_set_state(sender, segment, SEGMENT_DELIVERED);
	news->delivered++;
	if (!segment->resent) {
		news->first_rtt_ns = max_u64(news->first_rtt_ns, rtt_ns);
		news->last_rtt_ns = rtt_ns;
		if (number < sender->highest && sender->tolerance == 0)
			sender->tolerance = 1;
	}
	sender->highest = max_u64(sender->highest, number);
	if (segment->serial > sender->latest_serial && answers_last_copy(sender, segment, news)) {
		sender->latest_serial = segment->serial;
		sender->latest_rtt_ns = rtt_ns;
	}
}

/* Steps over what the last acknowledgement has told already. */
static uint64_t skip_known(const struct tcp_sender *sender, uint64_t number)
{
	for (size_t i = 0; i < SACK_BLOCKS; i++) {
		if (sender->known[i].first <= number && number < sender->known[i].end)
			return sender->known[i].end;
	}
	return number;
}

static struct news read_ack(struct tcp_sender *sender, uint64_t now_ns, const struct tcp_ack *ack)
{
	struct news news = {.now_ns = now_ns, .echo_ns = ack->echo_ns};

	while (sender->acknowledged < ack->next)
		segment_deliver(sender, sender->acknowledged++, &news);
	for (size_t i = SACK_BLOCKS; i-- > 0;) {
		const struct tcp_range block = ack->blocks[i];

		for (uint64_t number = max_u64(block.first, sender->acknowledged);
		     (number = skip_known(sender, number)) < block.end; number++)
			segment_deliver(sender, number, &news);
	}
	memcpy(sender->known, ack->blocks, sizeof(sender->known));
	return news;
}

static void take_rtt(struct tcp_sender *sender, const struct news *news)
{
	const double error_ns = (double)news->first_rtt_ns - sender->rtt_ns;

	sender->rtt_ns += error_ns / 8;
	sender->rtt_deviation_ns += (fabs(error_ns) - sender->rtt_deviation_ns) / 4;
	sender->min_rtt_ns = min_u64(sender->min_rtt_ns, news->last_rtt_ns);
	sender->backoffs = 0;
	if (sender->acknowledged > sender->round_end) {
		sender->round_end = sender->next;
		cubic_begin_round(&sender->cubic, news->now_ns);
	}
	cubic_take_rtt(&sender->cubic, news->now_ns, news->last_rtt_ns, sender->min_rtt_ns);
}

static void repair_begin(struct tcp_sender *sender, uint64_t now_ns, enum tcp_phase phase)
{
	if (sender->phase == TCP_OPEN) {
		sender->repair = (struct tcp_repair){.began_ns = now_ns, .before = sender->cubic};
		cubic_back_off(&sender->cubic);
		if (++sender->repairs_since > TOLERANCE_REPAIRS && sender->tolerance > 1)
			sender->tolerance = 1;
	}
	sender->repair.end = sender->next;
	sender->phase = phase;
}

static void repair_undo(struct tcp_sender *sender)
{
	const double window = fmax(sender->cubic.window, sender->repair.before.window);

	for (uint64_t number = sender->acknowledged; sender->lost > 0; number++) {
		if (segment_at(sender, number)->state == SEGMENT_LOST)
			segment_set_state(sender, segment_at(sender, number), SEGMENT_IN_FLIGHT);
	}
	sender->cubic = sender->repair.before;
	sender->cubic.window = window;
	sender->repair.resent = 0;
	sender->phase = TCP_OPEN;
}

static void take_duplicate(struct tcp_sender *sender, uint64_t now_ns)
{
	if ((double)(now_ns - sender->tolerated_at_ns) > sender->rtt_ns) {
		sender->tolerance++;
		sender->tolerated_at_ns = now_ns;
		sender->repairs_since = 0;
	}
	if (sender->repair.resent > 0 && --sender->repair.resent == 0)
		repair_undo(sender);
}

/* After `acknowledged` has risen. */
static void repair_advance(struct tcp_sender *sender, const struct tcp_ack *ack)
{
	const bool over = sender->acknowledged >= sender->repair.end;

	if (ack->echo_ns >= sender->repair.began_ns)
		sender->repair.began_ns = 0; /* a copy was needed */
	else if (over || sender->phase == TCP_TIMED_OUT)
		repair_undo(sender);
	if (!over)
		return;
	if (sender->phase == TCP_RECOVERING)
		sender->cubic.window = sender->cubic.threshold;
	sender->phase = TCP_OPEN;
}

static uint64_t reordering_window_ns(const struct tcp_sender *sender)
{
	if (sender->tolerance == 0 &&
	    (sender->phase != TCP_OPEN || count_sacked(sender) >= DUPLICATE_THRESHOLD))
		return 0;
	return min_u64(sender->min_rtt_ns / 4 * max_u64(sender->tolerance, 1),
		       (uint64_t)sender->rtt_ns);
}

/* A segment is lost if a later one has been delivered, and it is overdue. True if any is. */
static bool find_losses(struct tcp_sender *sender, uint64_t now_ns)
{
	const uint64_t patience_ns = sender->latest_rtt_ns + reordering_window_ns(sender);
	const uint64_t lost = sender->lost;
	struct sent_segment *segment;

	while ((segment = sender->oldest) && segment->serial < sender->latest_serial) {
		if (segment->sent_ns + patience_ns > now_ns) {
			timer_set(sender, TCP_TIMER_REORDERING, segment->sent_ns + patience_ns);
			break;
		}
		segment_set_state(sender, segment, SEGMENT_LOST);
	}
	if (sender->lost > 0 && sender->phase == TCP_OPEN)
		repair_begin(sender, now_ns, TCP_RECOVERING);
	return sender->lost > lost;
}

/* Sends in proportion to what is delivered, so as to end the recovery at the threshold. */
static void reduce_window(struct tcp_sender *sender, uint64_t delivered, bool going_well)
{
	struct tcp_repair *repair = &sender->repair;
	const double room = sender->cubic.threshold - (double)sender->in_flight;
	const double sent = (double)repair->sent;

	repair->delivered += delivered;

	const double all = (double)repair->delivered;
	const double allowed =
		room < 0 ? ceil(all * sender->cubic.threshold / repair->before.window) - sent
			 : fmin(room, fmax(all - sent, (double)delivered) + going_well);

	sender->cubic.window = (double)sender->in_flight + fmax(allowed, sent == 0);
}

/* As in Linux, the window does not grow while the application leaves half of it unused. */
static bool window_may_grow(const struct tcp_sender *sender, uint64_t delivered)
{
	const bool starved = sender->written < sender->total && sender->next == sender->written;

	return sender->cubic.window <
	       (starved ? 2 * (double)(sender->in_flight + delivered) : SEND_BUFFER);
}

void tcp_sender_take(struct tcp_sender *sender, uint64_t now_ns, const struct tcp_ack *ack)
{
	const bool advanced = ack->next > sender->acknowledged;
	const struct news news = read_ack(sender, now_ns, ack);

	if (news.last_rtt_ns > 0)
		take_rtt(sender, &news);
	if (ack->duplicate)
		take_duplicate(sender, now_ns);
	if (advanced && sender->phase != TCP_OPEN)
		repair_advance(sender, ack);
	sender->probed &= !advanced;
	if (advanced || sender->timer != TCP_TIMER_RETRANSMISSION)
		timer_restart(sender, now_ns);

	const bool losing = find_losses(sender, now_ns);

	if (sender->phase == TCP_RECOVERING)
		reduce_window(sender, news.delivered, advanced && !losing);
	else if ((advanced || sender->tolerance > 0) && window_may_grow(sender, news.delivered))
		cubic_grow(&sender->cubic, now_ns, news.delivered, sender->min_rtt_ns);
}

static void time_out(struct tcp_sender *sender, uint64_t now_ns)
{
	repair_begin(sender, now_ns, TCP_TIMED_OUT);
	cubic_collapse(&sender->cubic);
	while (sender->oldest)
		segment_set_state(sender, sender->oldest, SEGMENT_LOST);
	sender->backoffs++;
}

void tcp_sender_expire(struct tcp_sender *sender, uint64_t now_ns)
{
	const enum tcp_timer timer = sender->timer;

	if (timer == TCP_TIMER_RETRANSMISSION)
		time_out(sender, now_ns);
	else if (timer == TCP_TIMER_PROBE)
		sender->probed = sender->probe_due = true;
	timer_restart(sender, now_ns);
	if (timer == TCP_TIMER_REORDERING && find_losses(sender, now_ns) &&
	    sender->phase == TCP_RECOVERING)
		reduce_window(sender, 0, false);
}
