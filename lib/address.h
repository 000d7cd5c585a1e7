/* Addresses, prefixes and router ids. The structs have no padding: memcmp() compares them. */
#ifndef LIB_ADDRESS_H
#define LIB_ADDRESS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
	FAMILY_NONE = 0,
	FAMILY_IPV4 = 4,
	FAMILY_IPV6 = 6,
};

struct address {
	uint8_t family;
	uint8_t bytes[16]; /* network order; IPv4 leaves the last 12 zero */
};

#define PREFIX_LENGTH_MAX 128

struct prefix {
	struct address address;
	uint8_t length;
};

/* Returned by value, so that a call can stand in an argument list: address_text(&a).text. */
struct address_text {
	char text[52];
};

/* From 4 or 16 bytes in network order. Any other size gives FAMILY_NONE. */
struct address address_from_bytes(const void *bytes, size_t size);
size_t address_size(const struct address *address);
bool address_equal(const struct address *a, const struct address *b);
bool address_is_link_local(const struct address *address);
bool address_is_multicast(const struct address *address);
bool address_parse(struct address *address, const char *text);
struct address_text address_text(const struct address *address);

/* The prefix of that length that holds `address`. */
struct prefix prefix_of(const struct address *address, uint8_t length);
/* The /32 or /128. */
struct prefix prefix_of_host(const struct address *address);
/* A known family, a length that fits it, and no host bits. */
bool prefix_is_valid(const struct prefix *prefix);
bool prefix_equal(const struct prefix *a, const struct prefix *b);
int prefix_compare(const struct prefix *a, const struct prefix *b);
bool prefix_covers(const struct prefix *outer, const struct prefix *inner);
/* False for loopback, link-local, multicast and the like. The default routes are routable. */
bool prefix_is_routable(const struct prefix *prefix);
uint32_t prefix_hash(const struct prefix *prefix);
struct address_text prefix_text(const struct prefix *prefix);

struct address_text router_id_text(uint32_t router_id);

#endif
