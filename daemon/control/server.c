/* Serves one request for each connection, and bounds what any client can cost. */
#include "daemon/control/server.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

/* A client that neither sends nor reads for this long is dropped. */
static const struct timeval idle_timeout = {.tv_sec = 30};

struct client {
	struct server *server;
	struct event *readable;
	struct event *writable;
	bool answered;
	struct reply reply;
	size_t request_size;
	char request[REQUEST_SIZE_MAX];
};

struct server {
	struct control *control;
	request_handler *handler;
	struct event *connecting;
	struct event *resume;
	struct client *clients[CLIENTS_MAX]; /* ordered by idle time, longest first */
	size_t client_count;
};

static void client_delist(const struct client *client)
{
	struct server *server = client->server;
	size_t kept = 0;

	for (size_t i = 0; i < server->client_count; i++)
		if (server->clients[i] != client)
			server->clients[kept++] = server->clients[i];
	server->client_count = kept;
}

static void client_free(struct client *client)
{
	const int descriptor = event_get_fd(client->readable);

	client_delist(client);
	event_free(client->readable);
	event_free(client->writable);
	evbuffer_free(client->reply.output);
	close(descriptor);
	free(client);
}

static bool must_wait(ssize_t result)
{
	return result < 0 && (errno == EAGAIN || errno == EINTR);
}

/* Makes at most one slice per loop iteration, and only after the previous one was sent. */
static void on_writable(evutil_socket_t descriptor, short what, void *context)
{
	struct client *client = context;
	struct server *server = client->server;
	struct reply *reply = &client->reply;

	if (evbuffer_get_length(reply->output) == 0 && reply->next_item != NULL) {
		loop_catch_up(server->control->loop);
		reply_add_slice(server->control, reply);
	}

	const int sent = evbuffer_get_length(reply->output) > 0
				 ? evbuffer_write(reply->output, descriptor)
				 : 0;
	const bool done = evbuffer_get_length(reply->output) == 0 && reply->next_item == NULL;

	if ((what & EV_TIMEOUT) || (sent < 0 && !must_wait(sent)) ||
	    (done && !reply->follows_events)) {
		client_free(client);
		return;
	}
	client_delist(client);
	server->clients[server->client_count++] = client;
	if (!done)
		event_add(client->writable, reply->follows_events ? NULL : &idle_timeout);
}

static void on_readable(evutil_socket_t descriptor, short what, void *context)
{
	struct client *client = context;
	const struct server *server = client->server;

	/* A `monitor` client sends nothing after its request, so readable means closed. */
	if ((what & EV_TIMEOUT) || client->answered) {
		client_free(client);
		return;
	}

	const ssize_t count = read(descriptor, client->request + client->request_size,
				   sizeof(client->request) - client->request_size);

	if (count <= 0 && !must_wait(count)) {
		client_free(client);
		return;
	}
	if (count > 0) {
		loop_catch_up(server->control->loop);
		client->request_size += (size_t)count;
		client->answered = server->handler(server->control, client->request,
						   client->request_size, &client->reply);
	}
	if (!client->answered) {
		event_add(client->readable, &idle_timeout);
		return;
	}
	event_add(client->writable, &idle_timeout);
	if (client->reply.follows_events)
		event_add(client->readable, NULL);
}

/*
 * Closes a client to admit a new one, so that idle connections cannot lock the operator out. It
 * prefers one that has sent no request, and takes a `monitor` last.
 */
static void make_room(struct server *server)
{
	struct client *victim = server->clients[0];

	for (size_t i = 0; i < server->client_count; i++) {
		struct client *client = server->clients[i];

		if (!client->answered) {
			victim = client;
			break;
		}
		if (victim->reply.follows_events && !client->reply.follows_events)
			victim = client;
	}
	client_free(victim);
}

static void on_connecting(evutil_socket_t listener, short what, void *context)
{
	struct server *server = context;
	const int descriptor = accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);

	(void)what;
	if (descriptor < 0) {
		/* Out of descriptors, the listener stays readable and the loop would spin. */
		if (!must_wait(descriptor) && errno != ECONNABORTED) {
			event_del(server->connecting);
			clock_add_event(server->resume, POLL_US);
		}
		return;
	}
	if (server->client_count == CLIENTS_MAX)
		make_room(server);

	struct client *client = xcalloc(1, sizeof(*client));
	struct event_base *base = server->control->loop->base;

	client->server = server;
	client->readable = event_new(base, descriptor, EV_READ, on_readable, client);
	client->writable = event_new(base, descriptor, EV_WRITE, on_writable, client);
	client->reply.output = evbuffer_new();
	server->clients[server->client_count++] = client;
	event_add(client->readable, &idle_timeout);
}

static void on_resume(evutil_socket_t descriptor, short what, void *context)
{
	struct server *server = context;

	(void)descriptor, (void)what;
	event_add(server->connecting, NULL);
}

struct server *server_new(struct control *control, int listener, request_handler *handler)
{
	struct server *server = xcalloc(1, sizeof(*server));

	server->control = control;
	server->handler = handler;
	server->connecting = event_new(control->loop->base, listener, EV_READ | EV_PERSIST,
				       on_connecting, server);
	server->resume = evtimer_new(control->loop->base, on_resume, server);
	event_add(server->connecting, NULL);
	return server;
}

void server_free(struct server *server)
{
	if (server == NULL)
		return;
	for (size_t i = server->client_count; i > 0; i--) {
		struct client *client = server->clients[i - 1];

		/* Sends the last events to a `monitor`, if its socket has room. */
		evbuffer_write(client->reply.output, event_get_fd(client->writable));
		client_free(client);
	}

	const int listener = event_get_fd(server->connecting);

	event_free(server->connecting);
	event_free(server->resume);
	close(listener);
	free(server);
}

void server_publish(void *context, const struct router_event *event)
{
	const struct server *server = context;

	for (size_t i = 0; i < server->client_count; i++) {
		struct client *client = server->clients[i];

		if (client->answered && client->reply.follows_events) {
			reply_event(&client->reply, event);
			event_add(client->writable, NULL);
		}
	}
}
