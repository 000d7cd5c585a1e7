/* The frame of an HTML page, and the escaping of all text from outside. */
#ifndef REPORT_HTML_H
#define REPORT_HTML_H

#include "lib/units.h"
#include "report/report.h"

#define COLOR_TEXT "#1f2933"
#define COLOR_FAINT "#66727f"
#define COLOR_RULE "#e1e5ea"

/* Escaped for an element or a quoted attribute, in HTML or SVG. */
void html_text(FILE *out, const char *text);
/* "a → b", for the direction at 2 * link + direction. */
void html_arc(FILE *out, const struct network *network, size_t arc);
void html_event(FILE *out, const struct network *network, const struct network_event *event);

/* As tables and captions show them, with a dash for NAN. */
struct unit_text delay_display(double delay_ms);
struct unit_text percent_display(double fraction);

void page_begin(FILE *out, const char *program, const struct network *network);
/* Lists the facts and the network's events and notes, and closes the elements. */
void page_end(FILE *out, const struct network *network, const struct report_fact *facts,
	      size_t fact_count);

/* Whether a report goes there as one SVG picture, and not as a page. */
bool path_is_picture(const char *path);
/* Opens the outermost element of such a picture. */
void svg_begin(FILE *out, double width, double height, const char *title);

/* Closes a file. False, with errno set, if any of it could not be written. */
bool file_finish(FILE *out);

#endif
