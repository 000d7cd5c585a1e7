/* Opens the connections of each demand, and measures what they achieve. */
#include "sim/tcp/demands.h"

#include <math.h>
#include <stdlib.h>

#include "network/model/arrivals.h"
#include "sim/tcp/connection.h"

#define IPV6_EXTRA_BYTES 20
#define PATIENCE_NS (5 * SECOND_NS)
#define PATIENCE_STEP_NS (100 * MILLISECOND_NS)

struct tcp_demand {
	struct tcp_demands *all;
	const struct network_demand *demand;
	struct stream *data;
	struct stream acks;
	uint64_t random;
	struct arrivals arrivals;
	struct arrival next;
	struct finish_times times;
};

struct session {
	struct connection connection;
	size_t place; /* in tcp_demands.sessions */
	struct tcp_demand *demand;
	uint64_t measured_bytes;
};

struct tcp_demands {
	struct world *world;
	struct tcp_demand *demands; /* by the network's numbers; those of UDP stay zeroed */
	struct session **sessions;  /* those that have yet to close */
	size_t session_count;
	uint64_t start_ns;
	uint64_t measure_from_ns;
	bool concluding;
	uint64_t awaited; /* measured transfers that have yet to finish */
	struct finish_times times;
};

/* Over flows that never end. */
struct goodput {
	double flows;
	double sum_bps;
	double sum_squares;
};

static bool session_is_timed(const struct session *session)
{
	return session->connection.bytes != TCP_ENDLESS &&
	       session->connection.opened_ns >= session->demand->all->measure_from_ns;
}

static void session_record(const struct session *session, bool finished)
{
	const struct connection *connection = &session->connection;
	struct tcp_demands *all = session->demand->all;
	const uint64_t time_us = (all->world->now_ns - connection->opened_ns) / MICROSECOND_NS;

	finish_times_add(&session->demand->times, connection->bytes, time_us, finished);
	finish_times_add(&all->times, connection->bytes, time_us, finished);
	all->awaited--;
}

static void on_data(struct connection *connection, uint64_t bytes)
{
	struct session *session = (struct session *)connection;
	const struct tcp_demands *all = session->demand->all;

	if (all->world->now_ns >= all->measure_from_ns && !all->concluding)
		session->measured_bytes += bytes;
	if (connection->received_bytes == connection->bytes && session_is_timed(session))
		session_record(session, true);
}

static void session_free(struct session *session)
{
	connection_release(&session->connection);
	free(session);
}

static void on_close(struct connection *connection)
{
	struct session *session = (struct session *)connection;
	struct tcp_demands *all = session->demand->all;
	struct session *last = all->sessions[--all->session_count];

	last->place = session->place;
	all->sessions[last->place] = last;
	session_free(session);
}

static void session_open(struct tcp_demand *owner, uint64_t bytes)
{
	const struct network_demand *demand = owner->demand;
	struct tcp_demands *all = owner->all;
	struct session *session = xcalloc(1, sizeof(*session));
	struct connection *connection = &session->connection;

	connection->source.stream = owner->data;
	connection->source.node = (uint32_t)network_demand_source(all->world->network, demand);
	connection->source.flow.identity = random_next(&owner->random);
	connection->sink.stream = &owner->acks;
	connection->sink.node = (uint32_t)demand->from; /* or else the SYN will find it */
	connection->sink.flow.identity = random_next(&owner->random);
	connection->download = demand->download;
	connection->bytes = bytes;
	connection->limit_bps = demand->limit_bps;
	connection->header_bytes =
		TCP_HEADER_BYTES + (demand->family == FAMILY_IPV6 ? IPV6_EXTRA_BYTES : 0);
	connection->segment_bytes =
		demand->packet_bytes + TCP_FRAMING_BYTES - connection->header_bytes;
	connection->on_data = on_data;
	connection->on_close = on_close;
	session->demand = owner;
	session->place = all->session_count++;
	all->sessions = xreallocarray(all->sessions, all->session_count, sizeof(struct session *));
	all->sessions[session->place] = session;
	connection_open(connection);
	all->awaited += session_is_timed(session);
}

static void on_arrival(struct world *world, void *subject);

static void await_arrival(struct tcp_demand *demand)
{
	demand->next = arrivals_next(&demand->arrivals);
	if (demand->next.at_us < (NEVER_NS - demand->all->start_ns) / MICROSECOND_NS)
		agenda_add(&demand->all->world->agenda,
			   (struct agenda_entry){.at_ns = demand->all->start_ns +
							  demand->next.at_us * MICROSECOND_NS,
						 .action = on_arrival,
						 .subject = demand});
}

static void on_arrival(struct world *world, void *subject)
{
	struct tcp_demand *demand = subject;

	(void)world;
	if (demand->all->concluding)
		return;
	session_open(demand, demand->next.bytes);
	await_arrival(demand);
}

static void on_start(struct world *world, void *subject)
{
	struct tcp_demand *demand = subject;

	(void)world;
	for (uint32_t i = 0; i < demand->demand->flows && !demand->all->concluding; i++)
		session_open(demand, TCP_ENDLESS);
}

static void demand_start(struct tcp_demands *all, size_t index, struct stream *data)
{
	struct world *world = all->world;
	const struct network_demand *demand = &world->network->demands[index];
	struct tcp_demand *own = &all->demands[index];

	data->framing_bytes = TCP_FRAMING_BYTES;
	data->on_end = connection_take;
	*own = (struct tcp_demand){
		.all = all,
		.demand = demand,
		.data = data,
		.acks = *data,
		.random = hash_pair(world->options.seed, index),
	};
	own->acks.prefix = world_site_prefix(world, network_demand_source(world->network, demand));
	own->acks.mean_bytes = TCP_HEADER_BYTES;
	if (demand->kind == TRAFFIC_TRANSFERS) {
		own->arrivals = arrivals_start(world->network, index, world->options.seed);
		await_arrival(own);
		return;
	}
	if (demand->start_us == 0)
		on_start(world, own);
	else
		agenda_add(&world->agenda,
			   (struct agenda_entry){.at_ns = world->now_ns +
							  demand->start_us * MICROSECOND_NS,
						 .action = on_start,
						 .subject = own});
}

struct tcp_demands *tcp_demands_start(struct forwarder *forwarder, struct stream *streams,
				      uint64_t measure_from_us)
{
	struct world *world = forwarder->world;
	struct tcp_demands *all = xcalloc(1, sizeof(*all));

	*all = (struct tcp_demands){
		.world = world,
		.demands = xcalloc(world->network->demand_count, sizeof(*all->demands)),
		.start_ns = world->now_ns,
		.measure_from_ns = world->now_ns + measure_from_us * MICROSECOND_NS,
	};
	for (size_t i = 0; i < world->network->demand_count; i++) {
		if (demand_is_tcp(&world->network->demands[i]))
			demand_start(all, i, &streams[i]);
	}
	return all;
}

static void goodput_add(struct goodput *goodput, double rate_bps)
{
	goodput->flows++;
	goodput->sum_bps += rate_bps;
	goodput->sum_squares += rate_bps * rate_bps;
}

static struct tcp_figures figures_of(struct finish_times *times, const struct goodput *goodput)
{
	return (struct tcp_figures){
		.finish = finish_times_summary(times),
		.goodput_bps = goodput->flows > 0 ? goodput->sum_bps : NAN,
		.jain_index = goodput->sum_bps > 0 ? goodput->sum_bps * goodput->sum_bps /
							     (goodput->flows * goodput->sum_squares)
						   : NAN,
	};
}

void tcp_demands_conclude(struct tcp_demands *all, struct tcp_figures *total,
			  struct tcp_figures *by_demand)
{
	struct world *world = all->world;
	const uint64_t end_ns = world->now_ns;
	const double seconds = (double)(end_ns - all->measure_from_ns) / SECOND_NS;
	struct goodput *goodputs = xcalloc(world->network->demand_count, sizeof(*goodputs));
	struct goodput goodput = {0};

	all->concluding = true;
	while (all->awaited > 0 && world->now_ns < end_ns + PATIENCE_NS)
		world_run_until(world, world->now_ns + PATIENCE_STEP_NS);
	for (size_t i = 0; i < all->session_count; i++) {
		const struct session *session = all->sessions[i];
		const struct connection *connection = &session->connection;
		const double rate_bps = (double)session->measured_bytes * 8 / seconds;

		if (connection->bytes == TCP_ENDLESS) {
			goodput_add(&goodputs[session->demand - all->demands], rate_bps);
			goodput_add(&goodput, rate_bps);
		} else if (connection->received_bytes < connection->bytes &&
			   session_is_timed(session)) {
			session_record(session, false);
		}
	}
	for (size_t i = 0; i < world->network->demand_count; i++)
		by_demand[i] = figures_of(&all->demands[i].times, &goodputs[i]);
	*total = figures_of(&all->times, &goodput);
	free(goodputs);
}

void tcp_demands_free(struct tcp_demands *all)
{
	for (size_t i = 0; i < all->session_count; i++)
		session_free(all->sessions[i]);
	free(all->sessions);
	for (size_t i = 0; i < all->world->network->demand_count; i++)
		finish_times_free(&all->demands[i].times);
	finish_times_free(&all->times);
	free(all->demands);
	free(all);
}
