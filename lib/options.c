/* Reads a program's options from tables, which also give its help. */
#include "lib/options.h"

#include <err.h>
#include <getopt.h>
#include <stdlib.h>
#include <string.h>

#include "lib/phrase.h"
#include "lib/spelling.h"
#include "lib/units.h"

#define OPTIONS_MAX 64
#define FIRST_LONG 256 /* what getopt returns for the first long option: past every letter */

/* The options that this command accepts, from all tables. */
struct choices {
	const struct option_row *rows[OPTIONS_MAX];
	void *settings[OPTIONS_MAX];
	int count;
	bool lettered;
};

static struct choices choices_gather(const struct option_table *tables)
{
	struct choices choices = {0};

	for (const struct option_table *table = tables; table->rows != NULL; table++) {
		for (size_t i = 0; i < table->count; i++) {
			const struct option_row *row = &table->rows[i];

			if (row->groups != 0 && (row->groups & table->groups) == 0)
				continue;
			if (choices.count == OPTIONS_MAX)
				abort();
			choices.lettered |= row->letter != '\0';
			choices.rows[choices.count] = row;
			choices.settings[choices.count++] = table->settings;
		}
	}
	return choices;
}

static int letter_of(const struct option_row *row)
{
	return strcmp(row->name, "help") == 0 ? 'h' : row->letter;
}

static struct phrase synopsis_of(const struct option_row *row)
{
	return row->argument != NULL ? text_format("--%s %s", row->name, row->argument)
				     : text_format("--%s", row->name);
}

/* `found` is what getopt returned for the last word. */
static void refuse_word(const struct option_table *table, int found, char *const *argv)
{
	const char letter[] = {'-', (char)optopt, '\0'};
	const char *word = optopt > 0 && optopt < FIRST_LONG ? letter : argv[optind - 1];
	const char *name = word + strspn(word, "-");
	const char *nearest = keywords_nearest(
		(struct keywords){table->rows, table->count, sizeof(*table->rows)}, name);

	if (found == ':')
		warnx("%s needs a value", argv[optind - 1]);
	else if (nearest != NULL && strcmp(nearest, name) != 0)
		warnx("%s has no option '%s'; did you mean '--%s'?", argv[0], word, nearest);
	else
		warnx("%s has no option '%s'", argv[0], word);
}

/* Of the long option that getopt has just returned. */
static bool refuse_abbreviation(const struct option_row *row, unsigned flags, char *const *argv)
{
	const char *word = argv[optind - (optarg == argv[optind - 1] ? 2 : 1)];

	if (strcspn(word + strlen("--"), "=") >= strlen(row->name))
		return false;
	if (flags & OPTIONS_OF_COMMAND)
		warnx("%s has no option '%s'; did you mean '--%s'?", argv[0], word, row->name);
	else
		warnx("there is no option '%s'; did you mean '%s'?", word, synopsis_of(row).text);
	return true;
}

int options_read(const struct option_table *tables, unsigned flags, int argc, char **argv)
{
	const struct choices choices = choices_gather(tables);
	struct option longs[OPTIONS_MAX + 1] = {0};
	struct phrase letters = text_format("%s%s", flags & OPTIONS_END_AT_WORD ? "+" : "",
					    flags & OPTIONS_OF_COMMAND ? ":" : "");

	for (int i = 0; i < choices.count; i++) {
		const struct option_row *row = choices.rows[i];

		longs[i] = (struct option){row->name, row->argument != NULL, NULL, FIRST_LONG + i};
		if (letter_of(row) != '\0')
			letters = text_format("%s%c%s", letters.text, letter_of(row),
					      row->argument != NULL ? ":" : "");
	}
	for (int found; (found = getopt_long(argc, argv, letters.text, longs, NULL)) != -1;) {
		int i = 0;

		while (i < choices.count && found != FIRST_LONG + i &&
		       found != letter_of(choices.rows[i]))
			i++;
		if (i == choices.count) {
			if (flags & OPTIONS_OF_COMMAND)
				refuse_word(tables, found, argv);
			return OPTIONS_WRONG;
		}

		const struct option_row *row = choices.rows[i];

		if ((flags & OPTIONS_EXACT) && found >= FIRST_LONG &&
		    refuse_abbreviation(row, flags, argv))
			return OPTIONS_WRONG;
		if (row->parse == NULL)
			return letter_of(row) == 'h' ? OPTIONS_HELP : OPTIONS_VERSION;

		const char *problem = row->parse((char *)choices.settings[i] + row->offset, optarg);

		if (problem != NULL) {
			warnx("--%s: '%s' %s", row->name, optarg, problem);
			return OPTIONS_WRONG;
		}
	}
	return optind;
}

void options_help(const struct option_table *tables, int width, FILE *out)
{
	const struct choices choices = choices_gather(tables);

	for (int i = 0; i < choices.count; i++) {
		const struct option_row *row = choices.rows[i];

		if (row->letter != '\0')
			fprintf(out, "  -%c, ", row->letter);
		else
			fputs(choices.lettered ? "      " : "  ", out);
		if (row->help != NULL)
			fprintf(out, "%-*s %s\n", width, synopsis_of(row).text, row->help);
		else
			fprintf(out, "%s\n", synopsis_of(row).text);
	}
}

int usage_hint(const char *command)
{
	fprintf(stderr, "Try '%s --help'.\n", command);
	return EXIT_USAGE;
}

void word_list_add(struct word_list *list, const char *text)
{
	list->words = array_extend(list->words, list->count, sizeof(*list->words));
	list->words[list->count++] = xstrdup(text);
}

void word_list_free(struct word_list *list)
{
	for (size_t i = 0; i < list->count; i++)
		free(list->words[i]);
	free(list->words);
}

const char *option_flag(void *field, const char *text)
{
	(void)text;
	*(bool *)field = true;
	return NULL;
}

const char *option_text(void *field, const char *text)
{
	*(const char **)field = text;
	return NULL;
}

const char *option_list(void *field, const char *text)
{
	word_list_add(field, text);
	return NULL;
}

const char *option_integer(void *field, const char *text)
{
	return integer_parse(text, field);
}

const char *option_duration(void *field, const char *text)
{
	return duration_parse(text, field);
}

const char *option_percentage(void *field, const char *text)
{
	return percentage_parse(text, field);
}
