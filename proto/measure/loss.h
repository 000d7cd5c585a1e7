/* The random loss of one direction of a link, told apart from the loss that load causes. */
#ifndef PROTO_MEASURE_LOSS_H
#define PROTO_MEASURE_LOSS_H

#include <stdbool.h>

#define FULL_PACKET_BITS (1500.0 * 8)
/* A link knows only its own part of a flow's round trip, which is seldom shorter than this. */
#define ROUND_TRIP_MIN_US 20000

/* The kinds of packet whose loss is counted apart, since a link may lose only some kinds. */
enum loss_source {
	LOSS_HELLOS, /* our own small packets: hellos, or the echoes of an uplink */
	LOSS_TRIALS, /* our own packets of full size */
	LOSS_DATA,
	LOSS_SOURCES
};

/* Counts in which older packets have less weight. */
struct loss_count {
	double packets;
	double lost;
	double events; /* the intervals with loss: one burst of losses is one piece of evidence */
};

/* From a lost packet until a run of arrivals shows that the loss has stopped. */
struct loss_episode {
	struct loss_count recent; /* the last few losses, which show a change soon */
	struct loss_count steady; /* all since the last change, which give a precise rate */
	double clean_packets;	  /* that have arrived in a row since the last loss */
};

struct data_interval {
	double packets;
	double lost;
	double offered_bps;
	double peak_bps;   /* the most that was offered in a part of it; may be left 0 */
	bool may_overflow; /* a hidden queue may explain the loss */
};

/* Starts zeroed. */
struct loss {
	struct loss_episode episodes[LOSS_SOURCES];
	double clean_trials;  /* in a row, since the last loss of data or of a trial */
	double sound_packets; /* of data, since the link last counted as lossy */
	unsigned relapses;    /* episodes that have ended since data last had a long clean run */

	/* The test for a policer: data that was offered above and below the suspected rate. */
	double suspected_bps;
	struct loss_count above, below;
	bool was_dropping; /* in the last interval, and above that rate */
};

/* Counts packets of our own that were sent while the link was not congested. */
void loss_count_own(struct loss *loss, enum loss_source source, double packets, double lost);
/* True if the link was full throughout the interval, as the drops of a policer show. */
bool loss_count_data(struct loss *loss, const struct data_interval *data);

/* 0 while the losses are few enough to be chance. */
double loss_fraction(const struct loss *loss);
/* The same for one kind of packet, however few were lost. */
double loss_fraction_seen(const struct loss *loss, enum loss_source source);
/* Whether anything was lost lately, even if too little to count. */
bool loss_is_suspected(const struct loss *loss);

/* The mean time that this loss costs a packet's flow. */
double loss_cost_us(double fraction);
/* The most that one TCP flow gets. INFINITY without loss. */
double loss_flow_ceiling_bps(double fraction, double round_trip_us);

#endif
