/* How much of a link the packets to one neighbour may take, and so how finely it is told. */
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

/* From when a packet that leaves anyway may take adverts along. */
uint64_t budget_adverts_at_us(const struct budget *budget);
/* From when a packet may be sent for the sake of prompt adverts, and for that of lazy ones. */
uint64_t budget_prompt_at_us(const struct budget *budget);
uint64_t budget_lazy_at_us(const struct budget *budget);

/* How many times the usual it now takes for a change to be worth an advert, and a packet. */
unsigned budget_advert_threshold(const struct budget *budget, uint64_t now_us);
unsigned budget_packet_threshold(const struct budget *budget, uint64_t now_us);

#endif
