/* Probes: counts at both ends of a link as one packet passes, and so what it delivers and loses. */
#include "proto/measure/probe.h"

#include "proto/measure/link.h"

/* A sound link is probed after this many packets, among which a loss of 1% shows. */
#define PACKETS_PER_PROBE 100
/* A probe takes the place of a hello, and so adds less than this part of the link. */
#define PROBE_BUDGET 0.004
#define PROBE_BITS (170 * 8)

/* A shorter interval is mostly timing error, and a longer one mixes idle time into the rate. */
#define SPAN_MIN_US 30000
#define SPAN_MAX_US 5000000
/* A queue in our own qdisc shows a lower capacity only if it drains below this part of ours. */
#define SHORTFALL 0.85

/* Among fewer packets, one that is counted a report late looks like loss. */
#define PACKETS_MIN 50

/* Either end may read its counters this much before or after the probe passes. */
#define COUNT_SKEW_US 20e3
/* The part of an unexplained surplus of packets that is carried over to the next count. */
#define SURPLUS_KEPT 0.8
/* Two drivers may count a packet's size differently, by at most all of its headers. */
#define HEADER_BYTES 100

/* Whether the link shows signs of a limit or of loss, and is therefore probed in every round. */
static bool is_suspect(const struct link *link)
{
	return link->capacity.learnt_bps > 0 || link->timed_queue_us > 0 ||
	       loss_is_suspected(&link->loss) || !link_has_ceiling(link) ||
	       (link->load->standing_bytes > 0 && link->state.utilization < SHORTFALL);
}

bool probe_end_round(struct link *link, uint64_t now_us, double span_s, bool listens)
{
	struct probes *probes = &link->probes;
	const struct load *load = link->load;
	const uint64_t pause_us = now_us - probes->probed_at_us;

	if (!load->busy) {
		probes->overflows = false;
		capacity_update(&link->capacity, &(struct delivery){.span_s = span_s},
				link_limit_bps(link));
		return false;
	}

	const bool due = is_suspect(link) || pause_us >= PROBE_PAUSE_MAX_US ||
			 load->data_packets - probes->probed_packets >= PACKETS_PER_PROBE;

	if (!listens || !due || pause_us < link_budget_us(link, PROBE_BITS, PROBE_BUDGET))
		return false;
	probes->probed_at_us = now_us;
	probes->probed_packets = load->data_packets;
	return true;
}

void probe_count_departure(struct link *link, uint64_t now_us, uint32_t sequence,
			   struct link_counters counters)
{
	struct probes *probes = &link->probes;

	probes->sent[probes->next] = (struct probe){
		.sequence = sequence,
		.sent_packets = (uint32_t)counters.sent_packets,
		.sent_bytes = counters.sent_bytes,
		.backlog_bytes = counters.backlog_bytes,
		.sent_at_us = now_us,
	};
	probes->next = (probes->next + 1) % PROBES_KEPT;
}

/* What waits in the qdisc leaves ahead of the probe. */
static double bytes_ahead(const struct probe *probe)
{
	return (double)(probe->sent_bytes + probe->backlog_bytes);
}

/* The queue that the last timed packet met. Our qdisc's counts only if it drains too slowly. */
static double bottleneck_queue_us(const struct link *link)
{
	const struct load *load = link->load;

	if (load->sent_bps > SHORTFALL * link_limit_bps(link))
		return link->timed_queue_us;
	return link->timed_queue_us + load->standing_bytes * 8e6 / fmax(load->sent_bps, 1);
}

/*
 * Returns the part of `missing` that timing errors, the credit, cannot explain. A host that stalls
 * reads its counter late, and the extra packets are missing from its next count, so a surplus adds
 * to the credit. A surplus that comes from other senders is never used up, and so it fades.
 */
static double credit_draw(double *credit, double missing, double usual)
{
	const double held = *credit;
	const double kept = usual + SURPLUS_KEPT * fmax(held - usual, 0) + fmax(-missing, 0);

	*credit = clamp(held - missing, 0, kept);
	return fmax(missing - held, 0);
}

/*
 * One end may count headers that the other does not, which looks like lost bytes, or merge
 * segments, which looks like lost packets. Real loss takes both packets and payload.
 */
static double packets_lost(struct link *link, const struct probe *departure,
			   const struct receipt *arrival, double unsure)
{
	struct probes *probes = &link->probes;
	const double packets = departure->sent_packets - probes->counted_departure.sent_packets;
	const double bytes = (double)(departure->sent_bytes - probes->counted_departure.sent_bytes);
	const double missing_packets =
		packets - (arrival->packets - probes->counted_arrival.packets);
	const double missing_bytes = bytes -
				     (double)(arrival->bytes - probes->counted_arrival.bytes) -
				     HEADER_BYTES * missing_packets;

	/* The timing error of the first count is unknown, so it only sets the credit. */
	if (!probes->has_credit) {
		probes->has_credit = true;
		probes->credit_packets = unsure * packets + fmax(-missing_packets, 0);
		probes->credit_bytes = unsure * bytes + fmax(-missing_bytes, 0);
		return 0;
	}
	return fmin(credit_draw(&probes->credit_packets, missing_packets, unsure * packets + 2),
		    credit_draw(&probes->credit_bytes, missing_bytes, unsure * bytes) /
			    fmax(bytes / packets - HEADER_BYTES, HEADER_BYTES));
}

/* Returns the number of packets lost between two probes, and tells `delivery` of a policer. */
static double data_count(struct link *link, const struct probe *departure,
			 const struct receipt *arrival, struct delivery *delivery)
{
	const struct probe *first = &link->probes.counted_departure;
	const double bytes = (double)(departure->sent_bytes - first->sent_bytes);
	const double span_us = arrival->clock_us - link->probes.counted_arrival.clock_us;
	const double unsure = (COUNT_SKEW_US + link->delay.jitter_us) / span_us +
			      (double)(departure->backlog_bytes + first->backlog_bytes) / bytes;
	/* A burst can overflow a hidden buffer between two probes, and neither meets the queue. */
	const double peak =
		load_peak_bps(link->load, first->sent_at_us, 1) / link->state.bandwidth_bps;
	const bool queued = (link_hides_queue(link) && peak > 0.5) ||
			    capacity_is_queue(delivery->queue_us, bytes * 8e6 / span_us);
	const double longest_us = delivery->queue_us + fmax(peak - 1, 0) * span_us;
	struct data_interval data = {.packets = departure->sent_packets - first->sent_packets,
				     .offered_bps = bytes * 8e6 / span_us,
				     .peak_bps = load_peak_bps(link->load, first->sent_at_us, 2),
				     .may_overflow =
					     queued && longest_us >= link->longest_queue_us / 2};

	data.lost = fmin(packets_lost(link, departure, arrival, unsure), data.packets);
	/* Acknowledgements that arrive say nothing of large packets. */
	if (data.lost > 0 || link->state.packet_fill >= 0.1)
		delivery->policed = loss_count_data(&link->loss, &data);
	delivery->overflowed = data.lost > 1 + 2 * data.packets * loss_fraction(&link->loss);
	return data.lost;
}

/* Packets in our qdisc may leave before the probe or after it, so a count waits until few do. */
static double loss_take(struct link *link, const struct probe *departure,
			const struct receipt *arrival, struct delivery *delivery)
{
	struct probes *probes = &link->probes;
	const struct probe *first = &probes->counted_departure;
	double lost = 0;

	if (!probes->has_count || departure->sent_packets == first->sent_packets ||
	    departure->sent_bytes <= first->sent_bytes)
		probes->has_credit = false;
	else if (departure->backlog_bytes * PACKETS_PER_PROBE >
		 departure->sent_bytes - first->sent_bytes)
		return 0;
	else
		lost = data_count(link, departure, arrival, delivery);
	probes->has_count = true;
	probes->counted_departure = *departure;
	probes->counted_arrival = *arrival;
	return lost;
}

static void delivery_take(struct link *link, const struct probe *departure,
			  const struct receipt *arrival, bool shared, double control_loss)
{
	struct probes *probes = &link->probes;
	const double span_s = (double)(arrival->clock_us - probes->arrival.clock_us) / SECOND_US;
	const double sent_bytes =
		link->load->sent_lags ? link->load->sent_bps / 8 * span_s
				      : bytes_ahead(departure) - bytes_ahead(&probes->departure);
	/* The probe itself was counted, unless the counter lags. */
	const bool counted = !shared && !link->load->last.shared && probes->arrival.bytes > 0 &&
			     arrival->bytes > probes->arrival.bytes;
	const double delivered_bytes = counted ? (double)(arrival->bytes - probes->arrival.bytes)
					       : sent_bytes * (1 - control_loss);
	struct delivery delivery = {
		.span_s = span_s,
		.queue_us = fmin(bottleneck_queue_us(link), probes->queue_us),
		.last_queue_us = bottleneck_queue_us(link),
		.jitter_us = link->delay.jitter_us,
	};

	if (sent_bytes <= 0)
		return;

	const bool countable = counted && arrival->packets != 0 && !link->load->sent_lags;
	const double lost = countable ? loss_take(link, departure, arrival, &delivery) : 0;

	probes->has_count &= countable;

	/* What random loss took had passed the bottleneck. */
	const double passed =
		fmin(delivered_bytes / sent_bytes / (1 - loss_fraction(&link->loss)), 1);

	delivery.rate_bps = fmax(delivered_bytes, passed * sent_bytes) * 8 / span_s;
	probes->overflows =
		passed < 0.99 && (lost > 0 || sent_bytes > PACKETS_MIN * link->load->packet_bytes);
	if (link->timed_at_us == departure->sent_at_us && !link->load->sent_lags &&
	    delivery.last_queue_us > 0 && !(probes->overflows && lost > 0))
		delivery.rate_bps = fmax(
			delivery.rate_bps,
			passed * load_least_rate_bps(link->load, probes->departure.sent_at_us,
						     departure->sent_at_us, departure->sent_bytes,
						     link->delay.queue_us));
	if (!capacity_update(&link->capacity, &delivery, link_limit_bps(link)))
		delay_rebase(&link->delay);
}

void probe_hear(struct link *link, const struct receipt *arrival, bool shared, double control_loss)
{
	struct probes *probes = &link->probes;
	const struct probe *departure = NULL;

	for (size_t i = 0; i < PROBES_KEPT; i++)
		if (probes->sent[i].sequence == arrival->sequence)
			departure = &probes->sent[i];
	if (departure == NULL)
		return;

	const uint32_t span_us = arrival->clock_us - probes->arrival.clock_us;

	if (probes->has_report &&
	    (!serial_after(arrival->sequence, probes->arrival.sequence) || span_us < SPAN_MIN_US))
		return;
	if (probes->has_report && span_us < SPAN_MAX_US)
		delivery_take(link, departure, arrival, shared, control_loss);
	else
		probes->has_count = false;
	probes->has_report = true;
	probes->departure = *departure;
	probes->arrival = *arrival;
	probes->queue_us = bottleneck_queue_us(link);
}
