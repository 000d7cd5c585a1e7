/* Offers TCP demands through iperf3. The lab measures them itself, from the packets. */
#include <err.h>
#include <inttypes.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "lab/traffic/traffic.h"

#define SEGMENT_BYTES 1448
#define IPERF_BLOCK_BYTES 131072 /* its default */
#define LISTEN_PATIENCE_US (20 * SECOND_US)

struct tcp_source {
	pid_t server; /* 0: not a TCP demand */
	pid_t client;
};

struct tcp_sources {
	const struct lab *lab;
	const struct traffic_plan *plan;
	struct tcp_source *sources; /* by demand */
};

static struct phrase iperf_log(const struct traffic_plan *plan, size_t demand)
{
	return text_format(LAB_DIRECTORY "/iperf3-%u.log", demand_port(plan, demand));
}

static pid_t iperf_start(int netns, struct phrase log, uint64_t wait_us, const char *const *argv)
{
	pid_t pid = process_fork(netns, log.text);

	if (pid == 0) {
		prctl(PR_SET_PDEATHSIG, SIGKILL);
		/* It makes a file for each flow, which must not outlive the lab. */
		setenv("TMPDIR", LAB_DIRECTORY, 1);
		sleep_until(clock_us() + wait_us);
		process_exec(argv);
	}
	return pid;
}

static bool port_listens(int netns, uint16_t port)
{
	struct phrase wanted = text_format(":%04X %032d:0000 0A", port, 0);
	FILE *file = netns_open(netns, "tcp6");
	bool found = false;
	char line[256];

	while (!found && fgets(line, sizeof(line), file))
		found = strstr(line, wanted.text);
	fclose(file);
	return found;
}

struct tcp_sources *tcp_prepare(const struct lab *lab, const struct traffic_plan *plan)
{
	struct tcp_sources *all = xcalloc(1, sizeof(*all));

	*all = (struct tcp_sources){lab, plan, xcalloc(plan->demand_count, sizeof(*all->sources))};
	for (size_t i = 0; i < plan->demand_count; i++) {
		if (plan->demands[i].kind != TRAFFIC_TCP)
			continue;
		int netns = host_netns(lab, plan->demands[i].to);
		struct phrase port = text_format("%u", demand_port(plan, i));
		uint64_t deadline_us = clock_us() + LISTEN_PATIENCE_US;

		all->sources[i].server = iperf_start(
			netns, iperf_log(plan, i), 0,
			(const char *[]){"iperf3", "-s", "-i", "0", "-p", port.text, NULL});
		while (!port_listens(netns, demand_port(plan, i))) {
			if (clock_us() > deadline_us) {
				file_print_tail(iperf_log(plan, i).text);
				errx(1, "the iperf3 server did not start");
			}
			sleep_until(clock_us() + 5 * MILLISECOND_US);
		}
	}
	return all;
}

void tcp_start(struct tcp_sources *sources)
{
	const struct traffic_plan *plan = sources->plan;

	for (size_t i = 0; i < plan->demand_count; i++) {
		const struct network_demand *demand = &plan->demands[i];

		if (demand->kind != TRAFFIC_TCP)
			continue;
		struct address to = host_address(demand->to, demand->family);
		struct address_text host = address_text(&to);
		struct phrase port = text_format("%u", demand_port(plan, i));
		struct phrase first = text_format("%u", flow_port_first(plan, i));
		struct phrase flows = text_format("%u", demand->flows);
		struct phrase limit = text_format("%" PRIu64, demand->limit_bps);
		struct phrase block = text_format(
			"%d", demand->limit_bps > 0 ? LIMITED_WRITE_SEGMENTS * SEGMENT_BYTES
						    : IPERF_BLOCK_BYTES);
		const char *argv[24] = {"iperf3",   "-c", host.text,  "-p", port.text, "--cport",
					first.text, "-P", flows.text, "-t", "0",       "-i",
					"0",	    "-b", limit.text, "-l", block.text};
		size_t count = 0;

		while (argv[count] != NULL)
			count++;
		if (demand->download)
			argv[count++] = "-R";
		if (demand->congestion[0] != '\0') {
			argv[count++] = "-C";
			argv[count++] = demand->congestion;
		}
		sources->sources[i].client =
			iperf_start(host_netns(sources->lab, demand->from), iperf_log(plan, i),
				    demand->start_us, argv);
	}
}

void tcp_check(const struct tcp_sources *sources)
{
	for (size_t i = 0; i < sources->plan->demand_count; i++) {
		pid_t client = sources->sources[i].client;

		if (client == 0 || kill(client, 0) == 0)
			continue;
		file_print_tail(iperf_log(sources->plan, i).text);
		errx(1, "iperf3 ended unexpectedly");
	}
}

void tcp_finish(struct tcp_sources *sources)
{
	for (size_t i = 0; i < sources->plan->demand_count; i++) {
		if (sources->sources[i].server == 0)
			continue;
		kill(sources->sources[i].client, SIGKILL);
		kill(sources->sources[i].server, SIGKILL);
		unlink(iperf_log(sources->plan, i).text);
	}
	free(sources->sources);
	free(sources);
}
