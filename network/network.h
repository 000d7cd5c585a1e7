/* An experiment, as the simulator and the lab both read it from a network file. */
#ifndef NETWORK_NETWORK_H
#define NETWORK_NETWORK_H

#include <net/if.h>

#include "conf/config.h"
#include "network/model/defects.h"
#include "network/model/trace.h"

#define NETWORK_NOWHERE SIZE_MAX

struct network_router {
	char *name;    /* any printable word; unless quoted or from REPETITA, of A-Z a-z 0-9 _.- */
	char **config; /* directives for this router alone, after the network's */
	size_t config_count;
	bool gateway; /* announces the default routes; `demand a internet` ends at any gateway */
};

/* Index 0 of each pair is the direction from end[0] to end[1], index 1 the way back. */
struct network_link {
	size_t end[2];
	uint64_t bandwidth_bps[2]; /* 0: one-way, that direction is for control packets alone */
	uint64_t delay_us[2];
	uint64_t buffer_us; /* the queue's size, as time at the link's bandwidth */
	uint64_t cost_us;   /* the interfaces' `cost`; 0: none */
	bool hidden;	    /* the queue is between the routers, where neither can read it */
	bool priority;	    /* control packets pass the queue; otherwise a plain FIFO */
	struct defects defects[2];
	const struct trace *traces[2]; /* or NULL. Its mean is the bandwidth; its link is hidden */
	uint64_t trace_start_us;       /* where the traces stand when the demands start */
};

struct network_interface {
	size_t end; /* 2 * link + side */
	char name[IF_NAMESIZE];
};

enum traffic_kind {
	TRAFFIC_POISSON,
	TRAFFIC_CONSTANT,
	TRAFFIC_PARETO,	   /* on and off, with rate_bps as the mean */
	TRAFFIC_TRANSFERS, /* over TCP, each on a connection of its own */
	TRAFFIC_TCP,
};

/* The application of a TCP flow with a limit writes this many full segments at a time. */
#define LIMITED_WRITE_SEGMENTS 10

/* Log-normal, and cut off at the largest. */
struct transfer_sizes {
	uint64_t median_bytes;
	uint64_t max_bytes;
	double sigma; /* of the logarithm */
};

struct network_demand {
	size_t from;
	size_t to; /* NETWORK_NOWHERE: the internet, behind the gateways */
	enum traffic_kind kind;
	uint64_t rate_bps; /* of IP packets, or of transfers' data; 0 for TCP, or until an event */
	uint32_t flows;
	uint32_t packet_bytes; /* the IP packet */
	uint8_t family;
	char congestion[16]; /* TCP's congestion control; empty: the system's */
	struct transfer_sizes sizes;
	bool download;	    /* `from` opens the connections, and `to` sends the data */
	uint64_t start_us;  /* of long TCP flows, from the start of the demands */
	uint64_t limit_bps; /* what the application of each TCP flow writes; 0: no limit */
};

enum network_event_kind {
	NETWORK_LINK_DOWN, /* with loss of carrier */
	NETWORK_LINK_UP,   /* also ends a silent failure */
	NETWORK_LINK_SILENT,
	NETWORK_LINK_BANDWIDTH,
	NETWORK_LINK_DELAY,
	NETWORK_LINK_LOSS, /* these five are in the order of enum defect */
	NETWORK_LINK_JITTER,
	NETWORK_LINK_FLAP,
	NETWORK_LINK_MTU,
	NETWORK_LINK_POLICER,
	NETWORK_ROUTER_DOWN, /* power off: its routes and its links' carrier go too */
	NETWORK_ROUTER_UP,
	NETWORK_ROUTER_STOP, /* SIGTERM to the daemon */
	NETWORK_ROUTER_KILL, /* SIGKILL: the kernel keeps forwarding */
	NETWORK_ROUTER_START,
	NETWORK_ROUTER_RESTART, /* stop, then start */
	NETWORK_ROUTER_PAUSE,	/* SIGSTOP: the daemon gets no CPU time */
	NETWORK_ROUTER_RESUME,
	NETWORK_DEMAND_RATE,
	NETWORK_ADVERT_LOSS, /* of control packets, on every link */
};

struct network_event {
	uint64_t at_us; /* from the start of the demands */
	enum network_event_kind kind;
	size_t subject; /* index of the link, router or demand */
	uint64_t rate_bps;
	uint64_t delay_us;
	double loss;		/* of NETWORK_ADVERT_LOSS, 0 to 1 */
	struct defects defects; /* only the one that the kind names */
	bool spares[2];		/* the direction of the link that a defect leaves as it is */
};

struct network {
	char *name;
	struct network_router *routers;
	size_t router_count;
	struct network_link *links;
	size_t link_count;
	struct network_demand *demands;
	size_t demand_count;
	struct network_event *events; /* in order of time */
	size_t event_count;
	char **config; /* directives for every router */
	size_t config_count;
	char **overrides; /* likewise, but after each router's own */
	size_t override_count;
	struct trace **traces; /* those of the links */
	size_t trace_count;
	char **notes; /* of a map: sentences on what was left out and what was assumed */
	size_t note_count;
};

/* What the command line adds to a NETWORK argument. All zero is the default. */
struct network_options {
	const char *demands_path; /* replaces the demands: a REPETITA file, or our `demand` lines */
	uint64_t seed;		  /* for a generator that names none itself; 0 is read as 1 */
	const struct assumptions *assumptions; /* for a map; may be NULL */
	bool own_demands; /* the caller will replace the demands, so a map needs none */
};

/*
 * Opens a file (ours or a map), a built-in example such as "three-paths", or a generator such
 * as "waxman:35,links=70". On failure there is nothing to free.
 */
bool network_open(struct network *network, const char *argument,
		  const struct network_options *options, struct diagnostics *diagnostics);
/* The same for the contents of a file. A REPETITA graph comes out with no demands. */
bool network_parse(struct network *network, const char *name, const void *bytes, size_t size,
		   struct diagnostics *diagnostics);
bool network_parse_with(struct network *network, const char *name, const void *bytes, size_t size,
			const struct network_options *options, struct diagnostics *diagnostics);
/* Replaces the demands, as `demands_path` does. On failure the network is still to be freed. */
bool network_parse_demands(struct network *network, const char *name, const void *bytes,
			   size_t size, struct diagnostics *diagnostics);
/* Also drops the events that change them, with a warning if there are any. */
void network_drop_demands(struct network *network, struct location where,
			  struct diagnostics *diagnostics);
void network_free(struct network *network);

/* Our own format, which parses back equal. */
void network_print(const struct network *network, FILE *out);
/* The lines that do in a file what `--set DIRECTIVE` does. */
void network_print_override(const char *directive, FILE *out);
/* Each on a line that starts with `margin`. Nothing, unless the network is a map. */
void network_print_notes(const struct network *network, const char *margin, FILE *out);
/* A paragraph for --help on what NETWORK may be, with the examples' names. */
void network_print_help(FILE *out);

/* Multiplies the rates of the demands, and of the events that change them. */
void network_scale_demands(struct network *network, double factor);
/* Whether a run of this length would end before the last event. */
bool network_outlasts(const struct network *network, uint64_t duration_us);
/* Where a demand's data enters. From the internet, that is the first gateway. */
size_t network_demand_source(const struct network *network, const struct network_demand *demand);
/* Where it leaves, or NETWORK_NOWHERE. */
size_t network_demand_sink(const struct network_demand *demand);
/* Makes the event's change, if it has one, to the defects of direction `way` of its link. */
void network_change_defects(const struct network_event *event, size_t way, struct defects *defects);
/* NETWORK_NOWHERE if there is none of that name. */
size_t network_find_router(const struct network *network, const char *name);

/* A router's interfaces, in the order of its links. free() them. */
struct network_interface *network_interfaces(const struct network *network, size_t router,
					     size_t *count);

/*
 * A router's config: the network's directives, its own, the network's overrides, then `overrides`
 * (from --set). NETWORK_NOWHERE stands for a router with none of its own.
 */
bool network_router_config(const struct network *network, size_t router, char *const *overrides,
			   size_t override_count, struct config *config,
			   struct diagnostics *diagnostics);
/* The same, on top of `base`, which may be NULL. */
bool network_layer_config(const struct network *network, size_t router,
			  const struct config_layer *base, const struct config_layer *options,
			  struct config *config, struct diagnostics *diagnostics);
/* Reports what is wrong or has no effect in any router's config, each thing once. */
bool network_check_config(const struct network *network, const struct config_layer *options,
			  struct diagnostics *diagnostics);
/* The model's burst time, or 0 for the default. A router's `burst` affects only its own costs. */
uint64_t network_burst_us(const struct network *network, char *const *overrides,
			  size_t override_count);
/* Makes `config` use each link that it does not ignore, at the link's cost unless it gives one. */
void network_add_interfaces(const struct network *network, size_t router, struct config *config);
/* False if the config says to ignore it. */
bool network_uses_interface(const struct config *config, const char *name);

/* One event as it would follow `at TIME`, such as {"link", "a", "b", "down"}. */
bool network_parse_event(const struct network *network, char *const *words, size_t count,
			 struct network_event *event, struct diagnostics *diagnostics);
/* One demand as it would follow `demand`, such as {"a", "b", "28mbit", "ipv6"}. */
bool network_parse_demand(const struct network *network, char *const *words, size_t count,
			  struct network_demand *demand, struct diagnostics *diagnostics);
/* The words that network_parse_event() reads, with no newline. */
void network_print_event(const struct network *network, const struct network_event *event,
			 FILE *out);

#endif
