/* Rtnetlink transport: requests, dumps, batches of writes, and notifications. */
#ifndef KERNEL_NETLINK_H
#define KERNEL_NETLINK_H

#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>

#include "lib/address.h"

/* The longest message we send is a classic route with NEXTHOPS_MAX IPv6 gateways. */
#define NETLINK_REQUEST_SIZE_MAX 1024
/* The error replies to a whole batch must fit a receive buffer of the default size. */
#define BATCH_MESSAGES_MAX 128

struct netlink {
	int bus; /* set before opening; 0 is NETLINK_ROUTE */
	struct mnl_socket *socket;
	uint32_t sequence;
	bool congested;	  /* a listener that has overflowed, and has not been emptied since */
	char reason[160]; /* the last error's text, from the extended ACK if there was one */
};

union netlink_request {
	struct nlmsghdr header;
	char bytes[NETLINK_REQUEST_SIZE_MAX];
};

struct netlink_batch {
	size_t count;
	size_t size;
	_Alignas(struct nlmsghdr) char bytes[12 * NETLINK_REQUEST_SIZE_MAX];
};

/* Must not use the socket that the message came from. */
typedef void netlink_handler(const struct nlmsghdr *message, void *context);
typedef void netlink_refusal(size_t position, int error, void *context);

/* Functions that return an int return 0 or an errno value. */
int netlink_open(struct netlink *netlink);
void netlink_close(struct netlink *netlink);

/* Starts a message and returns its zeroed family header, such as a struct rtmsg. */
void *netlink_begin(struct nlmsghdr *message, uint16_t type, uint16_t flags, size_t header_size);

/* Sends a write and reads its acknowledgement. */
int netlink_write(struct netlink *netlink, struct nlmsghdr *message);
/* Asks for one object. */
int netlink_ask(struct netlink *netlink, struct nlmsghdr *message, netlink_handler *handler,
		void *context);
/* EINTR means that the table changed meanwhile, so that entries may have been missed. */
int netlink_dump(struct netlink *netlink, struct nlmsghdr *message, netlink_handler *handler,
		 void *context);
/* The same for a request with no filter: a zeroed family header and no attributes. */
int netlink_dump_all(struct netlink *netlink, uint16_t type, size_t header_size,
		     netlink_handler *handler, void *context);

/* Where to build the next message, or NULL if the batch is full. Then call netlink_batch_add(). */
struct nlmsghdr *netlink_batch_next(struct netlink_batch *batch);
void netlink_batch_add(struct netlink_batch *batch);
/* Sends and empties the batch. Calls `refusal` for each message that failed. */
void netlink_batch_send(struct netlink *netlink, struct netlink_batch *batch,
			netlink_refusal *refusal, void *context);

/*
 * Opens a socket for notifications, and adds it to the epoll descriptor `poller`. It omits those
 * caused by writes through `writer` (pass `listener` itself to keep them), and deletions of our
 * routes with nlmsg_pid 0. If `writer` is NULL, it receives only those deletions.
 */
int netlink_listen(struct netlink *listener, const struct netlink *writer, const int *groups,
		   size_t count, int poller);
/* Handles all queued notifications. False if some were lost, so that a dump is needed. */
bool netlink_drain(struct netlink *listener, netlink_handler *handler, void *context);

/* These index attributes by type into table[count]. Newer types are skipped. */
void attributes_of_bytes(const void *bytes, size_t size, size_t offset, const struct nlattr **table,
			 size_t count);
void attributes_of_message(const struct nlmsghdr *message, size_t header_size,
			   const struct nlattr **table, size_t count);
void attributes_of_nest(const struct nlattr *nest, size_t offset, const struct nlattr **table,
			size_t count);

/* These find one attribute, or return NULL. Everywhere, `nest` may be NULL. */
const struct nlattr *message_attribute(const struct nlmsghdr *message, size_t header_size,
				       uint16_t type);
const struct nlattr *nest_attribute(const struct nlattr *nest, uint16_t type);
/* The member after `previous`, or the first if that is NULL. NULL after the last. */
const struct nlattr *nest_next(const struct nlattr *nest, const struct nlattr *previous);

/* Whether the attribute is present and holds that string. */
bool attribute_is(const struct nlattr *attribute, const char *text);

/* These take an absent or short attribute as zeros, as older kernels send shorter structs. */
void attribute_copy(const struct nlattr *attribute, void *value, size_t size);
uint32_t attribute_u32(const struct nlattr *attribute);
uint64_t attribute_u64(const struct nlattr *attribute);

/* FAMILY_NONE if the attribute is absent or is not an address. */
struct address attribute_address(const struct nlattr *attribute);
void attribute_put_address(struct nlmsghdr *message, uint16_t type, const struct address *address);

/* AF_INET for FAMILY_IPV4, otherwise AF_INET6. */
uint8_t socket_family(uint8_t family);

#endif
