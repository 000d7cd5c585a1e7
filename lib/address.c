/* Addresses, prefixes and router ids. */
#include "lib/address.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <string.h>

#include "lib/util.h"

struct address address_from_bytes(const void *bytes, size_t size)
{
	struct address address = {0};

	if (size == 4 || size == 16) {
		address.family = size == 4 ? FAMILY_IPV4 : FAMILY_IPV6;
		memcpy(address.bytes, bytes, size);
	}
	return address;
}

size_t address_size(const struct address *address)
{
	return address->family == FAMILY_IPV4 ? 4 : 16;
}

bool address_equal(const struct address *a, const struct address *b)
{
	return memcmp(a, b, sizeof(*a)) == 0;
}

bool address_is_link_local(const struct address *address)
{
	return address->family == FAMILY_IPV6 && address->bytes[0] == 0xfe &&
	       (address->bytes[1] & 0xc0) == 0x80;
}

bool address_is_multicast(const struct address *address)
{
	if (address->family == FAMILY_IPV4)
		return (address->bytes[0] & 0xf0) == 0xe0;
	return address->bytes[0] == 0xff;
}

bool address_parse(struct address *address, const char *text)
{
	const bool ipv6 = strchr(text, ':') != NULL;

	*address = (struct address){.family = ipv6 ? FAMILY_IPV6 : FAMILY_IPV4};
	return inet_pton(ipv6 ? AF_INET6 : AF_INET, text, address->bytes) == 1;
}

struct address_text address_text(const struct address *address)
{
	struct address_text out = {"none"};

	if (address->family != FAMILY_NONE)
		inet_ntop(address->family == FAMILY_IPV4 ? AF_INET : AF_INET6, address->bytes,
			  out.text, sizeof(out.text));
	return out;
}

struct prefix prefix_of(const struct address *address, uint8_t length)
{
	struct prefix prefix = {.address.family = address->family, .length = length};
	const size_t whole = min_u64(length / 8, address_size(address));

	memcpy(prefix.address.bytes, address->bytes, whole);
	if (whole < address_size(address))
		prefix.address.bytes[whole] =
			address->bytes[whole] & (uint8_t)(0xff00 >> length % 8);
	return prefix;
}

struct prefix prefix_of_host(const struct address *address)
{
	return prefix_of(address, (uint8_t)(8 * address_size(address)));
}

bool prefix_is_valid(const struct prefix *prefix)
{
	const uint8_t family = prefix->address.family;

	return (family == FAMILY_IPV4 || family == FAMILY_IPV6) &&
	       prefix->length <= 8 * address_size(&prefix->address) &&
	       prefix_covers(prefix, prefix);
}

bool prefix_equal(const struct prefix *a, const struct prefix *b)
{
	return prefix_compare(a, b) == 0;
}

int prefix_compare(const struct prefix *a, const struct prefix *b)
{
	return memcmp(a, b, sizeof(*a));
}

bool prefix_covers(const struct prefix *outer, const struct prefix *inner)
{
	const struct prefix cut = prefix_of(&inner->address, outer->length);

	return outer->length <= inner->length && prefix_equal(&cut, outer);
}

bool prefix_is_routable(const struct prefix *prefix)
{
	static const struct prefix martians[] = {
		{{FAMILY_IPV4, {0}}, 8},
		{{FAMILY_IPV4, {127}}, 8},
		{{FAMILY_IPV4, {169, 254}}, 16},
		{{FAMILY_IPV4, {224}}, 4},
		{{FAMILY_IPV4, {255, 255, 255, 255}}, 32},
		{{FAMILY_IPV6, {0}}, 127}, /* :: and ::1 */
		{{FAMILY_IPV6, {[10] = 0xff, 0xff}}, 96},
		{{FAMILY_IPV6, {0xfe, 0x80}}, 10},
		{{FAMILY_IPV6, {0xff}}, 8},
	};

	for (size_t i = 0; i < COUNT_OF(martians); i++)
		if (prefix_covers(&martians[i], prefix))
			return false;
	return true;
}

uint32_t prefix_hash(const struct prefix *prefix)
{
	uint64_t halves[2];

	memcpy(halves, prefix->address.bytes, sizeof(halves));
	halves[1] ^= random_next(&halves[0]) + prefix->length;
	return (uint32_t)random_next(&halves[1]);
}

struct address_text prefix_text(const struct prefix *prefix)
{
	struct address_text out = address_text(&prefix->address);
	const size_t used = strlen(out.text);

	snprintf(out.text + used, sizeof(out.text) - used, "/%u", prefix->length);
	return out;
}

struct address_text router_id_text(uint32_t router_id)
{
	struct address address = {.family = FAMILY_IPV4};
	const uint32_t network_order = htonl(router_id);

	memcpy(address.bytes, &network_order, sizeof(network_order));
	return address_text(&address);
}
