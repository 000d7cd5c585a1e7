/* Opens the control socket and the metrics listener. */
#include "daemon/control/listen.h"

#include <errno.h>
#include <string.h>
#include <sys/un.h>
#include <unistd.h>

#include "daemon/udp.h"
#include "lib/directory.h"

#define STREAM_TYPE (SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC)

/* Removes a socket that a dead daemon left, and nothing else. NULL, or what is in the way. */
static const char *clear_path(const struct sockaddr_un *address)
{
	struct stat status;

	if (lstat(address->sun_path, &status) != 0)
		return NULL;
	if (!S_ISSOCK(status.st_mode))
		return "something that is not a socket has its name";

	const int probe = socket(AF_UNIX, STREAM_TYPE, 0);
	const int error =
		connect(probe, (const struct sockaddr *)address, sizeof(*address)) == 0 ? 0 : errno;

	close(probe);
	if (error == 0 || error == EAGAIN)
		return "another daemon is listening there";
	if (error != ECONNREFUSED)
		return strerror(error);
	return unlink(address->sun_path) == 0 ? NULL : strerror(errno);
}

static const char *bind_control(int listener, const char *path, const struct account *account)
{
	struct sockaddr_un address = {.sun_family = AF_UNIX};

	if (path[0] == '\0' || strlen(path) >= sizeof(address.sun_path))
		return "a socket's path has 1 to 107 bytes";
	memcpy(address.sun_path, path, strlen(path) + 1);

	directory_make_parent(path);

	const char *obstacle = clear_path(&address);

	if (obstacle != NULL)
		return obstacle;

	/* Nobody can connect before listen(), by which time the group is right as well. */
	const mode_t mask = umask(0117);
	const int bound = bind(listener, (const struct sockaddr *)&address, sizeof(address));

	umask(mask);
	if (bound != 0)
		return strerror(errno);
	if (lchown(path, account->uid, account->control_gid) != 0 ||
	    listen(listener, SOMAXCONN) != 0) {
		obstacle = strerror(errno);
		unlink(path);
	}
	return obstacle;
}

/* With IP_FREEBIND, because the address may be one that a tunnel brings later. */
static bool bind_metrics(int listener, const struct sockaddr_storage *address, socklen_t size)
{
	const int on = 1;

	return setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on)) == 0 &&
	       setsockopt(listener, IPPROTO_IP, IP_FREEBIND, &on, sizeof(on)) == 0 &&
	       bind(listener, (const struct sockaddr *)address, size) == 0 &&
	       listen(listener, SOMAXCONN) == 0;
}

/* False, with the reason in `problem`. `*server` is NULL then, or if `config` wants no listener. */
static bool open_metrics(struct control *control, const struct config *config,
			 struct server **server, struct phrase *problem)
{
	struct sockaddr_storage address;

	*server = NULL;
	if (config->metrics_address.family == FAMILY_NONE)
		return true;

	const socklen_t size =
		socket_address(&address, &config->metrics_address, config->metrics_port, 0);
	const int listener = socket(address.ss_family, STREAM_TYPE, 0);

	if (listener >= 0 && bind_metrics(listener, &address, size)) {
		*server = server_new(control, listener, http_handle);
		return true;
	}

	const char *reason = strerror(errno);

	*problem = text_format("cannot serve metrics on %s port %u: %s",
			       address_text(&config->metrics_address).text, config->metrics_port,
			       reason);
	if (listener >= 0)
		close(listener);
	return false;
}

/* Opens the listener of the config in force, if it is missing. Failure is only a warning. */
static void try_metrics(struct listeners *listeners, struct diagnostics *diagnostics)
{
	const struct settings *settings = listeners->control->settings;
	struct phrase problem;

	if (listeners->metrics == NULL &&
	    !open_metrics(listeners->control, &settings->config, &listeners->metrics, &problem))
		diagnostics_warn(diagnostics, (struct location){.file = settings->path},
				 "%s; routing goes on, and a reload tries again", problem.text);
}

bool listeners_open(struct listeners *listeners, const struct account *account,
		    struct diagnostics *diagnostics)
{
	const char *path = listeners->socket_path;
	const int listener = socket(AF_UNIX, STREAM_TYPE, 0);
	const char *problem =
		listener < 0 ? strerror(errno) : bind_control(listener, path, account);

	if (problem != NULL) {
		if (listener >= 0)
			close(listener);
		return diagnostics_error(diagnostics, (struct location){.file = path},
					 "cannot make the control socket: %s; name another with -s",
					 problem);
	}
	listeners->commands = server_new(listeners->control, listener, command_handle);
	try_metrics(listeners, diagnostics);
	return true;
}

/* If both use one port, the old listener is closed first, and opened again on failure. */
bool listeners_move(struct listeners *listeners, const struct config *config,
		    struct diagnostics *diagnostics)
{
	const struct settings *settings = listeners->control->settings;
	const bool same_port = config->metrics_port == settings->config.metrics_port;
	struct server *server;
	struct phrase problem;

	if (same_port &&
	    address_equal(&config->metrics_address, &settings->config.metrics_address)) {
		try_metrics(listeners, diagnostics);
		return true;
	}
	if (same_port) {
		server_free(listeners->metrics);
		listeners->metrics = NULL;
	}
	if (open_metrics(listeners->control, config, &server, &problem)) {
		server_free(listeners->metrics);
		listeners->metrics = server;
		return true;
	}
	diagnostics_error(diagnostics, (struct location){.file = settings->path}, "%s",
			  problem.text);
	if (same_port)
		try_metrics(listeners, diagnostics);
	return false;
}

void listeners_close(struct listeners *listeners)
{
	/* An unprivileged user may not be allowed to remove it. The next start then does. */
	if (listeners->commands != NULL)
		unlink(listeners->socket_path);
	server_free(listeners->commands);
	server_free(listeners->metrics);
}
