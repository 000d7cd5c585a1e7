/* Delay, defects and traces. This stands in for netem, which many kernels are built without. */
#include "lab/hosts/relay.h"

#include <arpa/inet.h>
#include <err.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <linux/virtio_net.h>
#include <poll.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "lab/lab.h"
#include "lab/traffic/capture.h"
#include "lib/draw.h"

#define SLOT_BYTES 2048
#define RING_BYTES ((size_t)8 << 20)
#define PROTOCOL_COUNT 3
/* The longest sleep without reading frames, so that rings do not fill and settings apply soon. */
#define DOZE_US (2 * MILLISECOND_US)
/* A wake-up costs more than a frame, so on busy links they are at least this far apart. */
#define TICK_US 200

/* In memory that the lab and the relay share. */
struct relay {
	_Atomic uint64_t carried;
	_Atomic uint64_t late;
	_Atomic uint64_t missed;
	_Atomic uint64_t begun_us; /* 0: not yet */
	_Atomic uint64_t changes;
	atomic_flag lock; /* of the settings */
	struct {
		struct relay_setting setting;
		_Atomic uint32_t overflows;
	} ends[];
};

struct held_frame {
	struct held_frame *next;
	uint64_t due_us;
	unsigned ifindex;
	size_t size;
	uint8_t bytes[]; /* the offload header, which keeps checksums right, then the frame */
};

/* Only the first frame of a direction is ever sent, so none is reordered. */
struct direction {
	struct relay_setting setting;
	struct trace_queue queue;
	struct policer policer;
	struct held_frame *first;
	struct held_frame *last;
};

struct relay_process {
	struct relay *shared;
	const struct network *network;
	struct capture captures[PROTOCOL_COUNT];
	struct direction *directions;
	size_t end_count;
	uint64_t random;
	uint64_t changes;
	bool begun;
	uint64_t origin_us; /* of traces: the relay's own start, until the demands' */
	uint64_t doze_us;
};

static void settings_lock(struct relay *relay)
{
	while (atomic_flag_test_and_set(&relay->lock))
		sched_yield();
}

static void relay_refresh(struct relay_process *relay)
{
	struct relay *shared = relay->shared;

	if (!relay->begun && shared->begun_us != 0) {
		relay->begun = true;
		relay->origin_us = shared->begun_us;
		for (size_t end = 0; end < relay->end_count; end++)
			relay->directions[end].queue.spent_bytes = 0;
	}
	if (relay->changes == shared->changes)
		return;
	settings_lock(shared);
	relay->changes = shared->changes;
	relay->doze_us = DOZE_US;
	for (size_t end = 0; end < relay->end_count; end++) {
		const struct relay_setting *setting = &shared->ends[end].setting;

		relay->directions[end].setting = *setting;
		if (setting->carried)
			relay->doze_us = min_u64(relay->doze_us, setting->delay_us);
	}
	atomic_flag_clear(&shared->lock);
}

static uint64_t time_since(uint64_t from_us, uint64_t at_us)
{
	return at_us - min_u64(at_us, from_us);
}

/* When the frame leaves the queue of a trace, if there is one. NEVER_US if that is full. */
static uint64_t relay_queue(const struct relay_process *relay, size_t end, uint64_t at_us,
			    uint32_t ip_bytes)
{
	struct trace_queue *queue = &relay->directions[end].queue;
	const uint64_t trace_us =
		relay->network->links[end / 2].trace_start_us + time_since(relay->origin_us, at_us);
	const uint64_t leaves_us =
		queue->trace ? trace_queue_add(queue, trace_us, ip_bytes) : trace_us;

	if (leaves_us != NEVER_US)
		return at_us + (leaves_us - trace_us);
	relay->shared->ends[end].overflows++;
	return NEVER_US;
}

/* When the frame reaches the far end, or NEVER_US if it is lost. */
static uint64_t relay_fate(struct relay_process *relay, size_t end, const struct frame *frame)
{
	const struct relay_setting *setting = &relay->directions[end].setting;
	const struct defects *defects = &setting->defects;
	const uint32_t ip_bytes = (uint32_t)max_u64(frame->wire_size - ETH_HLEN, 1);
	const uint64_t sent_us = relay_queue(relay, end, frame->at_us, ip_bytes);
	const uint64_t flap_from_us = max_u64(setting->flap_from_us, relay->origin_us);

	if (sent_us == NEVER_US ||
	    policer_drops(&relay->directions[end].policer, defects, sent_us,
			  (uint32_t)frame->wire_size) ||
	    defects_drop(defects, ip_bytes, &relay->random) ||
	    (relay->begun && flap_is_silent(&defects->flap, time_since(flap_from_us, sent_us))) ||
	    (frame_is_control(frame) && draw_chance(&relay->random, setting->control_loss)))
		return NEVER_US;
	return sent_us + setting->delay_us + defects_draw_jitter_us(defects, &relay->random);
}

static void relay_hold(struct relay_process *relay, const struct frame *frame)
{
	size_t end = ifindex_end(frame->ifindex);
	enum part part = frame->ifindex % PART_STRIDE;

	/* A bridge passes up a copy of each multicast frame that it has forwarded. */
	if (end >= relay->end_count || (part != PART_PORT && part != PART_LINE))
		return;
	uint64_t due_us = relay_fate(relay, end, frame);
	if (due_us == NEVER_US)
		return;
	if (frame->size < frame->wire_size) {
		relay->shared->missed++;
		return;
	}

	struct direction *direction = &relay->directions[end];
	size_t size = sizeof(struct virtio_net_hdr) + frame->size;
	struct held_frame *held = xcalloc(1, sizeof(*held) + size);
	held->due_us = direction->first ? max_u64(due_us, direction->last->due_us) : due_us;
	held->ifindex = end_ifindex(end ^ 1, part);
	held->size = size;
	memcpy(held->bytes, frame->bytes - sizeof(struct virtio_net_hdr), size);
	if (direction->first)
		direction->last->next = held;
	else
		direction->first = held;
	direction->last = held;
}

/* Sends what is due, and returns when the next frame will be. */
static uint64_t relay_release(const struct relay_process *relay, struct direction *direction,
			      uint64_t now_us)
{
	while (direction->first && direction->first->due_us <= now_us) {
		struct held_frame *held = direction->first;
		struct sockaddr_ll to = {.sll_family = AF_PACKET,
					 .sll_ifindex = (int)held->ifindex};

		/* This fails on a link that has gone down, which loses its frames in flight. */
		sendto(relay->captures[0].fd, held->bytes, held->size, MSG_DONTWAIT,
		       (struct sockaddr *)&to, sizeof(to));
		relay->shared->carried++;
		if (now_us > held->due_us + RELAY_LATE_US)
			relay->shared->late++;
		direction->first = held->next;
		free(held);
	}
	return direction->first ? direction->first->due_us : NEVER_US;
}

static void relay_step(struct relay_process *relay)
{
	struct pollfd waits[PROTOCOL_COUNT];
	uint64_t next_us = NEVER_US;
	uint64_t read_us = clock_us();
	struct frame frame;

	relay_refresh(relay);
	for (size_t i = 0; i < PROTOCOL_COUNT; i++) {
		size_t count = 0;

		for (; capture_read(&relay->captures[i], &frame); count++)
			relay_hold(relay, &frame);
		if (count >= relay->captures[i].slot_count / 2)
			relay->shared->missed += capture_missed(&relay->captures[i]);
		waits[i] = (struct pollfd){.fd = relay->captures[i].fd, .events = POLLIN};
	}
	uint64_t now_us = clock_us();
	for (size_t end = 0; end < relay->end_count; end++)
		next_us = min_u64(next_us, relay_release(relay, &relay->directions[end], now_us));

	/*
	 * Frames have kernel timestamps, so sleep through arrivals that cannot be due before
	 * next_us.
	 */
	bool dozing = next_us <= read_us + relay->doze_us;
	uint64_t wait_us =
		time_since(clock_us(), dozing ? max_u64(next_us, read_us + TICK_US) : next_us);
	struct timespec wait = {(time_t)(wait_us / SECOND_US), (long)(wait_us % SECOND_US) * 1000};
	ppoll(waits, dozing ? 0 : PROTOCOL_COUNT, next_us == NEVER_US ? NULL : &wait, NULL);
}

static _Noreturn void relay_main(struct relay *shared, const struct network *network, uint64_t seed,
				 int ready)
{
	/* A socket for one protocol gets only the frames that no bridge has taken. */
	static const uint16_t protocols[PROTOCOL_COUNT] = {ETH_P_IP, ETH_P_IPV6, ETH_P_ARP};
	struct relay_process relay = {.shared = shared,
				      .network = network,
				      .end_count = 2 * network->link_count,
				      .random = seed,
				      .origin_us = clock_us()};

	process_be_punctual();
	relay.directions = xcalloc(relay.end_count, sizeof(*relay.directions));
	for (size_t end = 0; end < relay.end_count; end++) {
		const struct network_link *link = &network->links[end / 2];

		relay.directions[end].queue = (struct trace_queue){
			.trace = link->traces[end % 2],
			.limit_bytes = (uint64_t)((double)link->bandwidth_bps[end % 2] / 8 *
						  (double)link->buffer_us / SECOND_US)};
	}
	for (size_t i = 0; i < PROTOCOL_COUNT; i++)
		capture_open(&relay.captures[i], &(struct capture_options){.netns = NETNS_HOME,
									   .protocol = protocols[i],
									   .slot_bytes = SLOT_BYTES,
									   .ring_bytes = RING_BYTES,
									   .offload_header = true});
	dup2(STDOUT_FILENO, STDERR_FILENO);
	if (write(ready, "", 1) < 0)
		_exit(1);
	for (;;)
		relay_step(&relay);
}

struct relay *relay_start(const struct network *network, uint64_t seed)
{
	struct relay *relay =
		memory_shared(sizeof(*relay) + 2 * network->link_count * sizeof(relay->ends[0]));
	int ready[2];
	char byte;

	if (pipe(ready) < 0)
		err(1, "cannot start the relay");
	atomic_flag_clear(&relay->lock);
	if (process_fork(NETNS_HOME, NULL) == 0)
		relay_main(relay, network, seed, ready[1]);
	close(ready[1]);
	if (read(ready[0], &byte, 1) != 1)
		errx(1, "the relay did not start");
	close(ready[0]);
	return relay;
}

void relay_set(struct relay *relay, size_t end, const struct relay_setting *setting)
{
	settings_lock(relay);
	relay->ends[end].setting = *setting;
	relay->changes++;
	atomic_flag_clear(&relay->lock);
}

void relay_begin(struct relay *relay, uint64_t at_us)
{
	uint64_t not_yet = 0;

	atomic_compare_exchange_strong(&relay->begun_us, &not_yet, at_us);
}

uint32_t relay_overflows(const struct relay *relay, size_t end)
{
	return relay->ends[end].overflows;
}

struct relay_counts relay_count(const struct relay *relay)
{
	return (struct relay_counts){relay->carried, relay->late, relay->missed};
}
