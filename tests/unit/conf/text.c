/* What lies under every reader: encodings, words, units, suggestions and messages. */
#include <stdlib.h>
#include <string.h>
#include <uchar.h>
#include <unistd.h>

#include "conf/line.h"
#include "lib/phrase.h"
#include "lib/units.h"
#include "tests/unit/conf/check.h"

/* The words of a text, as "1:a|b 2:c". */
static void assert_words(const void *bytes, size_t size, const char *expected,
			 struct diagnostics *diagnostics)
{
	char *got = NULL;
	size_t length = 0;
	FILE *out = open_memstream(&got, &length);
	struct text text;
	struct line line;

	text_start(&text, "f", bytes, size, diagnostics);
	while (line_read(&line, &text)) {
		fprintf(out, "%s%u:", ftell(out) > 0 ? " " : "", line.where.line);
		for (size_t i = 0; i < line.count; i++)
			fprintf(out, "%s%s", i > 0 ? "|" : "", line.words[i]);
	}
	fclose(out);
	ck_assert_str_eq(got, expected);
	free(got);
}

static const char *const splits[][2] = {
	{"", ""},
	{"a b\nc", "1:a|b 2:c"},
	{"a b\r\n\r\nc\r\n", "1:a|b 3:c"},
	{"a\rb\r\rc", "1:a 2:b 4:c"},
	{"\xef\xbb\xbf"
	 "a\n\xef\xbb\xbf"
	 "b\n\x1a",
	 "1:a 2:b"},
	{"\t a\t\tb \f\n", "1:a|b"},
	{"a\u00a0b\u202fc\u3000d\u200b", "1:a|b|c|d"},
	{"a\xa0"
	 "b # caf\xe9 \x85 \x93\nc",
	 "1:a|b 2:c"},
	{"caf\xe9 caf\u00e9", "1:caf\u00e9|caf\u00e9"},
	{"# a\nb#c\n #\nd # it's\n", "2:b 4:d"},
	{"eta=1\neta = 1\neta =1\neta= 1", "1:eta|1 2:eta|1 3:eta|1 4:eta|1"},
	{"path /a=b", "1:path|/a=b"},
	{"\"a b\" 'c#d' \"e\"\"f\" \"\" it's", "1:a b|c#d|e\"f||it's"},
	{"router\u2011id \u201ca b\u201d", "1:router-id|a b"},
};

START_TEST(text_splits_into_words)
{
	struct diagnostics diagnostics = {0};

	assert_words(splits[_i][0], strlen(splits[_i][0]), splits[_i][1], &diagnostics);
	assert_no_message(&diagnostics);
}
END_TEST

#define SAMPLE "\ufeffa\u00a0\u00e9 \U0001f600\r\n# \u010a\u0a0d\r\nb"

/* UTF-8, then UTF-16 and UTF-32 in each byte order; all with the byte order mark and without. */
START_TEST(encodings_read_alike)
{
	static const char narrow[] = SAMPLE;
	static const char16_t wide[] = u"" SAMPLE;
	static const char32_t widest[] = U"" SAMPLE;
	const int encoding = _i / 2;
	const size_t width = encoding == 0 ? 1 : encoding <= 2 ? 2 : 4;
	const size_t count = width == 1	  ? COUNT_OF(narrow)
			     : width == 2 ? COUNT_OF(wide)
					  : COUNT_OF(widest);
	const size_t mark = width == 1 ? strlen("\ufeff") : 1;
	uint8_t encoded[sizeof(widest)];
	size_t size = 0;
	struct diagnostics diagnostics = {0};

	for (size_t i = _i % 2 == 0 ? 0 : mark; i < count - 1; i++) {
		const uint32_t unit = width == 1   ? (uint8_t)narrow[i]
				      : width == 2 ? wide[i]
						   : widest[i];

		for (size_t byte = 0; byte < width; byte++)
			encoded[size++] =
				(uint8_t)(unit >>
					  8 * (encoding % 2 != 0 ? byte : width - 1 - byte));
	}
	assert_words(encoded, size, "1:a|\u00e9|\U0001f600 3:b", &diagnostics);
	assert_no_message(&diagnostics);
}
END_TEST

static const struct refusal malformed[] = {
	{"a\n\"b\nc", "f:2: a quote is not closed", ""},
	{"a\n\"b\"x\nc", "f:2: a quote is not closed", ""},
	{"a\neta 1;\nc", "f:2: ';'", "ends with its line"},
	{"a\n\033[1mb\nc", "f:2: there is a control character", ""},
};

START_TEST(malformed_line_is_skipped)
{
	struct diagnostics diagnostics = {0};

	assert_words(malformed[_i].input, strlen(malformed[_i].input), "1:a 3:c", &diagnostics);
	assert_one_message(&diagnostics, malformed[_i].start, malformed[_i].detail);
}
END_TEST

START_TEST(binary_data_ends_the_text)
{
	static const char bytes[] = "ab\nc\0d\n\0\n";
	struct diagnostics diagnostics = {0};

	assert_words(bytes, sizeof(bytes), "1:ab", &diagnostics);
	assert_one_message(&diagnostics, "f:2: this is binary data", "UTF-8");
}
END_TEST

START_TEST(line_limits_are_exact)
{
	char text[2 * TEXT_LINE_MAX];
	struct diagnostics diagnostics = {0};

	snprintf(text, sizeof(text), "%*s\nb", TEXT_LINE_MAX, "a");
	assert_words(text, strlen(text), "1:a 2:b", &diagnostics);
	assert_no_message(&diagnostics);

	snprintf(text, sizeof(text), "%*s\nb", TEXT_LINE_MAX + 1, "a");
	assert_words(text, strlen(text), "2:b", &diagnostics);
	assert_one_message(&diagnostics, "f:1: the line is too long", "4096");

	for (size_t i = 0; i <= LINE_WORDS_MAX; i++)
		memcpy(text + 2 * i, "a ", 3);
	assert_words(text, strlen(text), "", &diagnostics);
	assert_one_message(&diagnostics, "f:1: the line has too many words", "128");
}
END_TEST

START_TEST(file_limit_is_exact)
{
	const off_t limit = (off_t)TEXT_FILE_MIB_MAX << 20;
	struct diagnostics diagnostics = {0};
	struct text_file file;

	scratch_write("big", "", 0600);
	ck_assert_int_eq(truncate("big", limit), 0);
	ck_assert(text_file_read(&file, "big", &diagnostics));
	ck_assert_uint_eq(file.size, (size_t)limit);
	text_file_free(&file);

	ck_assert_int_eq(truncate("big", limit + 1), 0);
	ck_assert(!text_file_read(&file, "big", &diagnostics));
	assert_one_message(&diagnostics, "big: the file is too large", "64 MiB");
	ck_assert(!text_file_read(&file, ".", &diagnostics));
	assert_one_message(&diagnostics, ".: cannot read", "directory");
	ck_assert(!text_file_read(&file, "absent", &diagnostics));
	assert_one_message(&diagnostics, "absent: cannot open", "No such file");
}
END_TEST

static const struct {
	const char *(*parse)(const char *text, uint64_t *value);
	const char *text;
	uint64_t value;
	const char *problem;
} quantities[] = {
	{rate_parse, "10mbit", 10000000, NULL},
	{rate_parse, "10Mbit/s", 10000000, NULL},
	{rate_parse, "10 Mbit/s", 10000000, NULL},
	{rate_parse, "10Mbps", 10000000, NULL},
	{rate_parse, "10mbps", 10000000, NULL},
	{rate_parse, "10MBPS", 10000000, NULL},
	{rate_parse, "10Mb/s", 10000000, NULL},
	{rate_parse, "2.5GBIT", 2500000000, NULL},
	{rate_parse, ".1kbit", 100, NULL},
	{rate_parse, "1e3bit", 1000, NULL},
	{rate_parse, "0", 0, NULL},
	{rate_parse, "10", 0, "has no unit; write a rate such as 10mbit, 10Mbit/s or 10Mbps"},
	{rate_parse, "10M", 0, "has an unknown unit"},
	{rate_parse, "10ms", 0, "has an unknown unit"},
	{rate_parse, "10MB/s", 0, "may mean bytes"},
	{rate_parse, "10mb/s", 0, "may mean bytes"},
	{rate_parse, "10MBps", 0, "may mean bytes"},
	{rate_parse, "1,5mbit", 0, "has a comma"},
	{rate_parse, "-1mbit", 0, "is negative"},
	{rate_parse, "0x10mbit", 0, "is not a rate"},
	{rate_parse, "infmbit", 0, "is not a rate"},
	{rate_parse, "", 0, "is not a rate"},
	{rate_parse, "1e999bit", 0, "is too large"},
	{rate_parse, "2000tbit", 0, "is too large"},
	{duration_parse, "250us", 250, NULL},
	{duration_parse, "250\u00b5s", 250, NULL},
	{duration_parse, "5 MS", 5000, NULL},
	{duration_parse, "0.3s", 300000, NULL},
	{duration_parse, "2min", 120000000, NULL},
	{duration_parse, "5", 0, "has no unit"},
	{duration_parse, "5m", 0, "has an unknown unit"},
	{duration_parse, "0.1us", 0, "is too small"},
	{integer_parse, "18446744073709551615", UINT64_MAX, NULL},
	{integer_parse, "010", 10, NULL},
	{integer_parse, "18446744073709551616", 0, "is too large"},
	{integer_parse, "1.000", 0, "is not a whole number"},
	{integer_parse, "-1", 0, "is not a whole number"},
};

START_TEST(quantity_is_read_or_refused)
{
	uint64_t value = 0;
	const char *problem = quantities[_i].parse(quantities[_i].text, &value);
	const char *expected = quantities[_i].problem;

	if (expected == NULL)
		ck_assert_pstr_eq(problem, NULL);
	else
		ck_assert_msg(problem != NULL && strncmp(problem, expected, strlen(expected)) == 0,
			      "'%s' %s", quantities[_i].text, problem);
	ck_assert_uint_eq(value, quantities[_i].value);
}
END_TEST

START_TEST(numbers_are_decimal_and_finite)
{
	static const char *const bad[] = {"nan",   "inf", "0x1p3", "0,5", "-0",
					  "1e999", "1s",  "",	   "."};
	double number = 0;

	for (size_t i = 0; i < COUNT_OF(bad); i++)
		ck_assert_msg(number_parse(bad[i], &number) != NULL, "took '%s'", bad[i]);
	ck_assert_pstr_eq(number_parse("+1e-3", &number), NULL);
	ck_assert(number == 0.001);
	ck_assert_pstr_eq(percentage_parse("2 %", &number), NULL);
	ck_assert(number == 0.02);
	ck_assert_ptr_nonnull(percentage_parse("0.5", &number));
	ck_assert_ptr_nonnull(percentage_parse("101%", &number));
}
END_TEST

START_TEST(printed_quantities_read_back)
{
	uint64_t seed = (uint64_t)_i;

	for (int i = 0; i < 2000; i++) {
		uint64_t value = random_next(&seed) % 1000000;
		uint64_t whole;
		double real = random_unit(&seed);
		double again;

		for (uint64_t zeros = random_next(&seed) % 10; zeros > 0; zeros--)
			value *= 10;
		ck_assert(rate_parse(rate_text(value).text, &whole) == NULL && whole == value);
		ck_assert(duration_parse(duration_text(value).text, &whole) == NULL &&
			  whole == value);
		ck_assert(number_parse(number_text(real).text, &again) == NULL && again == real);
		real = real * 100 / 100;
		ck_assert(percentage_parse(percentage_text(real).text, &again) == NULL &&
			  again == real);
	}
}
END_TEST

START_TEST(quantities_print_as_people_write_them)
{
	const struct {
		struct unit_text got;
		const char *expected;
	} texts[] = {
		{rate_text(2500000000), "2.5gbit"},
		{rate_text(9953280000), "9953.28mbit"},
		{duration_text(100000), "100ms"},
		{duration_text(0), "0s"},
		{percentage_text(0.07), "7%"},
		{number_text(100), "100"},
		{rate_display(19840000), "19.8 Mbit/s"},
		{rate_display(999999), "1 Mbit/s"},
		{rate_display(0), "0 bit/s"},
		{duration_display(1250), "1.25 ms"},
		{duration_display(3.6e9), "3600 s"},
	};

	for (size_t i = 0; i < COUNT_OF(texts); i++)
		ck_assert_str_eq(texts[i].got.text, texts[i].expected);
}
END_TEST

START_TEST(hints_guess_only_when_close)
{
	static const char *const names[] = {"eta", "beta", "hello-interval", "max-routers",
					    "max-hops"};
	static const char *const guesses[][2] = {
		{"eat", "eta"},
		{"BTEA", "beta"},
		{"hello", "hello-interval"},
		{"helo_intervall", "hello-interval"},
		{"max", NULL},
		{"x", NULL},
		{"gamma", NULL},
	};

	ck_assert_uint_eq(keywords_find(KEYWORDS(names), "Hello_Interval"), 2);
	ck_assert_uint_eq(keywords_find(KEYWORDS(names), "hello"), KEYWORD_NONE);
	for (size_t i = 0; i < COUNT_OF(guesses); i++)
		ck_assert_pstr_eq(keywords_nearest(KEYWORDS(names), guesses[i][0]), guesses[i][1]);

	const struct keyword_hint hint = keywords_hint(KEYWORDS(names), "gamma");

	ck_assert_str_eq(hint.text, "expected eta, beta, hello-interval, max-routers or max-hops");
}
END_TEST

START_TEST(messages_are_bounded_and_printable)
{
	struct diagnostics diagnostics = {0};

	diagnostics_warn(&diagnostics, (struct location){"a\nb", 3}, "%s; x", "\033[2J\xe9");
	assert_one_message(&diagnostics, "a?b:3: warning: ?[2J\u00e9; x", "");
	for (int i = 0; i < 1000; i++)
		diagnostics_error(&diagnostics, (struct location){0}, "%d", i);
	ck_assert_uint_eq(diagnostics.errors, 1000);
	ck_assert_uint_eq(diagnostics.count, DIAGNOSTICS_MAX + 1);
	diagnostics_free(&diagnostics);
}
END_TEST

START_TEST(a_phrase_that_is_cut_ends_in_dots)
{
	const int most = (int)sizeof(struct phrase) - 1;
	const struct phrase whole = text_format("%*s", most, "end");
	const struct phrase cut = text_format("%*s", most + 1, "end");
	const struct phrase accented = text_format("%*s\u00e9 and more", most - 4, "end");

	ck_assert_str_eq(whole.text + most - 3, "end");
	ck_assert_str_eq(cut.text + most - 3, "...");
	ck_assert_str_eq(accented.text + most - 7, "end...");
}
END_TEST

Suite *test_suite(void)
{
	Suite *suite = suite_create("text");
	TCase *words = tcase_create("words");
	TCase *files = tcase_create("files");
	TCase *units = tcase_create("units");

	tcase_add_loop_test(words, text_splits_into_words, 0, COUNT_OF(splits));
	tcase_add_loop_test(words, encodings_read_alike, 0, 10);
	tcase_add_loop_test(words, malformed_line_is_skipped, 0, COUNT_OF(malformed));
	tcase_add_test(words, binary_data_ends_the_text);
	tcase_add_test(words, line_limits_are_exact);
	tcase_add_test(words, hints_guess_only_when_close);
	tcase_add_test(words, messages_are_bounded_and_printable);
	tcase_add_test(words, a_phrase_that_is_cut_ends_in_dots);
	suite_add_tcase(suite, words);

	tcase_add_checked_fixture(files, scratch_enter, scratch_leave);
	tcase_add_test(files, file_limit_is_exact);
	suite_add_tcase(suite, files);

	tcase_add_loop_test(units, quantity_is_read_or_refused, 0, COUNT_OF(quantities));
	tcase_add_test(units, numbers_are_decimal_and_finite);
	/* The index that Check prints is the seed. */
	tcase_add_loop_test(units, printed_quantities_read_back, 1, 3);
	tcase_add_test(units, quantities_print_as_people_write_them);
	suite_add_tcase(suite, units);
	return suite;
}
