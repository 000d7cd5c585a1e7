/* Measures the exits: reads their counters, and sends the echoes that show queues and failures. */

#include "proto/uplink/internal.h"

/* Counters are read, and the exits chosen again, about once in a round trip under load. */
#define BUSY_TICK_US ROUND_TRIP_MIN_US
/* Often enough to send the echoes of a search. */
#define IDLE_TICK_US SEARCH_INTERVAL_US
/* Connection counts only feed an average over many seconds. */
#define COUNT_INTERVAL_US SECOND_US
/* An active flow sends something in each round trip, or within this if that is shorter. */
#define FLOW_WINDOW_MIN_US 30000.0
/* We do not see a gateway's downloads. While it gets connections, it is probed as at this load. */
#define GATEWAY_LOAD_BPS 1e6

static double exit_load_bps(const struct exit *exit, uint64_t now_us)
{
	if (exit->settings != NULL)
		return rates_load_bps(&exit->rates);
	return now_us < exit->used_at_us + 2 * COUNT_INTERVAL_US ? GATEWAY_LOAD_BPS : 0;
}

static void uplink_sample(const struct exits *exits, struct exit *exit, uint64_t now_us)
{
	uint64_t bytes[DIRECTIONS] = {0};
	unsigned flows[DIRECTIONS] = {0};
	double window_us = FLOW_WINDOW_MIN_US;

	if (exit->link.ifindex != 0 && !exits->ops->read_bytes(exits->context, exit, bytes))
		return;
	for (size_t i = 0; i < FAMILIES; i++) {
		const struct health *health = &exit->paths[i].health;

		if (health->liveness.state == LIVENESS_UP)
			window_us = fmax(window_us, health_delay(health)->last_round_trip_us);
	}
	for (size_t i = 0; !rates_are_idle(&exit->rates) && i < DIRECTIONS; i++)
		flows[i] = exits->ops->count_flows(exits->context, exit, i, (uint64_t)window_us);
	rates_sample(&exit->rates, bytes, flows, now_us);
}

static void connections_count(struct exits *exits, uint64_t now_us)
{
	struct connection_size more = {0};

	for (size_t i = 0; i < exits->count; i++) {
		struct exit *exit = exits->list[i];
		const uint64_t total = exits->ops->count_connections(exits->context, exit);
		/* A counter that has gone back has started again from 0. */
		const uint64_t fresh = total >= exit->counted_connections
					       ? total - exit->counted_connections
					       : total;

		exit->counted_connections = total;
		exit->connections += fresh;
		if (fresh > 0)
			exit->used_at_us = now_us;
		more.connections += exits->counted_at_us != 0 ? (double)fresh : 0;
		for (size_t j = 0; j < DIRECTIONS; j++) {
			struct rate *rate = &exit->rates.directions[j];

			more.bytes[j] += load_rate_bps(&rate->load, exits->counted_at_us, now_us) /
					 8 * COUNT_INTERVAL_US / SECOND_US;
			more.large_flows += rate->started;
			rate->started = 0;
		}
	}
	connection_size_add(&exits->size, &more);
	exits->counted_at_us = now_us;
}

/* Whether an exit of a lower admin rank works, so that this one will not be needed at once. */
static bool path_is_standby(const struct exits *exits, const struct exit *exit, size_t family,
			    uint64_t now_us)
{
	for (size_t i = 0; i < exits->count; i++) {
		const struct exit *other = exits->list[i];

		if (other->paths[family].status == PATH_WORKING &&
		    other->paths[family].admin_rank < exit->paths[family].admin_rank &&
		    (other->settings != NULL || exit->settings == NULL) &&
		    health_is_prompt(path_health(other, family), now_us))
			return true;
	}
	return !path_exists(exit, family);
}

static void path_send_echoes(const struct exits *exits, struct exit *exit, size_t family,
			     uint64_t now_us)
{
	struct exit_path *path = &exit->paths[family];
	const unsigned hosts = health_choose(&path->health, now_us);
	struct icmp_echo echo = {.ifindex = exit->link.ifindex,
				 .id = (uint16_t)(exits->echo_id + exit->number)};

	if (exit->settings == NULL)
		echo.local = tunnel_address(exits->router_id, FAMILY_NONE);
	for (size_t i = 0; i < path->health.host_count; i++) {
		if (!(hosts >> i & 1))
			continue;
		echo.remote = path->hosts[i];
		echo.sequence = health_ask(&path->health, i, now_us);
		exits->ops->send_echo(exits->context, exit, &echo);
	}
}

static uint64_t path_run(const struct exits *exits, struct exit *exit, size_t family,
			 uint64_t now_us)
{
	struct health *health = &exit->paths[family].health;
	const struct exit_path *other = &exit->paths[!family];
	const struct health_demand demand = {
		.load_bps = exit_load_bps(exit, now_us),
		.standby =
			path_is_standby(exits, exit, family, now_us) &&
			(!other->shares_probes || path_is_standby(exits, exit, !family, now_us))};

	if (!exit->link.routed[family])
		health_fail(health, now_us);
	if (!exit->link.routed[family] || exit->paths[family].shares_probes)
		return NEVER_US;

	/* If the other family's echoes get through, congestion does not explain the silence. */
	const bool other_answers = other->health.host_count > 0 &&
				   other->health.proven_at_us > health->liveness.asked_at_us;

	health_judge(health, rates_are_full(&exit->rates) && !other_answers, now_us);
	if (health_due_at_us(health, demand) <= now_us)
		path_send_echoes(exits, exit, family, now_us);
	return health_due_at_us(health, demand);
}

uint64_t probes_run(struct exits *exits, uint64_t now_us)
{
	uint64_t due_at_us = now_us + IDLE_TICK_US;

	for (size_t i = 0; i < exits->count; i++) {
		struct exit *exit = exits->list[i];

		if (exit->settings != NULL)
			uplink_sample(exits, exit, now_us);
		if (exit->settings != NULL ? !rates_are_idle(&exit->rates)
					   : exit_load_bps(exit, now_us) > 0)
			due_at_us = min_u64(due_at_us, now_us + BUSY_TICK_US);
		for (size_t family = 0; family < FAMILIES; family++)
			due_at_us = min_u64(due_at_us, path_run(exits, exit, family, now_us));
	}
	if (now_us >= exits->counted_at_us + COUNT_INTERVAL_US)
		connections_count(exits, now_us);
	return due_at_us;
}

static void reply_take(struct exit *exit, struct health *health, size_t host, uint16_t sequence,
		       uint64_t now_us)
{
	const uint64_t sent_at_us = health->echoes[sequence % ECHOES_REMEMBERED].sent_at_us;
	const bool uplink = exit->settings != NULL;
	const enum load_level level = uplink ? rates_level(&exit->rates, sent_at_us) : LOAD_UNKNOWN;
	struct delay *delay = &health->delays[host];
	const double base_us = delay->known ? delay->round_trip_us : INFINITY;

	if (!health_answer(health, host, sequence, level, now_us) || !uplink)
		return;
	/* What looked like a queue was a longer path, so no rate follows from it. */
	for (size_t i = 0; delay->round_trip_us > base_us + RISE_MIN_US && i < DIRECTIONS; i++)
		capacity_retract(&exit->rates.directions[i].capacity);
	if (!rates_echo(&exit->rates,
			(struct echo_timing){sent_at_us, now_us,
					     fmax(delay->queue_us - delay->jitter_us, 0)},
			delay->jitter_us))
		delay_rebase(delay);
}

void exits_receive(struct exits *exits, const struct icmp_echo *reply, uint64_t now_us)
{
	for (size_t i = 0; i < exits->count; i++) {
		struct exit *exit = exits->list[i];
		struct exit_path *path = &exit->paths[family_index(reply->remote.family)];
		const bool uplink = exit->settings != NULL;

		/* An uplink's reply must come back over it. A gateway's takes any path. */
		if (uplink && reply->ifindex != exit->link.ifindex)
			continue;
		if (uplink && reply->id == exits->source_echo_id + exit->number)
			sources_receive(exits, exit, reply);
		if (reply->id != exits->echo_id + exit->number)
			continue;
		for (size_t host = 0; host < path->health.host_count; host++)
			if (address_equal(&path->hosts[host], &reply->remote))
				reply_take(exit, &path->health, host, reply->sequence, now_us);
	}
}
