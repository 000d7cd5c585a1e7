/* Rate limits on the packets to one neighbour, and the change that is worth an advert. */
#ifndef PROTO_SESSION_BUDGET_H
#define PROTO_SESSION_BUDGET_H

#include "proto/token_bucket.h"

/* Starts zeroed. */
struct budget {
	struct token_bucket bytes;
	struct token_bucket packets;
};

/* Pays for a packet that takes `size` bytes on the link. */
void budget_spend(struct budget *budget, uint64_t now_us, size_t size, double bandwidth_bps,
		  uint64_t hello_interval_us);

/* The earliest time at which adverts may be added to a packet that is sent anyway. */
uint64_t budget_adverts_at_us(const struct budget *budget);
/* The earliest time at which a packet may be sent just for prompt, or for lazy, adverts. */
uint64_t budget_packet_at_us(const struct budget *budget, bool prompt);

/* The factors by which the thresholds for sending an advert, and a packet, are now raised. */
unsigned budget_advert_threshold(const struct budget *budget, uint64_t now_us);
unsigned budget_packet_threshold(const struct budget *budget, uint64_t now_us);

#endif
