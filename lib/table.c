/* Lays out JSON objects as tables for people. */
#include "lib/table.h"

#include <stdlib.h>
#include <string.h>

#include "lib/unicode.h"
#include "lib/units.h"

#define COLUMNS_MAX 16
#define GAP 2

struct phrase cell_of(const json_t *object, const char *field, cell_format *format)
{
	const json_t *value = field != NULL ? json_object_get(object, field) : object;

	return value == NULL || json_is_null(value) ? text_format("-") : format(value);
}

struct phrase format_text(const json_t *value)
{
	return text_format("%s", json_is_string(value) ? json_string_value(value) : "?");
}

struct phrase format_list(const json_t *value)
{
	struct phrase cell = {"-"};
	const json_t *item;
	size_t i;

	json_array_foreach(value, i, item)
		cell = i == 0 ? format_text(item)
			      : text_format("%s,%s", cell.text, format_text(item).text);
	return cell;
}

struct phrase format_number(const json_t *value)
{
	return text_format("%.15g", json_number_value(value));
}

struct phrase format_rate(const json_t *value)
{
	return text_format("%s", rate_display(json_number_value(value)).text);
}

struct phrase format_milliseconds(const json_t *value)
{
	return text_format("%s", duration_display(json_number_value(value) * 1e3).text);
}

struct phrase format_age(const json_t *value)
{
	const uint64_t seconds = (uint64_t)clamp(json_number_value(value), 0, 1e12);
	const unsigned days = (unsigned)(seconds / 86400);
	const unsigned rest = (unsigned)(seconds % 86400);
	const struct phrase time =
		text_format("%u:%02u:%02u", rest / 3600, rest / 60 % 60, rest % 60);

	return days > 0 ? text_format("%ud %s", days, time.text) : time;
}

struct phrase format_percentage(const json_t *value)
{
	return text_format("%.1f%%", 100 * json_number_value(value));
}

struct phrase format_bar(const json_t *value)
{
	const int filled = (int)lround(10 * clamp(json_number_value(value), 0, 1));

	return text_format("[%.*s%.*s]", filled, "##########", 10 - filled, "..........");
}

/* A table takes two passes: one with `out` NULL to find the widths, and one to print. */
struct layout {
	FILE *out;
	const struct column *columns;
	const char *nest;
	const struct lines *lines; /* or else */
	const json_t *array;
	size_t widths[COLUMNS_MAX];
	size_t spaces_owed; /* so that no line ends in blanks */
};

static void put_cell(struct layout *layout, size_t column, const char *text)
{
	const size_t width = text_columns(text);

	if (column >= COLUMNS_MAX)
		abort();
	if (layout->out == NULL) {
		layout->widths[column] = max_u64(layout->widths[column],
						 max_u64(width, layout->columns[column].width));
		return;
	}

	const size_t padding = layout->widths[column] - width;
	const size_t before = layout->columns[column].right ? padding : 0;

	layout->spaces_owed += before;
	if (width > 0) {
		fprintf(layout->out, "%*s%s", (int)layout->spaces_owed, "", text);
		layout->spaces_owed = 0;
	}
	layout->spaces_owed += padding - before + GAP;
	if (layout->columns[column + 1].title == NULL) {
		fputc('\n', layout->out);
		layout->spaces_owed = 0;
	}
}

static void put_object(struct layout *layout, const json_t *object)
{
	const json_t *inner = layout->nest != NULL ? json_object_get(object, layout->nest) : NULL;

	for (size_t row = 0; row == 0 || row < json_array_size(inner); row++) {
		for (size_t i = 0; layout->columns[i].title != NULL; i++) {
			const struct column *column = &layout->columns[i];
			const json_t *source = column->nested ? json_array_get(inner, row) : object;
			const bool blank = column->nested ? source == NULL : row > 0;

			put_cell(layout, i,
				 blank ? "" : cell_of(source, column->field, column->format).text);
		}
	}
}

static void put_table(struct layout *layout)
{
	for (size_t i = 0; layout->columns[i].title != NULL; i++)
		put_cell(layout, i, layout->columns[i].title);
	for (size_t i = 0; i < json_array_size(layout->array); i++)
		put_object(layout, json_array_get(layout->array, i));
	for (size_t i = 0; layout->lines != NULL && i < layout->lines->count; i++) {
		json_t *object = json_loads(layout->lines->items[i], 0, NULL);

		put_object(layout, object);
		json_decref(object);
	}
}

static void layout_print(struct layout layout, FILE *out)
{
	put_table(&layout);
	layout.out = out;
	put_table(&layout);
}

void table_print_array(FILE *out, const struct column *columns, const json_t *array)
{
	layout_print((struct layout){.columns = columns, .array = array}, out);
}

void table_print(FILE *out, const struct column *columns, const char *nest,
		 const struct lines *lines)
{
	layout_print((struct layout){.columns = columns, .nest = nest, .lines = lines}, out);
}

void table_print_record(FILE *out, const struct column *columns, const json_t *object)
{
	size_t width = 0;

	for (const struct column *row = columns; row->title != NULL; row++)
		width = max_u64(width, strlen(row->title));
	for (const struct column *row = columns; row->title != NULL; row++)
		fprintf(out, "%-*s%s\n", (int)width + GAP, row->title,
			cell_of(object, row->field, row->format).text);
}
