/* A message is its length, with the descriptors attached, and then its text. */
#include "lab/channel.h"

#include <err.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "lab/hosts/system.h"

#define MESSAGE_BYTES_MAX (UINT64_C(1) << 32)

union control {
	struct cmsghdr header;
	char space[CMSG_SPACE(CHANNEL_FDS_MAX * sizeof(int))];
};

static int channel_open(const char *name, struct sockaddr_un *address)
{
	int channel = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);

	if (channel < 0)
		err(1, "cannot open a socket");
	*address = (struct sockaddr_un){.sun_family = AF_UNIX};
	snprintf(address->sun_path + 1, sizeof(address->sun_path) - 1, "mindelay-lab/%u/%s",
		 geteuid(), name);
	return channel;
}

static socklen_t address_length(const struct sockaddr_un *address)
{
	return (socklen_t)(offsetof(struct sockaddr_un, sun_path) + 1 +
			   strlen(address->sun_path + 1));
}

/* The option that a suggested command needs in order to select this lab. */
static struct phrase name_option(const char *name)
{
	if (strcmp(name, CHANNEL_NAME_DEFAULT) == 0)
		return (struct phrase){""};
	return text_format(" --name %s", name);
}

int channel_listen(const char *name)
{
	struct sockaddr_un address;
	int channel = channel_open(name, &address);

	if (bind(channel, (struct sockaddr *)&address, address_length(&address)) == 0 &&
	    listen(channel, SOMAXCONN) == 0)
		return channel;
	if (errno == EADDRINUSE)
		errx(1,
		     "the lab '%s' is already up; end it with 'mindelay-lab down%s', or use "
		     "another --name",
		     name, name_option(name).text);
	err(1, "cannot listen for commands");
}

bool channel_peer_is_us(int channel)
{
	struct ucred peer;
	socklen_t size = sizeof(peer);

	return getsockopt(channel, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 &&
	       peer.uid == geteuid();
}

int channel_connect(const char *name)
{
	struct sockaddr_un address;
	int channel = channel_open(name, &address);

	if (connect(channel, (struct sockaddr *)&address, address_length(&address)) < 0 ||
	    !channel_peer_is_us(channel))
		errx(1, "this user has no lab '%s'; start one with 'mindelay-lab up%s NETWORK'",
		     name, name_option(name).text);
	return channel;
}

/* Waits by connecting: an unaccepted connection is reset when the listener is finally closed. */
void channel_await_end(const char *name)
{
	struct sockaddr_un address;
	int channel = channel_open(name, &address);
	char byte;

	if (connect(channel, (struct sockaddr *)&address, address_length(&address)) == 0)
		recv(channel, &byte, sizeof(byte), 0);
	close(channel);
}

void channel_send(int channel, struct message message)
{
	char *text = json_dumps(message.value, JSON_COMPACT);
	uint64_t size = text ? strlen(text) : 0;
	struct iovec parts[] = {{&size, sizeof(size)}, {text, size}};
	struct msghdr header = {.msg_iov = parts, .msg_iovlen = COUNT_OF(parts)};
	union control control = {.space = {0}};

	if (message.fd_count > 0) {
		header.msg_control = &control;
		header.msg_controllen = CMSG_SPACE(message.fd_count * sizeof(int));
		control.header.cmsg_level = SOL_SOCKET;
		control.header.cmsg_type = SCM_RIGHTS;
		control.header.cmsg_len = CMSG_LEN(message.fd_count * sizeof(int));
		memcpy(CMSG_DATA(&control.header), message.fds, message.fd_count * sizeof(int));
	}
	sendmsg(channel, &header, MSG_NOSIGNAL);
	free(text);
	json_decref(message.value);
}

struct message channel_receive(int channel)
{
	struct message message = {0};
	union control control;
	uint64_t size;
	struct iovec part = {&size, sizeof(size)};
	struct msghdr header = {.msg_iov = &part,
				.msg_iovlen = 1,
				.msg_control = &control,
				.msg_controllen = sizeof(control)};

	if (recvmsg(channel, &header, MSG_WAITALL | MSG_CMSG_CLOEXEC) != sizeof(size))
		return message;
	if (CMSG_FIRSTHDR(&header)) {
		message.fd_count = (control.header.cmsg_len - CMSG_LEN(0)) / sizeof(int);
		memcpy(message.fds, CMSG_DATA(&control.header), message.fd_count * sizeof(int));
	}
	if (size == 0 || size > MESSAGE_BYTES_MAX)
		return message;
	char *text = xcalloc(size, 1);
	if (recv(channel, text, size, MSG_WAITALL) == (ssize_t)size)
		message.value = json_loadb(text, size, 0, NULL);
	free(text);
	return message;
}

void message_free(struct message *message)
{
	for (size_t i = 0; i < message->fd_count; i++)
		close(message->fds[i]);
	json_decref(message->value);
}
