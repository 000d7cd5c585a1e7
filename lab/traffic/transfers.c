/*
 * Offers demands of transfers. One process is both the client and the server of every connection,
 * so that one clock times a transfer from connect() to the last byte read.
 */
#include <err.h>
#include <errno.h>
#include <netinet/tcp.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "lab/traffic/socket.h"
#include "lab/traffic/traffic.h"
#include "network/model/arrivals.h"

#define TRANSFERS_MAX 5000000
#define CHUNK_BYTES 262144
#define EVENTS_MAX 64
/* Transfers that start later than this bunch up, and no longer follow the drawn arrival times. */
#define LATE_US (50 * MILLISECOND_US)

/* In memory that the lab and the process share. Times are from the start of the demands. */
struct transfer {
	struct arrival planned;
	size_t demand;
	_Atomic uint64_t started_us; /* these two are NEVER_US until then */
	_Atomic uint64_t finished_us;
};

enum role {
	ROLE_CLIENT,
	ROLE_SERVER,
	ROLE_LISTENER,
};

struct endpoint {
	enum role role;
	int fd;
	size_t demand;
	struct connection *connection;
	uint64_t unsent_bytes; /* a client sends and then reads; a server, the reverse */
	uint64_t unread_bytes;
	uint32_t awaited;
};

struct connection {
	struct transfer *transfer; /* NULL: the port is free */
	struct endpoint ends[2];   /* by role */
};

struct service {
	struct endpoint listener;
	struct connection *connections; /* by the client's port; NULL for other kinds of demand */
	size_t next_port;
};

struct transfers {
	const struct lab *lab;
	const struct traffic_plan *plan;
	struct service *services; /* by demand */
	struct transfer *list;	  /* in order of time */
	size_t count;
	size_t finished_before; /* all before this one have finished */
	uint64_t start_us;
	int epoll;
	pid_t pid;
};

static int transfer_compare(const void *left, const void *right)
{
	const uint64_t a = ((const struct transfer *)left)->planned.at_us;
	const uint64_t b = ((const struct transfer *)right)->planned.at_us;

	return (a > b) - (a < b);
}

/* Returns their number. With no list, it only counts. */
static size_t transfers_draw(const struct transfers *all, struct transfer *list)
{
	const struct traffic_plan *plan = all->plan;
	const struct network offered = {.demands = (struct network_demand *)plan->demands,
					.demand_count = plan->demand_count,
					.events = (struct network_event *)plan->events,
					.event_count = plan->event_count};
	size_t count = 0;

	for (size_t i = 0; i < plan->demand_count; i++) {
		if (plan->demands[i].kind != TRAFFIC_TRANSFERS)
			continue;
		struct arrivals arrivals =
			arrivals_start(&offered, i, all->lab->seed + plan->serial);

		for (struct arrival next;
		     (next = arrivals_next(&arrivals)).at_us < plan->duration_us; count++) {
			if (count == TRANSFERS_MAX)
				errx(1,
				     "the lab offers at most %d transfers; lower the rate or the "
				     "duration",
				     TRANSFERS_MAX);
			if (list)
				list[count] = (struct transfer){next, i, NEVER_US, NEVER_US};
		}
	}
	return count;
}

static int socket_bound(const struct transfers *all, const struct network_demand *demand,
			size_t router, uint16_t port)
{
	const struct address host = host_address(router, demand->family);
	const union socket_address local = socket_address(&host, port);
	const int fd = netns_socket(host_netns(all->lab, router), local.any.sa_family,
				    SOCK_STREAM | SOCK_NONBLOCK, 0);
	const int on = 1;

	if (setsockopt(fd, IPPROTO_TCP, TCP_CONGESTION, demand->congestion,
		       (socklen_t)strlen(demand->congestion)) < 0)
		err(1,
		    "cannot use the congestion control '%s'; see "
		    "/proc/sys/net/ipv4/tcp_available_congestion_control",
		    demand->congestion);
	/* As web servers and clients do. With Nagle, the last segment would wait a round trip. */
	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
	setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
	if (bind(fd, &local.any, sizeof(local)) < 0)
		err(1, "cannot use TCP port %u", port);
	return fd;
}

struct transfers *transfers_prepare(const struct lab *lab, const struct traffic_plan *plan)
{
	struct transfers *all = xcalloc(1, sizeof(*all));

	*all = (struct transfers){.lab = lab, .plan = plan};
	all->services = xcalloc(plan->demand_count, sizeof(*all->services));
	all->count = transfers_draw(all, NULL);
	all->list = memory_shared((all->count + 1) * sizeof(*all->list));
	transfers_draw(all, all->list);
	qsort(all->list, all->count, sizeof(*all->list), transfer_compare);
	for (size_t i = 0; i < plan->demand_count; i++) {
		const struct network_demand *demand = &plan->demands[i];
		struct service *service = &all->services[i];

		if (demand->kind != TRAFFIC_TRANSFERS)
			continue;
		service->connections = xcalloc(TRANSFER_PORT_COUNT, sizeof(struct connection));
		service->listener = (struct endpoint){
			.role = ROLE_LISTENER,
			.demand = i,
			.fd = socket_bound(all, demand, demand->to, demand_port(plan, i))};
		if (listen(service->listener.fd, TRANSFER_PORT_COUNT) < 0)
			err(1, "cannot listen on TCP port %u", demand_port(plan, i));
	}
	return all;
}

static void endpoint_await(const struct transfers *all, struct endpoint *end, uint32_t events)
{
	struct epoll_event event = {.events = events, .data.ptr = end};
	const int change = !end->awaited ? EPOLL_CTL_ADD : events ? EPOLL_CTL_MOD : EPOLL_CTL_DEL;

	if (events != end->awaited && epoll_ctl(all->epoll, change, end->fd, &event) < 0)
		err(1, "cannot watch a connection");
	end->awaited = events;
}

static void connection_close(struct connection *connection)
{
	for (size_t role = 0; role < COUNT_OF(connection->ends); role++) {
		if (connection->ends[role].fd >= 0)
			close(connection->ends[role].fd);
		connection->ends[role].fd = -1;
	}
	connection->transfer = NULL;
}

static bool endpoint_is_reading(const struct endpoint *end)
{
	return end->unread_bytes > 0 && (end->role == ROLE_SERVER || end->unsent_bytes == 0);
}

/* False if the connection has failed. */
static bool endpoint_move_bytes(struct endpoint *end)
{
	static char chunk[CHUNK_BYTES];

	while (end->unread_bytes > 0 || end->unsent_bytes > 0) {
		const bool reading = endpoint_is_reading(end);
		uint64_t *left = reading ? &end->unread_bytes : &end->unsent_bytes;
		const size_t size = min_u64(*left, sizeof(chunk));
		const ssize_t moved = reading ? recv(end->fd, chunk, size, MSG_TRUNC)
					      : send(end->fd, chunk, size, MSG_NOSIGNAL);

		if (moved <= 0)
			return moved < 0 && errno == EAGAIN;
		*left -= (uint64_t)moved;
		if ((size_t)moved < size)
			break;
	}
	return true;
}

static void endpoint_serve(const struct transfers *all, struct endpoint *end)
{
	const bool receives =
		all->plan->demands[end->demand].download == (end->role == ROLE_CLIENT);
	struct connection *connection = end->connection;

	if (!endpoint_move_bytes(end)) {
		connection_close(connection);
	} else if (receives && end->unread_bytes == 0) {
		connection->transfer->finished_us = clock_us() - all->start_us;
		connection_close(connection);
	} else {
		endpoint_await(all, end,
			       endpoint_is_reading(end) ? EPOLLIN
			       : end->unsent_bytes	? EPOLLOUT
							: 0);
	}
}

static void connection_plan(struct connection *connection, struct transfer *transfer, bool download)
{
	const uint64_t up_bytes = download ? TRANSFER_REQUEST_BYTES : transfer->planned.bytes;
	const uint64_t down_bytes = download ? transfer->planned.bytes : 0;

	connection->transfer = transfer;
	for (enum role role = ROLE_CLIENT; role <= ROLE_SERVER; role++)
		connection->ends[role] = (struct endpoint){
			.role = role,
			.fd = -1,
			.demand = transfer->demand,
			.connection = connection,
			.unsent_bytes = role == ROLE_CLIENT ? up_bytes : down_bytes,
			.unread_bytes = role == ROLE_CLIENT ? down_bytes : up_bytes};
}

/* Ports go round in order, so that a fixed split places a seed's transfers the same each time. */
static void transfer_begin(const struct transfers *all, struct transfer *transfer)
{
	const struct network_demand *demand = &all->plan->demands[transfer->demand];
	const struct address server = host_address(demand->to, demand->family);
	const union socket_address to =
		socket_address(&server, demand_port(all->plan, transfer->demand));
	struct service *service = &all->services[transfer->demand];

	for (size_t tries = 0; tries < TRANSFER_PORT_COUNT; tries++) {
		const size_t slot = service->next_port++ % TRANSFER_PORT_COUNT;
		struct connection *connection = &service->connections[slot];
		struct endpoint *client = &connection->ends[ROLE_CLIENT];

		if (connection->transfer)
			continue;
		connection_plan(connection, transfer, demand->download);
		client->fd = socket_bound(all, demand, demand->from,
					  (uint16_t)(TRANSFER_PORT_FIRST + slot));
		transfer->started_us = clock_us() - all->start_us;
		if (connect(client->fd, &to.any, sizeof(to)) == 0 || errno == EINPROGRESS) {
			endpoint_await(all, client, EPOLLOUT);
			return;
		}

		const bool port_still_closing = errno == EADDRNOTAVAIL;

		connection_close(connection);
		if (!port_still_closing)
			return;
	}
}

static void listener_serve(const struct transfers *all, const struct endpoint *listener)
{
	union socket_address peer = {0};
	socklen_t size = sizeof(peer);
	const int fd = accept4(listener->fd, &peer.any, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);

	if (fd < 0 && (errno == EMFILE || errno == ENFILE))
		err(1, "cannot accept a connection");
	if (fd < 0)
		return;

	const size_t slot = (size_t)socket_address_port(&peer) - TRANSFER_PORT_FIRST;
	struct connection *connections = all->services[listener->demand].connections;

	if (slot >= TRANSFER_PORT_COUNT || !connections[slot].transfer ||
	    connections[slot].ends[ROLE_SERVER].fd >= 0) {
		close(fd);
		return;
	}
	connections[slot].ends[ROLE_SERVER].fd = fd;
	endpoint_serve(all, &connections[slot].ends[ROLE_SERVER]);
}

static _Noreturn void transfers_main(struct transfers *all)
{
	struct epoll_event events[EVENTS_MAX];

	all->epoll = epoll_create1(EPOLL_CLOEXEC);
	for (size_t i = 0; i < all->plan->demand_count; i++)
		if (all->services[i].connections)
			endpoint_await(all, &all->services[i].listener, EPOLLIN);
	for (size_t next = 0;;) {
		const uint64_t now_us = clock_us() - all->start_us;

		while (next < all->count && all->list[next].planned.at_us <= now_us)
			transfer_begin(all, &all->list[next++]);

		const uint64_t wait_us =
			next < all->count ? all->list[next].planned.at_us - now_us : NEVER_US;
		const int ready =
			epoll_wait(all->epoll, events, EVENTS_MAX,
				   1 + (int)(min_u64(wait_us, SECOND_US) / MILLISECOND_US));

		for (int i = 0; i < ready; i++) {
			struct endpoint *end = events[i].data.ptr;

			if (end->role == ROLE_LISTENER)
				listener_serve(all, end);
			else if (end->fd >= 0)
				endpoint_serve(all, end);
		}
	}
}

void transfers_start(struct transfers *transfers, uint64_t start_us)
{
	transfers->start_us = start_us;
	if (transfers->count == 0)
		return;
	transfers->pid = process_fork(NETNS_HOME, NULL);
	if (transfers->pid != 0)
		return;
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	process_be_punctual();
	transfers_main(transfers);
}

void transfers_check(const struct transfers *transfers)
{
	if (transfers->pid != 0 && kill(transfers->pid, 0) < 0)
		errx(1, "the transfers ended unexpectedly");
}

bool transfers_pending(struct transfers *transfers)
{
	while (transfers->finished_before < transfers->count &&
	       transfers->list[transfers->finished_before].finished_us != NEVER_US)
		transfers->finished_before++;
	return transfers->finished_before < transfers->count;
}

struct transfer_results transfers_finish(struct transfers *transfers, uint64_t warm_up_us)
{
	const struct traffic_plan *plan = transfers->plan;
	const uint64_t end_us = clock_us() - transfers->start_us;
	struct finish_times *times = xcalloc(plan->demand_count + 1, sizeof(*times));
	struct transfer_results results = {
		.demands = xcalloc(plan->demand_count, sizeof(*results.demands))};

	if (transfers->pid != 0)
		kill(transfers->pid, SIGKILL);
	for (size_t i = 0; i < transfers->count; i++) {
		const struct transfer *transfer = &transfers->list[i];
		const struct arrival *planned = &transfer->planned;
		const uint64_t started_us = transfer->started_us;
		const uint64_t finished_us = transfer->finished_us;
		const bool finished = finished_us != NEVER_US;
		const uint64_t time_us =
			finished ? finished_us - started_us : end_us - planned->at_us;

		if (planned->at_us < warm_up_us)
			continue;
		results.late += started_us > planned->at_us + LATE_US;
		finish_times_add(&times[transfer->demand], planned->bytes, time_us, finished);
		finish_times_add(&times[plan->demand_count], planned->bytes, time_us, finished);
	}
	results.total = finish_times_summary(&times[plan->demand_count]);
	finish_times_free(&times[plan->demand_count]);
	for (size_t i = 0; i < plan->demand_count; i++) {
		results.demands[i] = finish_times_summary(&times[i]);
		finish_times_free(&times[i]);
		if (transfers->services[i].connections)
			close(transfers->services[i].listener.fd);
		free(transfers->services[i].connections);
	}
	munmap(transfers->list, (transfers->count + 1) * sizeof(*transfers->list));
	free(times);
	free(transfers->services);
	free(transfers);
	return results;
}
