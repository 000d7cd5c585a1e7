/*
 * Messages between a lab and the commands that use it: a JSON value, with some open descriptors.
 * A lab that is up listens on an abstract socket, which leaves no file behind.
 */
#ifndef LAB_CHANNEL_H
#define LAB_CHANNEL_H

#include <jansson.h>
#include <stdbool.h>

#define CHANNEL_FDS_MAX 4
#define CHANNEL_NAME_DEFAULT "default"

struct message {
	json_t *value;
	int fds[CHANNEL_FDS_MAX];
	size_t fd_count;
};

/* These two exit with a message if the name is taken, or if no lab of this user has it. */
int channel_listen(const char *name);
int channel_connect(const char *name);
bool channel_peer_is_us(int channel);
/* Of a lab that has stopped serving: returns once its name is free. */
void channel_await_end(const char *name);

/* Takes ownership of the message's value. A closed peer is not an error. */
void channel_send(int channel, struct message message);
/* The value is NULL if the peer has gone. */
struct message channel_receive(int channel);
void message_free(struct message *message);

#endif
