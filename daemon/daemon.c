/* The daemon's life: start, the loop, and stop. */
#include "daemon/daemon.h"

#include <errno.h>
#include <malloc.h>
#include <signal.h>
#include <sodium.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "daemon/clock.h"
#include "daemon/control/command.h"
#include "daemon/control/listen.h"
#include "daemon/drain.h"
#include "daemon/hooks.h"
#include "daemon/identity.h"
#include "daemon/interface.h"
#include "daemon/monitor/echo_socket.h"
#include "daemon/notify.h"
#include "daemon/offer.h"
#include "daemon/privileges.h"
#include "daemon/settings.h"
#include "daemon/standby.h"
#include "daemon/uplink/uplinks.h"

/* A step this late first reads the packets that came meanwhile, lest a neighbour seem silent. */
#define PAUSE_US (5 * MILLISECOND_US)
#define SLEEP_MAX_US (3600 * SECOND_US)

void daemon_wake(struct daemon *daemon)
{
	event_active(daemon->step, EV_READ, 0);
}

void daemon_save(struct daemon *daemon, bool durable)
{
	size_t size;
	uint8_t *state = router_save(daemon->router, &size);

	store_write(&daemon->store, STORE_STATE, state, size, durable);
	free(state);
}

/*
 * libevent's timers are good to 4 ms, or else cost a system call at every turn of the loop. Most
 * turns are for a hello and leave the time of the next step as it was, so we keep our own.
 * Setting a timerfd also clears it, and a time that has passed is never set twice.
 */
static void set_alarm(struct daemon *daemon, uint64_t wake_us)
{
	const uint64_t now_us = clock_us();
	const uint64_t due_us = min_u64(max_u64(wake_us, now_us), now_us + SLEEP_MAX_US);
	const struct itimerspec alarm = {
		.it_value = {.tv_sec = (time_t)(due_us / SECOND_US),
			     .tv_nsec = (long)(due_us % SECOND_US) * 1000}};

	if (due_us != daemon->step_due_us)
		timerfd_settime(event_get_fd(daemon->step), TFD_TIMER_ABSTIME, &alarm, NULL);
	daemon->step_due_us = due_us;
	standby_expect(daemon->standby, due_us);
}

static void step(struct daemon *daemon, bool late)
{
	const uint64_t began_us = clock_us();

	if (daemon->kernel_has_news || kernel_wake_us(daemon->kernel) <= began_us) {
		daemon->kernel_has_news = false;
		kernel_run(daemon->kernel, began_us);
	}
	offer_retry(daemon);
	radios_run(daemon, began_us);

	const uint64_t doctor_wake_us = doctor_run(daemon, began_us);

	if (late || clock_us() > began_us + PAUSE_US)
		interfaces_receive(daemon);

	const uint64_t router_wake_us = router_run(daemon->router, clock_us());

	set_alarm(daemon,
		  min_u64(min_u64(doctor_wake_us, router_wake_us), kernel_wake_us(daemon->kernel)));
	if (daemon->stopping && router_stopped(daemon->router))
		event_base_loopbreak(daemon->base);
}

static void on_step(evutil_socket_t descriptor, short what, void *context)
{
	struct daemon *daemon = context;

	(void)descriptor, (void)what;
	step(daemon, clock_us() > daemon->step_due_us + PAUSE_US);
}

void daemon_catch_up(struct daemon *daemon)
{
	if (daemon->started && clock_us() >= daemon->step_due_us) {
		daemon->kernel_has_news = true;
		step(daemon, true);
	}
}

static void on_kernel_readable(evutil_socket_t descriptor, short what, void *context)
{
	struct daemon *daemon = context;

	(void)descriptor, (void)what;
	daemon->kernel_has_news = true;
	daemon_wake(daemon);
}

static void on_signal(evutil_socket_t number, short what, void *context)
{
	struct daemon *daemon = context;

	(void)what;
	if (number == SIGHUP) {
		struct diagnostics diagnostics = {0};

		settings_reload(daemon, &diagnostics);
		diagnostics_free(&diagnostics);
	} else if (!daemon->stopping) {
		if (number == SIGQUIT) {
			daemon->config.router.graceful_restart_us = 0;
			router_configure(daemon->router, &daemon->config.router);
		}
		log_event(&daemon->log, EVENT_INFO, "stop", "stopping: %s",
			  daemon->config.router.graceful_restart_us > 0
				  ? "the routes stay, for a graceful restart"
				  : "moving traffic away, then removing the routes");
		notify_send("STOPPING=1");
		daemon->stopping = true;
		router_stop(daemon->router, clock_us());
		daemon_wake(daemon);
	}
}

static void on_watchdog(evutil_socket_t descriptor, short what, void *context)
{
	(void)descriptor, (void)what, (void)context;
	notify_send("WATCHDOG=1");
}

static bool open_loop(struct daemon *daemon)
{
	static const int signals[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM};

	daemon->base = event_base_new();

	const int alarm = daemon->base != NULL ? timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC) : -1;

	if (alarm < 0)
		return log_failure(&daemon->log, "cannot make an event loop: %s", strerror(errno));
	daemon->step = event_new(daemon->base, alarm, EV_READ | EV_PERSIST, on_step, daemon);
	event_add(daemon->step, NULL);

	signal(SIGPIPE, SIG_IGN);
	for (size_t i = 0; i < COUNT_OF(signals); i++) {
		daemon->signals[i] = evsignal_new(daemon->base, signals[i], on_signal, daemon);
		evsignal_add(daemon->signals[i], NULL);
	}

	const uint64_t watchdog_us = notify_watchdog_us();

	if (watchdog_us > 0) {
		const struct timeval interval = clock_timeval(watchdog_us / 2);

		daemon->watchdog = event_new(daemon->base, -1, EV_PERSIST, on_watchdog, NULL);
		event_add(daemon->watchdog, &interval);
	}
	return true;
}

/* There is a socket or two for each interface, and a hub may have a thousand tunnels. */
static void allow_many_descriptors(void)
{
	struct rlimit limit;

	if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
		limit.rlim_cur = limit.rlim_max;
		setrlimit(RLIMIT_NOFILE, &limit);
	}
}

/* Left to itself, glibc learns from one large block to keep all later ones after they are freed. */
static void return_freed_memory(void)
{
#ifdef M_MMAP_THRESHOLD
	mallopt(M_MMAP_THRESHOLD, 128 * 1024);
	mallopt(M_ARENA_MAX, 1);
#endif
}

static void wake_for_uplinks(void *context)
{
	daemon_wake(context);
}

static bool is_drained(void *context, const char *name)
{
	return drain_holds(context, name);
}

static bool routes_over(void *context, uint32_t ifindex)
{
	return interface_find(context, ifindex) != NULL;
}

/* Everything that may need root. The lock comes first, so that a second daemon disturbs nothing. */
static bool claim_resources(struct daemon *daemon, struct diagnostics *diagnostics)
{
	struct account account;

	if (!settings_load(daemon, diagnostics) ||
	    !account_find(&account, &daemon->config, daemon->options->config_path, diagnostics) ||
	    !store_open(&daemon->store, daemon->options->state_directory, &account, diagnostics))
		return false;
	daemon->id_derived = daemon->config.router.router_id == 0;
	if (daemon->id_derived)
		daemon->config.router.router_id = identity_router_id(&daemon->store);

	daemon->control = listen_control(daemon, &account, diagnostics);
	if (daemon->control == NULL)
		return false;
	listen_metrics_if_possible(daemon, diagnostics);
	account_check_key_file(&daemon->config, diagnostics);
	daemon->log.observer = command_publish;
	daemon->log.context = daemon->control;
	allow_many_descriptors();
	daemon->uplinks = uplinks_new(&(struct uplinks_owner){
		.base = daemon->base,
		.log = &daemon->log,
		.store = &daemon->store,
		.config = &daemon->config,
		.context = daemon,
		.wake_router = wake_for_uplinks,
		.is_drained = is_drained,
		.routes_over = routes_over,
	});
	daemon->echo_socket = echo_socket_open(&daemon->log);
	return privileges_drop(&account, diagnostics);
}

/* Labels are good for one start, so they are used only if no later start can find them again. */
static void restore_state(struct daemon *daemon)
{
	size_t size;
	char *state = store_read(&daemon->store, STORE_STATE, &size);

	if (state != NULL) {
		const char *problem =
			store_remove(&daemon->store, STORE_STATE)
				? router_restore(daemon->router, (const uint8_t *)state, size)
				: "it cannot be replaced";

		if (problem != NULL)
			log_event(&daemon->log, EVENT_WARNING, "state", "ignoring %s/%s: %s",
				  daemon->store.path, STORE_STATE, problem);
	}
	free(state);
	daemon_save(daemon, true);
}

static bool start_routing(struct daemon *daemon)
{
	uint8_t seed[SEED_SIZE];
	size_t size;
	char *sysctls = store_read(&daemon->store, STORE_SYSCTLS, &size);

	daemon->kernel = kernel_open(&daemon->config, sysctls, &hooks_for_kernel, daemon);
	free(sysctls);
	if (daemon->kernel == NULL)
		return log_failure(&daemon->log, "cannot manage the kernel's routes");

	randombytes_buf(seed, sizeof(seed));
	daemon->router =
		router_new(&daemon->config.router, &hooks_for_router, daemon, seed, clock_us());
	sodium_memzero(seed, sizeof(seed));

	struct prefix *left_over = kernel_left_over(daemon->kernel, &size);

	router_inherit(daemon->router, left_over, size);
	settings_announce(daemon);
	kernel_run(daemon->kernel, clock_us());

	/* Another daemon is routing here, and we would sweep its routes away as leftovers. */
	const char *taken = interfaces_taken(daemon);

	if (taken != NULL)
		return log_failure(&daemon->log,
				   "UDP port %d on %s is in use; is another mindelayd running?",
				   PROTOCOL_PORT, taken);
	interfaces_report_missing(daemon);
	restore_state(daemon);
	uplinks_start(daemon->uplinks, daemon->router, daemon->kernel);
	daemon->kernel_readable = event_new(daemon->base, kernel_descriptor(daemon->kernel),
					    EV_READ | EV_PERSIST, on_kernel_readable, daemon);
	event_add(daemon->kernel_readable, NULL);
	return true;
}

static bool start(struct daemon *daemon)
{
	struct diagnostics diagnostics = {0};

	return_freed_memory();
	if (sodium_init() < 0)
		return log_failure(&daemon->log, "cannot start libsodium");
	if (!open_loop(daemon))
		return false;

	const bool claimed = claim_resources(daemon, &diagnostics);

	log_diagnostics(&daemon->log, &diagnostics);
	diagnostics_free(&diagnostics);
	if (!claimed)
		return false;
	log_event(&daemon->log, EVENT_INFO, "start", "mindelayd %s starts as router %s, with %s",
		  PACKAGE_VERSION, router_id_text(daemon->config.router.router_id).text,
		  algorithm_name(daemon->config.router.algorithm));
	return start_routing(daemon);
}

static void free_event(struct event *event)
{
	if (event != NULL)
		event_free(event);
}

static void finish(struct daemon *daemon, bool keep_routes)
{
	standby_stop(daemon->standby);
	free_event(daemon->kernel_readable);
	if (daemon->uplinks != NULL)
		uplinks_free(daemon->uplinks, keep_routes);
	radios_free(&daemon->radios);
	if (daemon->kernel != NULL)
		kernel_close(daemon->kernel, keep_routes);
	interfaces_free(daemon);
	if (daemon->router != NULL)
		router_free(daemon->router);
	prefix_table_free(&daemon->waiting);
	doctor_free(&daemon->doctor);

	daemon->log.observer = NULL;
	if (daemon->control != NULL)
		listen_control_close(daemon);
	server_free(daemon->metrics);
	store_close(&daemon->store);
	config_free(&daemon->config);
	free(daemon->config_text);

	/* Only now, or a second signal would end the process in the middle of the above. */
	for (size_t i = 0; i < COUNT_OF(daemon->signals); i++)
		free_event(daemon->signals[i]);
	free_event(daemon->watchdog);
	if (daemon->step != NULL) {
		const int alarm = event_get_fd(daemon->step);

		event_free(daemon->step);
		close(alarm);
	}
	if (daemon->base != NULL)
		event_base_free(daemon->base);
}

bool daemon_run(const struct options *options)
{
	struct daemon daemon = {.options = options, .log = log_open(options->verbose)};

	daemon.store = (struct store){.directory = -1, .log = &daemon.log};
	if (!start(&daemon)) {
		/* Whatever is in the kernel is not this process's work. */
		finish(&daemon, true);
		return false;
	}
	daemon.started = true;
	daemon.standby = standby_start(&daemon);
	notify_send("READY=1");
	daemon_wake(&daemon);
	if (event_base_dispatch(daemon.base) < 0) {
		log_failure(&daemon.log, "the event loop failed: %s", strerror(errno));
		finish(&daemon, true);
		return false;
	}
	daemon_save(&daemon, true);
	finish(&daemon, daemon.config.router.graceful_restart_us > 0);
	log_event(&daemon.log, EVENT_INFO, "stop", "stopped");
	return true;
}

bool daemon_flush(const struct options *options)
{
	struct daemon daemon = {.options = options, .log = log_open(options->verbose)};
	struct diagnostics diagnostics = {0};
	size_t size;

	/* The lock on the directory keeps us from a daemon that is running. */
	daemon.store = (struct store){.directory = -1, .log = &daemon.log};

	bool done = store_open(&daemon.store, options->state_directory, &(struct account){0},
			       &diagnostics);

	log_diagnostics(&daemon.log, &diagnostics);
	diagnostics_free(&diagnostics);
	if (done) {
		char *sysctls = store_read(&daemon.store, STORE_SYSCTLS, &size);

		done = kernel_flush(sysctls, &hooks_for_kernel, &daemon);
		free(sysctls);
		uplinks_flush();
	}
	store_close(&daemon.store);
	return done;
}
