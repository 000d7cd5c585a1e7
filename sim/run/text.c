/* Prints the summary of a run, its busiest links and its slowest demands. */
#include "sim/run/text.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "lib/ranking.h"
#include "lib/unicode.h"

#define ROWS_SHOWN 10

static struct unit_text text_of_figure(double figure, int decimals, const char *unit)
{
	struct unit_text text = {"-"};

	if (isfinite(figure))
		snprintf(text.text, sizeof(text.text), "%.*f%s", decimals, figure, unit);
	return text;
}

struct unit_text text_of_ms(double time_ms)
{
	return text_of_figure(time_ms, 2, " ms");
}

struct unit_text text_of_seconds(double time_s)
{
	return text_of_figure(time_s, 1, " s");
}

struct unit_text text_of_fraction(double fraction)
{
	return text_of_figure(100 * fraction, 2, "%");
}

struct unit_text text_of_finish(double time_us)
{
	return text_of_figure(time_us / MILLISECOND_US, 0, " ms");
}

struct unit_text text_of_goodput(const struct tcp_figures *tcp)
{
	return isnan(tcp->goodput_bps) ? (struct unit_text){"-"} : rate_display(tcp->goodput_bps);
}

struct unit_text text_of_fairness(const struct tcp_figures *tcp)
{
	return text_of_figure(tcp->jain_index, 3, "");
}

struct unit_text text_of_reordering(const struct tally *tally)
{
	return text_of_fraction((double)tally->reordered / (double)tally->packets);
}

static const char *plural(size_t count)
{
	return count == 1 ? "" : "s";
}

void text_print_heading(const struct result *result, const char *subject)
{
	const struct network *network = result->network;

	printf("%s: %zu router%s, %zu link%s, %zu demand%s; %s, %s model, %s\n\n", network->name,
	       network->router_count, plural(network->router_count), network->link_count,
	       plural(network->link_count), network->demand_count, plural(network->demand_count),
	       subject, result->experiment->model->name,
	       duration_text(result->experiment->duration_us).text);
}

static void print_optimum(const struct result *result)
{
	const struct outcome *outcome = &result->outcome;
	const size_t near = result->rounds_to_1pct;

	if (result->optimum_fault)
		printf("optimum      none: %s\n", result->optimum_fault);
	if (isnan(result->optimum_ms))
		return;
	printf("optimum      %s", text_of_ms(result->optimum_ms).text);
	if (result->experiment->model != &fluid_model)
		printf(" by the fluid model's formula\n");
	else if (near > 0)
		printf(", within 1%% from %s on (round %zu)\n",
		       text_of_seconds((double)outcome->rounds[near - 1].end_us / SECOND_US).text,
		       near);
	else
		printf(", not within 1%% at the end\n");
}

static void print_tcp(const struct tcp_figures *tcp)
{
	const struct finish_summary *finish = &tcp->finish;

	if (finish->count > 0)
		printf("transfers    %" PRIu64 " took %s on average, %" PRIu64 " unfinished\n",
		       finish->count, text_of_finish(finish->mean_us).text, finish->unfinished);
	if (finish->small_count > 0)
		printf("under 100 kB median %s, 95th percentile %s\n",
		       text_of_finish(finish->small_median_us).text,
		       text_of_finish(finish->small_p95_us).text);
	if (!isnan(tcp->goodput_bps))
		printf("goodput      %s, Jain's index %s\n", text_of_goodput(tcp).text,
		       text_of_fairness(tcp).text);
}

static void print_summary(const struct result *result)
{
	const struct outcome *outcome = &result->outcome;
	const struct tally *measured = &outcome->measured;

	print_tcp(&outcome->tcp);
	printf("mean delay   %s, from %s on\n", text_of_ms(tally_delay_ms(measured)).text,
	       text_of_seconds((double)outcome->measured_from_us / SECOND_US).text);
	print_optimum(result);
	printf("loss         %s (%s over the whole run)\n",
	       text_of_fraction(tally_loss(measured)).text,
	       text_of_fraction(tally_loss(&outcome->whole)).text);
	if (result->experiment->model == &packet_model) {
		printf("jitter       %s\n", text_of_ms(tally_jitter_ms(measured)).text);
		printf("reordered    %" PRIu64 " of %" PRIu64 " packets\n", measured->reordered,
		       measured->packets);
		printf("path changes %" PRIu64 "\n", measured->path_changes);
	}
	if (isnan(outcome->settle_s))
		printf("settled      not by the end\n");
	else
		printf("settled      after %s\n", text_of_seconds(outcome->settle_s).text);
	printf("control      %s a link on average, at most %s of any\n",
	       rate_display(result_control_bps(result)).text,
	       text_of_fraction(outcome->control.worst_fraction).text);
	printf("loops        %" PRIu64 "\n", outcome->loops);
}

/* Sorts the rows, and returns how many to show. */
static size_t rank_rows(struct ranked *rows, size_t count, bool whole)
{
	ranking_sort(rows, count);
	return whole || count < ROWS_SHOWN ? count : ROWS_SHOWN;
}

static void print_remainder(size_t shown, size_t count)
{
	if (shown < count)
		printf("and %zu more; --all lists them\n", count - shown);
}

static int name_width(const struct network *network)
{
	size_t width = strlen("internet");

	for (size_t i = 0; i < network->router_count; i++)
		width = (size_t)max_u64(width, text_columns(network->routers[i].name));
	return (int)width;
}

static void print_links(const struct result *result, bool whole)
{
	const struct network *network = result->network;
	const struct outcome *outcome = &result->outcome;
	struct ranked *rows = xcalloc(2 * network->link_count + 1, sizeof(*rows));
	const int width = name_width(network);
	size_t count = 0;

	for (size_t i = 0; i < 2 * network->link_count; i++) {
		if (outcome->wires[i].bandwidth_bps > 0 && (whole || outcome->load_bps[i] > 0))
			rows[count++] = (struct ranked){
				i, outcome->load_bps[i] / outcome->wires[i].bandwidth_bps, 0};
	}

	const size_t shown = rank_rows(rows, count, whole);

	if (shown > 0)
		printf("\n%-*s  %-*s  %13s  %13s  %8s  %13s\n", width, "LINK", width, "TO",
		       "BANDWIDTH", "LOAD", "USE", "CONTROL");
	for (size_t i = 0; i < shown; i++) {
		const struct wire *wire = &outcome->wires[rows[i].index];

		printf("%-*s  %-*s  %13s  %13s  %8s  %13s\n",
		       PADDED(network->routers[wire->from].name, width),
		       PADDED(network->routers[wire->to].name, width),
		       rate_display(wire->bandwidth_bps).text,
		       rate_display(outcome->load_bps[rows[i].index]).text,
		       text_of_fraction(rows[i].first).text,
		       rate_display(wire_control_bps(wire, result->experiment->duration_us)).text);
	}
	print_remainder(shown, count);
	free(rows);
}

static void print_demands(const struct result *result, bool whole)
{
	const struct network *network = result->network;
	const bool packets = result->experiment->model == &packet_model;
	struct ranked *rows = xcalloc(network->demand_count + 1, sizeof(*rows));
	const int width = name_width(network);
	size_t count = 0;

	for (size_t i = 0; i < network->demand_count; i++) {
		const struct tally *tally = &result->outcome.demands[i];

		if (!isnan(tally_loss(tally)))
			rows[count++] = (struct ranked){i, tally_loss(tally),
							fmax(0, tally_delay_ms(tally))};
	}

	const size_t shown = rank_rows(rows, count, whole);

	if (shown > 0)
		printf("\n%-*s  %-*s  %13s  %13s%s\n", width, "DEMAND", width, "TO", "DELAY",
		       "LOSS", packets ? "    JITTER      REORDERED" : "");
	for (size_t i = 0; i < shown; i++) {
		const struct network_demand *demand = &network->demands[rows[i].index];
		const struct tally *tally = &result->outcome.demands[rows[i].index];

		printf("%-*s  %-*s  %13s  %13s", PADDED(network->routers[demand->from].name, width),
		       PADDED(demand_target_name(network, demand), width),
		       text_of_ms(tally_delay_ms(tally)).text,
		       text_of_fraction(tally_loss(tally)).text);
		if (packets)
			printf("  %8s  %13s", text_of_ms(tally_jitter_ms(tally)).text,
			       text_of_reordering(tally).text);
		putchar('\n');
	}
	print_remainder(shown, count);
	free(rows);
}

/* Skipped for a single demand, whose figures are those of the summary. */
static void print_tcp_demands(const struct result *result, bool whole)
{
	const struct network *network = result->network;
	const struct tcp_figures *figures = result->outcome.tcp_demands;
	struct ranked *rows = xcalloc(network->demand_count, sizeof(*rows));
	const int width = name_width(network);
	size_t count = 0;

	for (size_t i = 0; i < network->demand_count; i++) {
		if (demand_is_tcp(&network->demands[i]))
			rows[count++] = (struct ranked){i, fmax(0, figures[i].finish.mean_us),
							-fmax(0, figures[i].goodput_bps)};
	}

	const size_t shown = rank_rows(rows, count, whole);

	printf("\n%-*s  %-*s  %10s  %10s  %10s  %13s  %5s\n", width, "TCP", width, "TO", "FINISH",
	       "SMALL P50", "SMALL P95", "GOODPUT", "JAIN");
	for (size_t i = 0; i < shown; i++) {
		const struct network_demand *demand = &network->demands[rows[i].index];
		const struct tcp_figures *tcp = &figures[rows[i].index];

		printf("%-*s  %-*s  %10s  %10s  %10s  %13s  %5s\n",
		       PADDED(network->routers[demand->from].name, width),
		       PADDED(demand_target_name(network, demand), width),
		       text_of_finish(tcp->finish.mean_us).text,
		       text_of_finish(tcp->finish.small_median_us).text,
		       text_of_finish(tcp->finish.small_p95_us).text, text_of_goodput(tcp).text,
		       text_of_fairness(tcp).text);
	}
	print_remainder(shown, count);
	free(rows);
}

bool text_needs_packets(const struct result *result)
{
	const char *algorithm = result->outcome.algorithm;

	return result->experiment->model == &fluid_model &&
	       (strcmp(algorithm, algorithm_name(ALGORITHM_POTENTIAL)) == 0 ||
		strcmp(algorithm, algorithm_name(ALGORITHM_QUADRATIC)) == 0);
}

void text_print_packet_advice(void)
{
	printf("\npotential and quadratic steer by queues, which a fluid has only under overload;\n"
	       "--model packet judges them fairly.\n");
}

void text_print_result(const struct result *result, bool whole)
{
	text_print_heading(result, result->outcome.algorithm);
	print_summary(result);
	print_links(result, whole);
	print_demands(result, whole);
	if (result_has_tcp(result) && result->network->demand_count > 1)
		print_tcp_demands(result, whole);
	if (text_needs_packets(result))
		text_print_packet_advice();
}
