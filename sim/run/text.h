/* Prints a result as text. */
#ifndef SIM_RUN_TEXT_H
#define SIM_RUN_TEXT_H

#include "lib/units.h"
#include "sim/run/result.h"

/* Each gives "-" for a figure that was not measured. */
struct unit_text text_of_ms(double time_ms);
struct unit_text text_of_seconds(double time_s);
struct unit_text text_of_fraction(double fraction);
struct unit_text text_of_finish(double time_us);
struct unit_text text_of_goodput(const struct tcp_figures *tcp);
struct unit_text text_of_fairness(const struct tcp_figures *tcp);
struct unit_text text_of_reordering(const struct tally *tally);

/* One line on what was run. `subject` is what the routers ran, or what was varied. */
void text_print_heading(const struct result *result, const char *subject);
/* Whether the result is one that only the packet model can judge. */
bool text_needs_packets(const struct result *result);
void text_print_packet_advice(void);
/* Long tables are cut to their worst rows, unless `whole`. */
void text_print_result(const struct result *result, bool whole);

#endif
