/* Parses and prints a demand: FROM TO RATE|tcp, then options. */
#include <ctype.h>
#include <inttypes.h>
#include <string.h>

#include "lib/units.h"
#include "network/read.h"

#define FLOWS_RANGE ((struct range){1, 16384})
/* Room for IPv6, UDP and a timestamp, up to Ethernet's MTU. */
#define PACKET_RANGE ((struct range){100, 1500})
#define SIZE_RANGE ((struct range){1, UINT64_C(1000000000000)})
#define SIGMA_MAX 5

enum demand_option {
	OPTION_POISSON = TRAFFIC_POISSON,
	OPTION_CONSTANT = TRAFFIC_CONSTANT,
	OPTION_PARETO = TRAFFIC_PARETO,
	OPTION_TRANSFERS = TRAFFIC_TRANSFERS,
	OPTION_TCP = TRAFFIC_TCP,
	OPTION_FLOWS,
	OPTION_PACKET_SIZE,
	OPTION_IPV4,
	OPTION_IPV6,
	OPTION_CONGESTION,
	OPTION_LIMIT,
	OPTION_START,
	OPTION_DOWNLOAD,
	OPTION_MEDIAN_SIZE,
	OPTION_MAX_SIZE,
	OPTION_SIGMA,
};

#define KIND_OPTIONS ((1U << OPTION_FLOWS) - 1)
#define FAMILY_OPTIONS (1U << OPTION_IPV4 | 1U << OPTION_IPV6)
#define PACKET_OPTIONS (1U << OPTION_FLOWS | 1U << OPTION_PACKET_SIZE)
#define TRANSFER_OPTIONS (~0U << OPTION_MEDIAN_SIZE)

static const char *const options[] = {
	[OPTION_POISSON] = "poisson",
	[OPTION_CONSTANT] = "constant",
	[OPTION_PARETO] = "pareto",
	[OPTION_TRANSFERS] = "transfers",
	[OPTION_TCP] = "tcp",
	[OPTION_FLOWS] = "flows",
	[OPTION_PACKET_SIZE] = "packet-size",
	[OPTION_IPV4] = "ipv4",
	[OPTION_IPV6] = "ipv6",
	[OPTION_CONGESTION] = "congestion",
	[OPTION_LIMIT] = "limit",
	[OPTION_START] = "start",
	[OPTION_DOWNLOAD] = "download",
	[OPTION_MEDIAN_SIZE] = "median-size",
	[OPTION_MAX_SIZE] = "max-size",
	[OPTION_SIGMA] = "sigma",
};

struct keywords traffic_keywords(void)
{
	return (struct keywords){options, OPTION_TCP + 1, sizeof(options[0])};
}

static bool count_take(struct line *line, struct range range, uint32_t *count)
{
	uint64_t integer;

	if (!line_integer(line, range, &integer))
		return false;
	*count = (uint32_t)integer;
	return true;
}

static bool congestion_take(struct line *line, struct network_demand *demand)
{
	const char *name;

	if (!line_word(line, "a congestion control such as cubic or bbr", &name))
		return false;
	if (!router_name_is_plain(name) || strlen(name) >= sizeof(demand->congestion))
		return line_reject(line, "is not a congestion control; expected one such as cubic "
					 "or bbr");
	memset(demand->congestion, 0, sizeof(demand->congestion));
	for (size_t i = 0; name[i] != '\0'; i++)
		demand->congestion[i] = (char)tolower(name[i]);
	return true;
}

static bool demand_option_take(struct line *line, struct network_demand *demand, unsigned *seen)
{
	size_t option;

	if (!line_option(line, "demand option", KEYWORDS(options), seen, &option))
		return false;
	switch (option) {
	case OPTION_FLOWS:
		return count_take(line, FLOWS_RANGE, &demand->flows);
	case OPTION_PACKET_SIZE:
		return count_take(line, PACKET_RANGE, &demand->packet_bytes);
	case OPTION_IPV4:
	case OPTION_IPV6:
		demand->family = option == OPTION_IPV4 ? FAMILY_IPV4 : FAMILY_IPV6;
		return true;
	case OPTION_CONGESTION:
		return congestion_take(line, demand);
	case OPTION_LIMIT:
		return line_rate(line, LINK_BANDWIDTH_RANGE, &demand->limit_bps);
	case OPTION_START:
		return line_duration(line, EVENT_TIME_RANGE, &demand->start_us);
	case OPTION_DOWNLOAD:
		demand->download = true;
		return true;
	case OPTION_MEDIAN_SIZE:
		return line_size(line, SIZE_RANGE, &demand->sizes.median_bytes);
	case OPTION_MAX_SIZE:
		return line_size(line, SIZE_RANGE, &demand->sizes.max_bytes);
	case OPTION_SIGMA:
		return line_number(line, &demand->sizes.sigma) &&
		       (demand->sizes.sigma <= SIGMA_MAX ||
			line_reject(line, "is out of range; expected 0 to %d", SIGMA_MAX));
	default:
		demand->kind = (enum traffic_kind)option;
		return true;
	}
}

static bool demand_check_ends(const struct line *line, const struct network *network,
			      const size_t ends[2])
{
	bool has_gateway = false;

	if (ends[0] == ends[1])
		return line_fail(line,
				 "the demand ends where it starts; name two different routers");
	if (ends[1] != NETWORK_NOWHERE)
		return true;
	if (network->routers[ends[0]].gateway)
		return line_fail(line,
				 "'%s' is a gateway, so this traffic would use no link; start "
				 "it at another router",
				 network->routers[ends[0]].name);
	for (size_t i = 0; i < network->router_count; i++)
		has_gateway |= network->routers[i].gateway;
	return has_gateway ||
	       line_fail(line, "no router leads to the internet; add 'router NAME gateway'");
}

/* Looks ahead for the kind, which sets the defaults but may follow options that override them. */
static enum traffic_kind kind_ahead(const struct line *line)
{
	for (size_t i = line->next; i < line->count; i++)
		if (keyword_matches(options[OPTION_TRANSFERS], line->words[i]))
			return TRAFFIC_TRANSFERS;
	return TRAFFIC_POISSON;
}

static bool demand_check_kind(const struct line *line, const struct network_demand *demand,
			      unsigned seen)
{
	const bool transfers = demand->kind == TRAFFIC_TRANSFERS;
	const unsigned misplaced = seen & (transfers ? PACKET_OPTIONS : TRANSFER_OPTIONS);

	if (misplaced != 0 && transfers)
		return line_fail(line,
				 "transfers choose their own connections and packets; remove '%s'",
				 options[__builtin_ctz(misplaced)]);
	if (misplaced != 0)
		return line_fail(line, "'%s' is for transfers; write 'demand A B RATE transfers'",
				 options[__builtin_ctz(misplaced)]);
	if (!transfers && demand->kind != TRAFFIC_TCP && demand->congestion[0] != '\0')
		return line_fail(line, "only TCP has a congestion control; add transfers, or write "
				       "tcp in place of the rate");
	if (!transfers && demand->kind != TRAFFIC_TCP && demand->download)
		return line_fail(line,
				 "'download' is for transfers and tcp; for UDP, swap the two ends");
	if (demand->kind != TRAFFIC_TCP && (demand->limit_bps > 0 || demand->start_us > 0))
		return line_fail(line, "only long TCP flows have a limit or a start; write tcp in "
				       "place of the rate, or change the rate by an event");
	if (demand->sizes.median_bytes > demand->sizes.max_bytes)
		return line_fail(line,
				 "the median size, %s, is over the largest, %s; raise max-size",
				 size_text(demand->sizes.median_bytes).text,
				 size_text(demand->sizes.max_bytes).text);
	return true;
}

bool line_demand(struct line *line, const struct network *network, struct network_demand *demand)
{
	size_t ends[2];
	unsigned seen = 0;

	if (!line_demand_ends(line, network, ends) || !demand_check_ends(line, network, ends))
		return false;

	const bool tcp = line_accept(line, options[OPTION_TCP]);

	*demand = network_demand_default(ends[0], ends[1], tcp ? TRAFFIC_TCP : kind_ahead(line));
	if (tcp)
		seen = 1U << OPTION_TCP;
	else if (!line_rate(line, DEMAND_RATE_RANGE, &demand->rate_bps))
		return false;
	while (line_peek(line) != NULL)
		if (!demand_option_take(line, demand, &seen))
			return false;

	if (__builtin_popcount(seen & KIND_OPTIONS) > 1)
		return line_fail(line, "there are two kinds of traffic; give one of poisson, "
				       "constant, pareto, transfers and tcp");
	if ((seen & FAMILY_OPTIONS) == FAMILY_OPTIONS)
		return line_fail(line, "both ipv4 and ipv6 are given; write a demand for each");
	if (!tcp && demand->kind == TRAFFIC_TCP)
		return line_fail(line, "TCP finds its own rate; write tcp in place of the rate");
	return demand_check_kind(line, demand, seen);
}

bool network_parse_demand(const struct network *network, char *const *words, size_t count,
			  struct network_demand *demand, struct diagnostics *diagnostics)
{
	struct line line;

	return line_from_words(&line, words, count, diagnostics) &&
	       line_demand(&line, network, demand);
}

void network_print_demand(const struct network *network, const struct network_demand *demand,
			  FILE *out)
{
	const struct network_demand usual = network_demand_default(0, 0, demand->kind);

	fputs("demand", out);
	router_name_print(network, demand->from, out);
	router_name_print(network, demand->to, out);
	if (demand->kind != TRAFFIC_TCP)
		fprintf(out, " %s", rate_text(demand->rate_bps).text);
	if (demand->kind != TRAFFIC_POISSON)
		fprintf(out, " %s", options[demand->kind]);
	if (demand->flows != usual.flows)
		fprintf(out, " flows %" PRIu32, demand->flows);
	if (demand->packet_bytes != usual.packet_bytes)
		fprintf(out, " packet-size %" PRIu32, demand->packet_bytes);
	if (demand->family == FAMILY_IPV6)
		fputs(" ipv6", out);
	if (demand->limit_bps > 0)
		fprintf(out, " limit %s", rate_text(demand->limit_bps).text);
	if (demand->start_us > 0)
		fprintf(out, " start %s", duration_text(demand->start_us).text);
	if (demand->download)
		fputs(" download", out);
	if (demand->sizes.median_bytes != usual.sizes.median_bytes)
		fprintf(out, " median-size %s", size_text(demand->sizes.median_bytes).text);
	if (demand->sizes.max_bytes != usual.sizes.max_bytes)
		fprintf(out, " max-size %s", size_text(demand->sizes.max_bytes).text);
	if (demand->sizes.sigma != usual.sizes.sigma)
		fprintf(out, " sigma %s", number_text(demand->sizes.sigma).text);
	if (strcmp(demand->congestion, usual.congestion) != 0)
		fprintf(out, " congestion %s", demand->congestion);
	fputc('\n', out);
}
