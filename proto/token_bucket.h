/* A token bucket. Tokens are measured by the time that it takes to earn them. */
#ifndef PROTO_TOKEN_BUCKET_H
#define PROTO_TOKEN_BUCKET_H

#include <stdbool.h>

#include "lib/util.h"

/* Zeroed, it is full. */
struct token_bucket {
	uint64_t full_at_us;
};

/* How far it is from full. */
static inline uint64_t tokens_spent_us(const struct token_bucket *bucket, uint64_t now_us)
{
	return bucket->full_at_us - min_u64(bucket->full_at_us, now_us);
}

/* From when it is within `depth_us` of full. */
static inline uint64_t tokens_ready_at_us(const struct token_bucket *bucket, uint64_t depth_us)
{
	return tokens_spent_us(bucket, depth_us);
}

/* Pays for something that cannot wait. Any debt beyond `most_us` is forgiven. */
static inline void tokens_spend(struct token_bucket *bucket, uint64_t now_us, double cost_us,
				double most_us)
{
	bucket->full_at_us =
		now_us +
		(uint64_t)clamp((double)tokens_spent_us(bucket, now_us) + cost_us, 0, most_us);
}

/* Pays if the bucket is within `depth_us` of full, and returns whether it was. */
static inline bool tokens_take(struct token_bucket *bucket, uint64_t now_us, uint64_t cost_us,
			       uint64_t depth_us)
{
	if (tokens_spent_us(bucket, now_us) > depth_us)
		return false;
	bucket->full_at_us = max_u64(bucket->full_at_us, now_us) + cost_us;
	return true;
}

#endif
