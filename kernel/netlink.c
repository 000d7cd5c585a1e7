/*
 * Rtnetlink transport: requests, dumps, batches of writes, and notifications.
 *
 * The kernel queues its reply during the system call that sends the request, so these sockets never
 * wait for data. The call itself can block for a long time on a kernel lock.
 */
#include "kernel/netlink.h"

#include <arpa/inet.h>
#include <errno.h>
#include <linux/filter.h>
#include <string.h>
#include <sys/epoll.h>

#include "kernel/kernel.h"
#include "lib/blocking.h"

/* The most that the kernel puts into one part of a dump. */
#define RECEIVE_SIZE 32768
#define LISTENER_BUFFER_SIZE (2 << 20)
/* The limit on one netlink_drain(). The listener's buffer holds less, so only a flood meets it. */
#define DRAIN_MAX 16384

union received {
	struct nlmsghdr header;
	char bytes[RECEIVE_SIZE];
};

static int netlink_fail(struct netlink *netlink, int error)
{
	snprintf(netlink->reason, sizeof(netlink->reason), "%s", strerror(error));
	return error;
}

int netlink_open(struct netlink *netlink)
{
	static const int options[] = {NETLINK_CAP_ACK, NETLINK_EXT_ACK, NETLINK_GET_STRICT_CHK};
	int on = 1;

	netlink->socket = mnl_socket_open2(netlink->bus, SOCK_CLOEXEC | SOCK_NONBLOCK);
	if (netlink->socket == NULL || mnl_socket_bind(netlink->socket, 0, MNL_SOCKET_AUTOPID) < 0)
		return netlink_fail(netlink, errno);
	/* These options only save work or improve error messages, so failures are ignored. */
	for (size_t i = 0; i < COUNT_OF(options); i++)
		mnl_socket_setsockopt(netlink->socket, options[i], &on, sizeof(on));
	return 0;
}

void netlink_close(struct netlink *netlink)
{
	if (netlink->socket != NULL)
		mnl_socket_close(netlink->socket);
}

void *netlink_begin(struct nlmsghdr *message, uint16_t type, uint16_t flags, size_t header_size)
{
	/* libmnl before 1.0.5 does not zero the padding of attributes. */
	memset(message, 0, NETLINK_REQUEST_SIZE_MAX);
	mnl_nlmsg_put_header(message);
	message->nlmsg_type = type;
	message->nlmsg_flags = NLM_F_REQUEST | flags;
	return mnl_nlmsg_put_extra_header(message, header_size);
}

static bool netlink_send(const struct netlink *netlink, const void *bytes, size_t size)
{
	blocking_begin();

	const bool sent = mnl_socket_sendto(netlink->socket, bytes, size) >= 0;

	blocking_end();
	return sent;
}

/* This can block too: reading one part of a dump makes the kernel build the next. */
static int netlink_receive(const struct netlink *netlink, union received *received)
{
	blocking_begin();

	const int size = (int)mnl_socket_recvfrom(netlink->socket, received, sizeof(*received));

	blocking_end();
	return size;
}

/* NLMSG_ERROR and NLMSG_DONE both begin with the negated error. */
static int netlink_result(struct netlink *netlink, const struct nlmsghdr *message)
{
	const int *code = mnl_nlmsg_get_payload(message);
	const bool done = message->nlmsg_type == NLMSG_DONE;

	if (mnl_nlmsg_get_payload_len(message) < sizeof(*code) || *code >= 0)
		return 0;
	netlink_fail(netlink, -*code);
	if (message->nlmsg_flags & NLM_F_ACK_TLVS &&
	    (done || message->nlmsg_flags & NLM_F_CAPPED)) {
		const struct nlattr *text = message_attribute(
			message, done ? sizeof(*code) : sizeof(struct nlmsgerr), NLMSGERR_ATTR_MSG);

		if (text != NULL)
			snprintf(netlink->reason, sizeof(netlink->reason), "%.*s",
				 (int)mnl_attr_get_payload_len(text), mnl_attr_get_str(text));
	}
	return -*code;
}

/* mnl_cb_run() would leave an interrupted dump half read, and ignore an error in NLMSG_DONE. */
static int netlink_exchange(struct netlink *netlink, struct nlmsghdr *request,
			    netlink_handler *handler, void *context)
{
	union received received;
	bool interrupted = false;

	request->nlmsg_seq = ++netlink->sequence;
	if (!netlink_send(netlink, request, request->nlmsg_len))
		return netlink_fail(netlink, errno);
	for (;;) {
		int left = netlink_receive(netlink, &received);

		if (left < 0)
			return netlink_fail(netlink, errno);
		for (const struct nlmsghdr *message = &received.header; mnl_nlmsg_ok(message, left);
		     message = mnl_nlmsg_next(message, &left)) {
			if (message->nlmsg_seq != request->nlmsg_seq)
				continue;
			interrupted |= (message->nlmsg_flags & NLM_F_DUMP_INTR) != 0;
			if (message->nlmsg_type == NLMSG_ERROR || message->nlmsg_type == NLMSG_DONE)
				return interrupted ? netlink_fail(netlink, EINTR)
						   : netlink_result(netlink, message);
			if (handler != NULL)
				handler(message, context);
		}
	}
}

int netlink_ask(struct netlink *netlink, struct nlmsghdr *message, netlink_handler *handler,
		void *context)
{
	message->nlmsg_flags |= NLM_F_ACK;
	return netlink_exchange(netlink, message, handler, context);
}

int netlink_write(struct netlink *netlink, struct nlmsghdr *message)
{
	return netlink_ask(netlink, message, NULL, NULL);
}

int netlink_dump(struct netlink *netlink, struct nlmsghdr *message, netlink_handler *handler,
		 void *context)
{
	message->nlmsg_flags |= NLM_F_DUMP;
	return netlink_exchange(netlink, message, handler, context);
}

int netlink_dump_all(struct netlink *netlink, uint16_t type, size_t header_size,
		     netlink_handler *handler, void *context)
{
	union netlink_request request;

	netlink_begin(&request.header, type, 0, header_size);
	/* A nonzero IFLA_EXT_MASK makes the kernel size dump buffers to fit the largest link. */
	if (netlink->bus == NETLINK_ROUTE && type == RTM_GETLINK)
		mnl_attr_put_u32(&request.header, IFLA_EXT_MASK, RTEXT_FILTER_SKIP_STATS);
	return netlink_dump(netlink, &request.header, handler, context);
}

struct nlmsghdr *netlink_batch_next(struct netlink_batch *batch)
{
	if (batch->count == BATCH_MESSAGES_MAX ||
	    batch->size + NETLINK_REQUEST_SIZE_MAX > sizeof(batch->bytes))
		return NULL;
	return (void *)(batch->bytes + batch->size);
}

void netlink_batch_add(struct netlink_batch *batch)
{
	batch->size += netlink_batch_next(batch)->nlmsg_len;
	batch->count++;
}

/* No message asks for an acknowledgement, so every reply is an error. */
static int netlink_read_refusals(struct netlink *netlink, uint32_t first, size_t count,
				 netlink_refusal *refusal, void *context)
{
	union received received;
	int error = 0;

	for (;;) {
		const int size =
			(int)mnl_socket_recvfrom(netlink->socket, &received, sizeof(received));

		if (size < 0 && errno != ENOBUFS)
			return errno == EAGAIN ? error : errno;
		if (size < 0)
			error = ENOBUFS;
		else if (mnl_nlmsg_ok(&received.header, size) &&
			 received.header.nlmsg_seq - first < count)
			refusal(received.header.nlmsg_seq - first,
				netlink_result(netlink, &received.header), context);
	}
}

void netlink_batch_send(struct netlink *netlink, struct netlink_batch *batch,
			netlink_refusal *refusal, void *context)
{
	const uint32_t first = netlink->sequence + 1;
	int left = (int)batch->size;

	if (batch->count == 0)
		return;
	for (struct nlmsghdr *message = (void *)batch->bytes; mnl_nlmsg_ok(message, left);
	     message = mnl_nlmsg_next(message, &left))
		message->nlmsg_seq = ++netlink->sequence;

	const int error =
		!netlink_send(netlink, batch->bytes, batch->size)
			? errno
			: netlink_read_refusals(netlink, first, batch->count, refusal, context);

	for (size_t i = 0; error != 0 && i < batch->count; i++)
		refusal(i, netlink_fail(netlink, error), context);
	batch->count = 0;
	batch->size = 0;
}

/*
 * Attaches a filter that drops bucket notifications and those caused by our own writes, which would
 * overflow the listener. Classic BPF loads in network byte order, hence htons() and htonl().
 *
 * Deletions of our routes with nlmsg_pid 0 go only to the `removals` socket, because a link failure
 * causes one for each IPv6 route. They cannot be ignored: deletions by route(8) have pid 0 too.
 */
static int netlink_filter(int descriptor, uint32_t own_port, bool removals)
{
	struct sock_filter code[] = {
		BPF_STMT(BPF_LD | BPF_H | BPF_ABS, offsetof(struct nlmsghdr, nlmsg_type)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, htons(RTM_NEWNEXTHOPBUCKET), 9, 0),
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct nlmsghdr, nlmsg_pid)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, htonl(own_port), 7, 0),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, 0, 0, 4),
		BPF_STMT(BPF_LD | BPF_H | BPF_ABS, offsetof(struct nlmsghdr, nlmsg_type)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, htons(RTM_DELROUTE), 0, 2),
		BPF_STMT(BPF_LD | BPF_B | BPF_ABS,
			 sizeof(struct nlmsghdr) + offsetof(struct rtmsg, rtm_protocol)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, KERNEL_PROTOCOL, 1, 0),
		BPF_STMT(BPF_RET | BPF_K, removals ? 0 : UINT32_MAX),
		BPF_STMT(BPF_RET | BPF_K, removals ? UINT32_MAX : 0),
		BPF_STMT(BPF_RET | BPF_K, 0),
	};
	struct sock_fprog program;

	memset(&program, 0, sizeof(program));
	program.len = COUNT_OF(code);
	program.filter = code;
	return setsockopt(descriptor, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof(program));
}

int netlink_listen(struct netlink *listener, const struct netlink *writer, const int *groups,
		   size_t count, int poller)
{
	/* One deletion or many cause the same recheck of our routes, so use a minimal buffer. */
	const int size = writer != NULL ? LISTENER_BUFFER_SIZE : 0;
	struct epoll_event event = {.events = EPOLLIN};

	listener->bus = writer != NULL ? writer->bus : NETLINK_ROUTE;

	const int error = netlink_open(listener);

	if (error != 0)
		return error;
	const int descriptor = mnl_socket_get_fd(listener->socket);
	const uint32_t own_port =
		mnl_socket_get_portid((writer != NULL ? writer : listener)->socket);

	/* SO_RCVBUFFORCE fails in a user namespace; SO_RCVBUF is capped by net.core.rmem_max. */
	if (setsockopt(descriptor, SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof(size)) < 0)
		setsockopt(descriptor, SOL_SOCKET, SO_RCVBUF, &size, sizeof(size));
	if (netlink_filter(descriptor, own_port, writer == NULL) < 0 ||
	    epoll_ctl(poller, EPOLL_CTL_ADD, descriptor, &event) < 0)
		return netlink_fail(listener, errno);
	for (size_t i = 0; i < count; i++) {
		int group = groups[i];

		/* EINVAL means that this kernel lacks the group, which is harmless. */
		if (mnl_socket_setsockopt(listener->socket, NETLINK_ADD_MEMBERSHIP, &group,
					  sizeof(group)) < 0 &&
		    errno != EINVAL)
			return netlink_fail(listener, errno);
	}
	return 0;
}

bool netlink_drain(struct netlink *listener, netlink_handler *handler, void *context)
{
	union received received;
	bool complete = !listener->congested;

	/* After one ENOBUFS the kernel reports no further loss until the queue has been emptied. */
	for (size_t i = 0; i < DRAIN_MAX; i++) {
		int left = (int)mnl_socket_recvfrom(listener->socket, &received, sizeof(received));

		if (left < 0 && errno == EAGAIN) {
			listener->congested = false;
			return complete;
		}
		complete &= left >= 0;
		for (const struct nlmsghdr *message = &received.header; mnl_nlmsg_ok(message, left);
		     message = mnl_nlmsg_next(message, &left))
			handler(message, context);
	}
	listener->congested = !complete;
	return complete;
}

/*
 * Returns the attribute at `*offset` and steps past it, or NULL at the end. libmnl's accessors are
 * not inlined, and calling them for each bucket of a dump took a tenth of the daemon's CPU time.
 */
static inline const struct nlattr *attribute_step(const void *bytes, size_t size, size_t *offset)
{
	const size_t start = (*offset + 3) & ~(size_t)3;

	if (bytes == NULL || start + sizeof(struct nlattr) > size)
		return NULL;

	const struct nlattr *attribute = (const void *)((const char *)bytes + start);

	*offset = start + attribute->nla_len;
	return attribute->nla_len >= sizeof(*attribute) && *offset <= size ? attribute : NULL;
}

static const struct nlattr *attribute_find(const void *bytes, size_t size, size_t offset,
					   uint16_t type)
{
	for (const struct nlattr *found; (found = attribute_step(bytes, size, &offset)) != NULL;)
		if ((found->nla_type & NLA_TYPE_MASK) == type)
			return found;
	return NULL;
}

const struct nlattr *message_attribute(const struct nlmsghdr *message, size_t header_size,
				       uint16_t type)
{
	return attribute_find(message, message->nlmsg_len, sizeof(*message) + header_size, type);
}

const struct nlattr *nest_attribute(const struct nlattr *nest, uint16_t type)
{
	return nest != NULL ? attribute_find(nest, nest->nla_len, sizeof(*nest), type) : NULL;
}

const struct nlattr *nest_next(const struct nlattr *nest, const struct nlattr *previous)
{
	size_t offset = previous == NULL ? sizeof(*nest)
					 : (size_t)((const char *)previous - (const char *)nest) +
						   previous->nla_len;

	return nest != NULL ? attribute_step(nest, nest->nla_len, &offset) : NULL;
}

void attributes_of_bytes(const void *bytes, size_t size, size_t offset, const struct nlattr **table,
			 size_t count)
{
	for (size_t i = 0; i < count; i++)
		table[i] = NULL;
	for (const struct nlattr *found; (found = attribute_step(bytes, size, &offset)) != NULL;) {
		const uint16_t type = (uint16_t)(found->nla_type & NLA_TYPE_MASK);

		if (type < count && table[type] == NULL)
			table[type] = found;
	}
}

void attributes_of_message(const struct nlmsghdr *message, size_t header_size,
			   const struct nlattr **table, size_t count)
{
	attributes_of_bytes(mnl_nlmsg_get_payload(message), mnl_nlmsg_get_payload_len(message),
			    header_size, table, count);
}

void attributes_of_nest(const struct nlattr *nest, size_t offset, const struct nlattr **table,
			size_t count)
{
	attributes_of_bytes(nest, nest != NULL ? nest->nla_len : 0, sizeof(*nest) + offset, table,
			    count);
}

bool attribute_is(const struct nlattr *attribute, const char *text)
{
	return attribute != NULL && mnl_attr_get_payload_len(attribute) > strlen(text) &&
	       memcmp(mnl_attr_get_payload(attribute), text, strlen(text) + 1) == 0;
}

void attribute_copy(const struct nlattr *attribute, void *value, size_t size)
{
	memset(value, 0, size);
	if (attribute != NULL)
		memcpy(value, attribute + 1,
		       min_u64(size, attribute->nla_len - sizeof(*attribute)));
}

uint32_t attribute_u32(const struct nlattr *attribute)
{
	uint32_t value;

	attribute_copy(attribute, &value, sizeof(value));
	return value;
}

uint64_t attribute_u64(const struct nlattr *attribute)
{
	uint64_t value;

	attribute_copy(attribute, &value, sizeof(value));
	return value;
}

struct address attribute_address(const struct nlattr *attribute)
{
	if (attribute == NULL)
		return (struct address){0};
	return address_from_bytes(attribute + 1, mnl_attr_get_payload_len(attribute));
}

void attribute_put_address(struct nlmsghdr *message, uint16_t type, const struct address *address)
{
	mnl_attr_put(message, type, address_size(address), address->bytes);
}

uint8_t socket_family(uint8_t family)
{
	return family == FAMILY_IPV4 ? AF_INET : AF_INET6;
}
