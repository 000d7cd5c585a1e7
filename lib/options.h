/* Reads a program's options from tables, which also give its help. */
#ifndef LIB_OPTIONS_H
#define LIB_OPTIONS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>

#include "lib/util.h"

#define EXIT_USAGE 2

/* Returns what the parsers of lib/units.h do. `text` is part of argv, or NULL for a flag. */
typedef const char *option_parser(void *field, const char *text);

struct option_row {
	const char *name;     /* without the dashes */
	const char *argument; /* for the help; NULL if it takes none */
	const char *help;
	option_parser *parse; /* NULL for a --help or --version that acts at once */
	size_t offset;	      /* of its field in the settings; with 0 the parser gets them all */
	unsigned groups;      /* 0: every command accepts it */
	char letter;	      /* -h stands for --help even without one */
};

/* A list of them ends with a zeroed one. */
struct option_table {
	const struct option_row *rows;
	size_t count;
	void *settings;
	unsigned groups; /* the groups of options to accept */
};

/* A list that holds a single table. */
#define OPTION_TABLE(rows, settings, groups) \
	((const struct option_table[]){{(rows), COUNT_OF(rows), (settings), (groups)}, {0}})

enum {
	/* No abbreviations, which would read the lab's --demand as the simulator's --demands. */
	OPTIONS_EXACT = 1 << 0,
	OPTIONS_END_AT_WORD = 1 << 1,
	/* argv[0] is a subcommand, which messages name. Otherwise getopt words them. */
	OPTIONS_OF_COMMAND = 1 << 2,
};

enum {
	OPTIONS_WRONG = -1, /* a message has said why */
	OPTIONS_HELP = -2,
	OPTIONS_VERSION = -3,
};

/* The index in argv of the first word that is no option, or one of the above. */
int options_read(const struct option_table *tables, unsigned flags, int argc, char **argv);
/* `width` is that of the column of names and arguments. */
void options_help(const struct option_table *tables, int width, FILE *out);
/* Points to --help on standard error, and returns EXIT_USAGE. */
int usage_hint(const char *command);

struct word_list {
	char **words;
	size_t count;
};

/* Adds a copy. */
void word_list_add(struct word_list *list, const char *text);
void word_list_free(struct word_list *list);

option_parser option_flag;	 /* bool */
option_parser option_text;	 /* const char * */
option_parser option_list;	 /* struct word_list */
option_parser option_integer;	 /* uint64_t */
option_parser option_duration;	 /* uint64_t, in microseconds */
option_parser option_percentage; /* double, from 0 to 1 */

#endif
