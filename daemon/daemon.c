/* Creates the daemon's parts and connects them, and orders its start, steps, reloads and stop. */
#include "daemon/daemon.h"

#include <errno.h>
#include <inttypes.h>
#include <malloc.h>
#include <signal.h>
#include <sodium.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#include "daemon/control/listen.h"
#include "daemon/doctor/doctor.h"
#include "daemon/hooks.h"
#include "daemon/monitor/monitor.h"
#include "daemon/notify.h"
#include "daemon/radio/radios.h"
#include "daemon/standby.h"
#include "daemon/udp.h"
#include "daemon/uplink/uplinks.h"

static const int signals[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM};

struct daemon {
	const struct options *options;
	struct log log;
	struct store store;
	struct settings settings;
	struct loop loop;

	struct router *router;
	struct kernel *kernel;
	struct uplinks *uplinks;
	struct hooks hooks;
	struct offers offers;
	struct interfaces interfaces;
	struct radios radios;
	struct monitor monitor;
	struct findings findings;
	struct standby *standby;
	struct control control;
	struct listeners listeners;

	struct event *kernel_readable;
	struct event *signals[COUNT_OF(signals)];
	struct event *watchdog;
	bool kernel_has_news;
	bool stopping;
};

/* Only a `durable` write waits for the disk. */
static void save_state(struct daemon *daemon, bool durable)
{
	size_t size;
	uint8_t *state = router_save(daemon->router, &size);

	store_write(&daemon->store, STORE_STATE, state, size, durable);
	free(state);
}

static void check_host(struct daemon *daemon, uint64_t now_us)
{
	if (monitor_run(&daemon->monitor, &daemon->interfaces, now_us))
		doctor_examine(&daemon->control.view, &daemon->findings, &daemon->log, now_us);
}

static uint64_t step(void *context, bool late)
{
	struct daemon *daemon = context;
	const uint64_t began_us = clock_us();

	if (late || daemon->kernel_has_news || kernel_wake_us(daemon->kernel) <= began_us) {
		daemon->kernel_has_news = false;
		kernel_run(daemon->kernel, began_us);
	}
	offers_retry(&daemon->offers);
	radios_run(&daemon->radios, &daemon->interfaces, began_us);
	if (!daemon->stopping)
		check_host(daemon, began_us);
	/* Hellos that arrived meanwhile must be read before the router looks for silence. */
	if (late || clock_us() > began_us + STEP_LATE_US)
		interfaces_receive(&daemon->interfaces);

	uint64_t wake_us = router_run(daemon->router, clock_us());

	wake_us = min_u64(wake_us, kernel_wake_us(daemon->kernel));
	if (!daemon->stopping)
		wake_us = min_u64(wake_us, daemon->monitor.wake_at_us);
	else if (router_stopped(daemon->router))
		event_base_loopbreak(daemon->loop.base);
	standby_expect(daemon->standby, wake_us);
	return wake_us;
}

/* An operator who asks the doctor gets an answer from a fresh reading of the host. */
static void examine(void *context)
{
	struct daemon *daemon = context;

	kernel_scan(daemon->kernel);
	check_host(daemon, clock_us());
	loop_wake(&daemon->loop);
}

static bool reconfigure(struct daemon *daemon, struct diagnostics *diagnostics)
{
	struct settings *settings = &daemon->settings;
	struct new_settings fresh;

	if (!settings_read(settings, &daemon->loop, &fresh, diagnostics))
		return false;
	if (!listeners_move(&daemon->listeners, &fresh.config, diagnostics)) {
		config_free(&fresh.config);
		return false;
	}

	struct config old =
		settings_replace(settings, &fresh, daemon->options->socket_path, diagnostics);

	router_configure(daemon->router, &settings->config.router);
	kernel_configure(daemon->kernel, &settings->config);
	interfaces_update(&daemon->interfaces);
	interfaces_report_missing(&daemon->interfaces);
	uplinks_configure(daemon->uplinks);
	offers_configure(&daemon->offers, &old, daemon->kernel, &daemon->loop);
	config_free(&old);
	save_state(daemon, false);
	loop_wake(&daemon->loop);
	return true;
}

/* After false, nothing has changed. It logs the diagnostics too. */
static bool reload(void *context, struct diagnostics *diagnostics)
{
	struct daemon *daemon = context;
	const char *path = daemon->settings.path;

	if (daemon->stopping)
		return diagnostics_error(diagnostics, (struct location){0},
					 "the daemon is stopping");
	notify_send(text_format("RELOADING=1\nMONOTONIC_USEC=%" PRIu64, clock_us()).text);

	const bool applied = reconfigure(daemon, diagnostics);

	daemon->settings.reload_failed = !applied;
	log_diagnostics(&daemon->log, diagnostics);
	if (applied)
		log_event(&daemon->log, EVENT_INFO, "reload", "reloaded %s", path);
	else
		log_event(&daemon->log, EVENT_WARNING, "reload-failed",
			  "reload of %s failed; nothing has changed", path);
	notify_send(applied ? "READY=1\nSTATUS=" : "READY=1\nSTATUS=The last reload failed");
	return applied;
}

static void on_kernel_readable(evutil_socket_t descriptor, short what, void *context)
{
	struct daemon *daemon = context;

	(void)descriptor, (void)what;
	daemon->kernel_has_news = true;
	loop_wake(&daemon->loop);
}

static void on_signal(evutil_socket_t number, short what, void *context)
{
	struct daemon *daemon = context;

	(void)what;
	if (number == SIGHUP) {
		struct diagnostics diagnostics = {0};

		reload(daemon, &diagnostics);
		diagnostics_free(&diagnostics);
	} else if (!daemon->stopping) {
		if (number == SIGQUIT) {
			daemon->settings.config.router.graceful_restart_us = 0;
			router_configure(daemon->router, &daemon->settings.config.router);
		}
		log_event(&daemon->log, EVENT_INFO, "stop", "stopping: %s",
			  daemon->settings.config.router.graceful_restart_us > 0
				  ? "the routes stay, for a graceful restart"
				  : "moving traffic away, then removing the routes");
		notify_send("STOPPING=1");
		daemon->stopping = true;
		router_stop(daemon->router, clock_us());
		loop_wake(&daemon->loop);
	}
}

static void on_watchdog(evutil_socket_t descriptor, short what, void *context)
{
	(void)descriptor, (void)what, (void)context;
	notify_send("WATCHDOG=1");
}

static bool open_loop(struct daemon *daemon)
{
	daemon->loop = (struct loop){.step = step, .context = daemon};
	if (!loop_open(&daemon->loop))
		return log_failure(&daemon->log, "cannot make an event loop: %s", strerror(errno));
	signal(SIGPIPE, SIG_IGN);
	for (size_t i = 0; i < COUNT_OF(signals); i++) {
		daemon->signals[i] = evsignal_new(daemon->loop.base, signals[i], on_signal, daemon);
		evsignal_add(daemon->signals[i], NULL);
	}

	const uint64_t watchdog_us = notify_watchdog_us();

	if (watchdog_us > 0) {
		daemon->watchdog = event_new(daemon->loop.base, -1, EV_PERSIST, on_watchdog, NULL);
		clock_add_event(daemon->watchdog, watchdog_us / 2);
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

/* By default glibc raises this threshold after a large free(), and then keeps such memory. */
static void return_freed_memory(void)
{
#ifdef M_MMAP_THRESHOLD
	mallopt(M_MMAP_THRESHOLD, 128 * 1024);
	mallopt(M_ARENA_MAX, 1);
#endif
}

/* Everything that may need root. The lock comes first, so that a second daemon disturbs nothing. */
static bool claim_resources(struct daemon *daemon, struct diagnostics *diagnostics)
{
	struct account account;

	if (!settings_load(&daemon->settings, diagnostics) ||
	    !account_find(&account, &daemon->settings.config, daemon->options->config_path,
			  diagnostics) ||
	    !store_open(&daemon->store, daemon->options->state_directory, &account, diagnostics))
		return false;
	daemon->settings.id_derived = daemon->settings.config.router.router_id == 0;
	if (daemon->settings.id_derived)
		daemon->settings.config.router.router_id = identity_router_id(&daemon->store);

	if (!listeners_open(&daemon->listeners, &account, diagnostics))
		return false;
	account_check_key_file(&daemon->settings.config, diagnostics);
	daemon->log.observer = server_publish;
	daemon->log.context = daemon->listeners.commands;
	allow_many_descriptors();
	daemon->uplinks = uplinks_new(&(struct uplinks_owner){
		.loop = &daemon->loop,
		.log = &daemon->log,
		.store = &daemon->store,
		.config = &daemon->settings.config,
		.interfaces = &daemon->interfaces,
	});
	daemon->hooks.echo_socket = echo_socket_open(&daemon->log);
	return privileges_drop(&account, diagnostics);
}

/* Saved labels are valid for one start only, so they are used only if the file can be removed. */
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
	save_state(daemon, true);
}

/* Gives each part what it uses of the others, once the router and the kernel exist. */
static void connect_parts(struct daemon *daemon)
{
	const struct config *config = &daemon->settings.config;

	daemon->interfaces = (struct interfaces){&daemon->log, &daemon->loop, config,
						 daemon->router, .kernel = daemon->kernel};
	daemon->offers = (struct offers){config, daemon->router, .uplinks = daemon->uplinks};
	daemon->hooks.router = daemon->router;
	daemon->hooks.kernel = daemon->kernel;
	daemon->hooks.interfaces = &daemon->interfaces;
	daemon->hooks.offers = &daemon->offers;
	daemon->hooks.uplinks = daemon->uplinks;
	daemon->control.view = (struct daemon_view){
		.settings = &daemon->settings,
		.router = daemon->router,
		.kernel = daemon->kernel,
		.interfaces = &daemon->interfaces,
		.offers = &daemon->offers,
		.uplinks = daemon->uplinks,
		.monitor = &daemon->monitor,
		.listeners = &daemon->listeners,
		.findings = &daemon->findings,
	};
}

static bool start_routing(struct daemon *daemon)
{
	uint8_t seed[SEED_SIZE];
	size_t size;
	char *sysctls = store_read(&daemon->store, STORE_SYSCTLS, &size);

	daemon->kernel =
		kernel_open(&daemon->settings.config, sysctls, &hooks_for_kernel, &daemon->hooks);
	free(sysctls);
	if (daemon->kernel == NULL)
		return log_failure(&daemon->log, "cannot manage the kernel's routes");

	randombytes_buf(seed, sizeof(seed));
	daemon->router = router_new(&daemon->settings.config.router, &hooks_for_router,
				    &daemon->hooks, seed, clock_us());
	sodium_memzero(seed, sizeof(seed));
	connect_parts(daemon);

	struct prefix *left_over = kernel_left_over(daemon->kernel, &size);

	router_inherit(daemon->router, left_over, size);
	offers_configure(&daemon->offers, NULL, daemon->kernel, &daemon->loop);
	kernel_run(daemon->kernel, clock_us());

	/* If another daemon has our port, stop before we remove its routes as stale. */
	const char *taken = interfaces_taken(&daemon->interfaces);

	if (taken != NULL)
		return log_failure(&daemon->log,
				   "UDP port %d on %s is in use; is another mindelayd running?",
				   PROTOCOL_PORT, taken);
	interfaces_report_missing(&daemon->interfaces);
	restore_state(daemon);
	uplinks_start(daemon->uplinks, daemon->router, daemon->kernel);
	daemon->kernel_readable = event_new(daemon->loop.base, kernel_descriptor(daemon->kernel),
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
		  PACKAGE_VERSION, router_id_text(daemon->settings.config.router.router_id).text,
		  algorithm_name(daemon->settings.config.router.algorithm));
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
	interfaces_free(&daemon->interfaces);
	router_free(daemon->router);
	prefix_table_free(&daemon->offers.waiting);
	findings_free(&daemon->findings);

	daemon->log.observer = NULL;
	listeners_close(&daemon->listeners);
	store_close(&daemon->store);
	config_free(&daemon->settings.config);
	free(daemon->settings.text);

	/* These go last, or a second signal would kill the process during the cleanup above. */
	for (size_t i = 0; i < COUNT_OF(daemon->signals); i++)
		free_event(daemon->signals[i]);
	free_event(daemon->watchdog);
	loop_close(&daemon->loop);
}

bool daemon_run(const struct options *options)
{
	struct daemon daemon = {.options = options, .log = log_open(options->verbose)};

	daemon.store = (struct store){.directory = -1, .log = &daemon.log};
	daemon.settings.path = options->config_path;
	daemon.hooks.store = &daemon.store;
	daemon.listeners = (struct listeners){&daemon.control, .socket_path = options->socket_path};
	daemon.control = (struct control){
		.log = &daemon.log,
		.loop = &daemon.loop,
		.settings = &daemon.settings,
		.interfaces = &daemon.interfaces,
		.reload = reload,
		.examine = examine,
		.context = &daemon,
	};
	if (!start(&daemon)) {
		/* Leave the routes: they belong to an earlier process, or to another daemon. */
		finish(&daemon, true);
		return false;
	}
	daemon.standby = standby_start(daemon.router, &daemon.settings.config.router, &daemon.log);
	notify_send("READY=1");
	loop_wake(&daemon.loop);
	if (event_base_dispatch(daemon.loop.base) < 0) {
		log_event(&daemon.log, EVENT_ERROR, "error", "the event loop failed: %s",
			  strerror(errno));
		finish(&daemon, true);
		return false;
	}
	save_state(&daemon, true);
	finish(&daemon, daemon.settings.config.router.graceful_restart_us > 0);
	log_event(&daemon.log, EVENT_INFO, "stop", "stopped");
	return true;
}

bool daemon_flush(const struct options *options)
{
	struct log log = log_open(options->verbose);
	struct store store = {.directory = -1, .log = &log};
	struct diagnostics diagnostics = {0};
	size_t size;
	/* This fails while a daemon runs, because that holds the directory's lock. */
	bool done =
		store_open(&store, options->state_directory, &(struct account){0}, &diagnostics);

	log_diagnostics(&log, &diagnostics);
	diagnostics_free(&diagnostics);
	if (done) {
		char *sysctls = store_read(&store, STORE_SYSCTLS, &size);

		done = kernel_flush(sysctls, &hooks_for_kernel, &(struct hooks){.store = &store});
		free(sysctls);
		uplinks_flush();
	}
	store_close(&store);
	return done;
}
