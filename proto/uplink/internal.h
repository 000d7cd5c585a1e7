/* What the files of proto/uplink/ call in one another. */
#ifndef PROTO_UPLINK_INTERNAL_H
#define PROTO_UPLINK_INTERNAL_H

#include "proto/uplink/exits.h"

/* With a router id, `name` is not compared. */
struct exit *exits_find(const struct exits *exits, const char *name, uint32_t router_id);
/* NULL if there is no room. */
struct exit *exits_add(struct exits *exits, const char *name, uint32_t router_id, uint64_t now_us);
void exits_remove(struct exits *exits, size_t index);
/* The first of a random block of echo ids, which has one for each exit number. Never 0. */
uint16_t echo_id_draw(struct exits *exits);
void exits_log(const struct exits *exits, enum event_level level, const char *kind,
	       struct phrase text);

/* Returns when it is next due. */
uint64_t probes_run(struct exits *exits, uint64_t now_us);

void choice_make(struct exits *exits);
void choice_clear_lost(struct exits *exits, uint64_t now_us);

void gateways_read(struct exits *exits, uint64_t now_us);
void gateways_offer(struct exits *exits, uint64_t now_us);
/* Whether the network has given us a default route. */
bool gateways_give_default(const struct exits *exits, size_t family);
/* The admin rank that an advertised cost stands for. */
unsigned gateway_admin_rank(double advertised_us);

void sources_run(struct exits *exits, uint64_t now_us);
void sources_receive(struct exits *exits, const struct exit *exit, const struct icmp_echo *reply);

#endif
