/* The processes that offer a lab's demands, and the ports by which their flows are known. */
#ifndef LAB_TRAFFIC_TRAFFIC_H
#define LAB_TRAFFIC_TRAFFIC_H

#include "lab/lab.h"
#include "network/model/finish.h"

/* A demand is known by its destination port, and a flow by its source port. */
#define DEMAND_PORT_FIRST 2000
#define DEMAND_PORT_COUNT 8000
#define FLOW_PORT_FIRST 10000
#define TCP_FLOWS_MAX 128 /* iperf3's limit */
/* Above the ephemeral ports. Their number limits the concurrent transfers of one demand. */
#define TRANSFER_PORT_FIRST 61000
#define TRANSFER_PORT_COUNT 4096

struct traffic_plan {
	const struct network_demand *demands;
	size_t demand_count;
	const struct network_event *events;
	size_t event_count;
	size_t serial; /* of demands offered in this lab before, which may still be running */
	uint64_t duration_us;
};

static inline uint16_t demand_port(const struct traffic_plan *plan, size_t demand)
{
	return (uint16_t)(DEMAND_PORT_FIRST + (plan->serial + demand) % DEMAND_PORT_COUNT);
}

static inline bool demand_uses_tcp(const struct network_demand *demand)
{
	return demand->kind == TRAFFIC_TCP || demand->kind == TRAFFIC_TRANSFERS;
}

static inline size_t flow_port_count(const struct network_demand *demand)
{
	return demand->kind == TRAFFIC_TRANSFERS ? TRANSFER_PORT_COUNT : demand->flows;
}

/* A TCP client binds its ports, so each demand has a range of its own below the ephemeral ones. */
static inline uint16_t flow_port_first(const struct traffic_plan *plan, size_t demand)
{
	const size_t ranges = (32768 - FLOW_PORT_FIRST) / TCP_FLOWS_MAX;

	if (plan->demands[demand].kind == TRAFFIC_TRANSFERS)
		return TRANSFER_PORT_FIRST;
	if (plan->demands[demand].kind != TRAFFIC_TCP)
		return FLOW_PORT_FIRST;
	return (uint16_t)(FLOW_PORT_FIRST + (plan->serial + demand) % ranges * TCP_FLOWS_MAX);
}

/* --- udp.c */

/* Opens the sockets of the UDP demands. */
struct udp_sources *udp_prepare(const struct lab *lab, const struct traffic_plan *plan);
/* Sends from a new process, until the plan's duration is over. */
void udp_start(struct udp_sources *sources, uint64_t start_us);
/* Frees them, and returns how many packets the machine was too busy to send on time. */
uint64_t udp_finish(struct udp_sources *sources);

/* --- tcp.c */

/* Returns once a server listens for each TCP demand. */
struct tcp_sources *tcp_prepare(const struct lab *lab, const struct traffic_plan *plan);
void tcp_start(struct tcp_sources *sources);
/* Ends the lab if a client has failed. */
void tcp_check(const struct tcp_sources *sources);
void tcp_finish(struct tcp_sources *sources);

/* --- transfers.c */

struct transfer_results {
	struct finish_summary total;
	struct finish_summary *demands; /* free() them */
	uint64_t late;			/* transfers that could not start on time */
};

/* Draws the transfers, and listens for them. */
struct transfers *transfers_prepare(const struct lab *lab, const struct traffic_plan *plan);
/* Runs them in a new process. */
void transfers_start(struct transfers *transfers, uint64_t start_us);
/* Ends the lab if that process has failed. */
void transfers_check(const struct transfers *transfers);
bool transfers_pending(struct transfers *transfers);
/* Ends and frees them, and sums up those that were to start after the warm-up. */
struct transfer_results transfers_finish(struct transfers *transfers, uint64_t warm_up_us);

#endif
