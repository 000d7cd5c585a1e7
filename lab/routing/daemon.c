/* Configures, starts, stops and watches the routers' daemons. */
#include "lab/routing/daemon.h"

#include <err.h>
#include <inttypes.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "lab/hosts/inspect.h"
#include "lib/options.h"
#include "lib/units.h"

#define ROUTES_PATIENCE_US (60 * SECOND_US)
#define ROUTES_POLL_US (20 * MILLISECOND_US)

/* The directives that follow from the router's position in the network. */
static struct word_list router_directives(const struct lab *lab, size_t router)
{
	struct address id = site_address(router, FAMILY_IPV4, 1);
	struct prefix ipv4 = site_prefix(router, FAMILY_IPV4);
	struct prefix ipv6 = site_prefix(router, FAMILY_IPV6);
	struct word_list lines = {0};

	word_list_add(&lines, text_format("router-id %s", address_text(&id).text).text);
	word_list_add(&lines, "key-file " LAB_DIRECTORY "/key");
	word_list_add(&lines, text_format("announce %s", prefix_text(&ipv4).text).text);
	word_list_add(&lines, text_format("announce %s", prefix_text(&ipv6).text).text);
	if (lab->network->routers[router].gateway) {
		word_list_add(&lines, "announce 0.0.0.0/0");
		word_list_add(&lines, "announce ::/0");
	}
	return lines;
}

static void router_plan_interfaces(struct lab *lab, size_t router)
{
	struct config *config = &lab->routers[router].config;

	network_add_interfaces(lab->network, router, config);
	for (size_t end = 0; end < lab->end_count; end++)
		if (lab->ends[end].router == router && lab->daemon == &mindelay_daemon)
			lab->ends[end].ignored =
				!network_uses_interface(config, lab->ends[end].interface);
}

static bool router_plan(struct lab *lab, size_t router, const struct config_layer *sets)
{
	struct word_list own = router_directives(lab, router);
	const struct config_layer base = {lab->network->name, own.words, own.count, NULL};
	struct diagnostics diagnostics = {0};
	bool ok = network_layer_config(lab->network, router, &base, sets,
				       &lab->routers[router].config, &diagnostics);

	if (ok)
		router_plan_interfaces(lab, router);
	else
		diagnostics_print(&diagnostics, stderr);
	diagnostics_free(&diagnostics);
	word_list_free(&own);
	return ok;
}

bool daemons_plan(struct lab *lab, char *const *overrides, size_t override_count)
{
	const struct config_layer sets = {"--set", overrides, override_count, NULL};
	struct diagnostics diagnostics = {0};
	bool ok = network_check_config(lab->network, &sets, &diagnostics);

	diagnostics_flush(&diagnostics);
	for (size_t router = 0; ok && router < lab->network->router_count; router++)
		ok = router_plan(lab, router, &sets);
	return ok;
}

/* The same forwarding and hashing that mindelayd sets up, so that the others can use every path. */
static void kernel_set_up(const struct lab *lab, size_t router)
{
	uint64_t random = lab->seed * LAB_ROUTERS_MAX + router;

	netns_enter(lab->routers[router].netns);
	sysctl_write("ipv4/ip_forward", "1");
	sysctl_write("ipv6/conf/all/forwarding", "1");
	for (int version = 4; version <= 6; version += 2) {
		struct phrase family = text_format("ipv%d", version);

		bool has_fields = sysctl_write(
			text_format("%s/fib_multipath_hash_fields", family.text).text, "0x37");
		sysctl_write(text_format("%s/fib_multipath_hash_policy", family.text).text,
			     has_fields ? "3" : "1");
	}
	sysctl_write("ipv4/fib_multipath_hash_seed",
		     text_format("%" PRIu64, random_next(&random) >> 33 | 1).text);
	netns_enter(NETNS_HOME);
}

void daemon_start(struct lab *lab, size_t index)
{
	const struct daemon *daemon = lab->daemon;
	struct lab_router *router = &lab->routers[index];

	if (router->off || router->state == DAEMON_RUNNING)
		return;
	if (router->state == DAEMON_STOPPING || router->state == DAEMON_RESTARTING) {
		router->state = DAEMON_RESTARTING;
		return;
	}
	daemon->configure(lab, index);
	router->state = DAEMON_RUNNING;
	for (size_t i = 0; i < DAEMON_PROCESSES_MAX && daemon->commands[i]; i++) {
		if (router->pids[i] != 0)
			continue;
		pid_t pid = process_fork(router->netns, router_path(index, "log").text);
		/* The child must not store its 0: `router` may be in shared memory. */
		if (pid != 0) {
			router->pids[i] = pid;
			continue;
		}
		mounts_isolate(router_path(index, "").text);
		if (chdir("/run/mindelay") < 0)
			err(1, "/run/mindelay");
		if (daemon->prepare)
			daemon->prepare(index, i);
		process_exec(daemon->commands[i]);
	}
}

bool daemon_signal(const struct lab *lab, size_t index, int signal_number)
{
	const pid_t *pids = lab->routers[index].pids;
	bool running = false;

	for (size_t i = 0; i < DAEMON_PROCESSES_MAX; i++) {
		if (pids[i] == 0)
			continue;
		kill(pids[i], signal_number);
		running = true;
	}
	return running;
}

void daemon_stop(struct lab *lab, size_t index, int signal_number)
{
	lab->routers[index].state =
		daemon_signal(lab, index, signal_number) ? DAEMON_STOPPING : DAEMON_STOPPED;
	/* A paused daemon would not see the signal. */
	daemon_signal(lab, index, SIGCONT);
}

static uint64_t timeval_us(struct timeval time)
{
	return (uint64_t)time.tv_sec * SECOND_US + (uint64_t)time.tv_usec;
}

/* True if `pid` was one of the router's daemons and exited unexpectedly. */
static bool daemon_ended(struct lab *lab, size_t index, pid_t pid, const struct rusage *usage)
{
	struct lab_router *router = &lab->routers[index];
	bool found = false;
	bool others = false;

	for (size_t i = 0; i < DAEMON_PROCESSES_MAX; i++) {
		if (router->pids[i] == pid) {
			router->pids[i] = 0;
			router->ended_cpu_us +=
				timeval_us(usage->ru_utime) + timeval_us(usage->ru_stime);
			found = true;
		}
		others |= router->pids[i] != 0;
	}
	if (!found)
		return false;
	if (router->state == DAEMON_RUNNING || router->state == DAEMON_FAILED) {
		router->state = DAEMON_FAILED;
		return true;
	}
	if (!others) {
		bool again = router->state == DAEMON_RESTARTING;

		router->state = DAEMON_STOPPED;
		if (again)
			daemon_start(lab, index);
	}
	return false;
}

size_t daemons_reap(struct lab *lab)
{
	size_t failed = NETWORK_NOWHERE;
	struct rusage usage;
	pid_t pid;

	while ((pid = wait4(-1, NULL, WNOHANG, &usage)) > 0)
		for (size_t router = 0; router < lab->network->router_count; router++)
			if (daemon_ended(lab, router, pid, &usage))
				failed = router;
	return failed;
}

void daemons_check(struct lab *lab)
{
	size_t router = daemons_reap(lab);

	if (router == NETWORK_NOWHERE)
		return;
	file_print_tail(router_path(router, "log").text);
	errx(1, "%s ended unexpectedly on %s", lab->daemon->name,
	     lab->network->routers[router].name);
}

void daemons_start(struct lab *lab)
{
	const struct network *network = lab->network;
	uint64_t start_us = clock_us();

	for (size_t router = 0; router < network->router_count; router++) {
		if (!lab->daemon->sets_up_kernel)
			kernel_set_up(lab, router);
		daemon_start(lab, router);
	}
	for (size_t router = 0; router < network->router_count;) {
		size_t missing = inspect_missing_routes(lab, router);

		if (missing == 0) {
			router++;
			continue;
		}
		progress("waiting for routes: %zu of %zu routers have theirs", router,
			 network->router_count);
		daemons_check(lab);
		if (clock_us() > start_us + ROUTES_PATIENCE_US) {
			file_print_tail(router_path(router, "log").text);
			errx(1, "%s still lacks %zu routes after %s", network->routers[router].name,
			     missing, duration_display(ROUTES_PATIENCE_US).text);
		}
		sleep_until(clock_us() + ROUTES_POLL_US);
	}
	lab->convergence_us = clock_us() - start_us;
	sleep_until(clock_us() + lab->daemon->settle_us);
	daemons_check(lab);
}
