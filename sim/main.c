/* mindelay-sim: picks the subcommand, reads its options and opens the network for it. */
#include <stdlib.h>
#include <string.h>

#include "conf/directive.h"
#include "lib/phrase.h"
#include "lib/spelling.h"
#include "lib/units.h"
#include "network/import/assume.h"
#include "sim/command.h"

#define FIELD(name) offsetof(struct shared, name)

static const struct command *const commands[] = {
	&run_command, &solve_command, &capacity_command, &sweep_command, &print_command,
};

/* The options that every subcommand takes. */
struct shared {
	struct invocation invocation;
	const char *demands_path;
	struct assumptions assumptions;
	double scale;
	bool help;
	bool version;
};

const char *scale_parse(void *field, const char *text)
{
	double *scale = field;
	const char *problem = number_parse(text, scale);

	if (!problem && (*scale <= 0 || *scale > 1e6))
		return "is out of range; expected a number above 0, up to 1000000";
	return problem;
}

static const char *parse_burst(void *overrides, const char *text)
{
	static char complaint[128];
	const struct range range =
		directive_at(keywords_find(directives_keywords(), "burst"))->range;
	uint64_t burst_us;
	const char *problem = duration_parse(text, &burst_us);

	if (problem)
		return problem;
	if (burst_us < range.least || burst_us > range.most) {
		snprintf(complaint, sizeof(complaint), "is out of range; expected %s to %s",
			 duration_text(range.least).text, duration_text(range.most).text);
		return complaint;
	}
	return option_list(overrides, text_format("burst %s", duration_text(burst_us).text).text);
}

const char *seed_parse(void *field, const char *text)
{
	uint64_t *seed = field;
	const char *problem = integer_parse(text, seed);

	/* The seed must fit a JSON integer. */
	return !problem && *seed > INT64_MAX ? "is out of range; expected less than 2^63" : problem;
}

static const struct option_row shared_options[] = {
	{"demands", "FILE", "take the demands from this file", option_text,
	 .offset = FIELD(demands_path)},
	{"assume", "NAME=VALUE", "for what a map leaves out, such as radio=30mbit",
	 assumption_parse, .offset = FIELD(assumptions)},
	{"scale", "X", "multiply every demand", scale_parse, .offset = FIELD(scale)},
	{"burst", "TIME", "the s in a link's delay, d + s/(1-u)", parse_burst,
	 .offset = FIELD(invocation.overrides)},
	{"set", "DIRECTIVE", "give every router a line of config, such as 'eta 2'", option_list,
	 .offset = FIELD(invocation.overrides)},
	{"seed", "N", "for all that is random (1)", seed_parse, .offset = FIELD(invocation.seed)},
	{"json", NULL, "print JSON", option_flag, .offset = FIELD(invocation.json)},
	{"help", NULL, "print this help", option_flag, .offset = FIELD(help)},
	{"version", NULL, "print the version", option_flag, .offset = FIELD(version)},
};

struct option_tables {
	struct option_table list[4];
};

/* The command's own options, then those it borrows, then the shared ones. */
static struct option_tables tables_of(const struct command *command, void *settings,
				      struct shared *shared)
{
	struct option_tables tables = {0};
	struct option_table *next = tables.list;

	if (command && command->options)
		*next++ =
			(struct option_table){command->options, command->option_count, settings, 0};
	if (command && command->borrowed)
		*next++ = (struct option_table){command->borrowed->rows, command->borrowed->count,
						settings, 0};
	*next = (struct option_table){shared_options, COUNT_OF(shared_options), shared, 0};
	return tables;
}

/* `command` may be NULL. */
static int print_help(const struct command *command)
{
	printf("Usage: %s %s NETWORK [OPTION]...\n\n", PROGRAM_NAME,
	       command ? command->name : "COMMAND");
	for (size_t i = 0; i < COUNT_OF(commands); i++) {
		if (!command || command == commands[i])
			printf("  %-8s %s\n", commands[i]->name, commands[i]->summary);
	}
	printf("\nOptions:\n");
	options_help(tables_of(command, NULL, NULL).list, 22, stdout);
	printf("\n");
	network_print_help(stdout);
	if (!command)
		printf("\n'%s COMMAND --help' lists a command's own options.\n", PROGRAM_NAME);
	return EXIT_SUCCESS;
}

static int print_version(void)
{
	printf("%s %s\n", PROGRAM_NAME, PACKAGE_VERSION);
	return EXIT_SUCCESS;
}

bool complain_of_file(const char *path)
{
	warn("cannot write %s", path);
	return false;
}

static int open_and_run(const struct command *command, const char *argument, const void *settings,
			const struct shared *shared)
{
	const struct network_options options = {.demands_path = shared->demands_path,
						.seed = shared->invocation.seed,
						.assumptions = &shared->assumptions};
	struct invocation invocation = shared->invocation;
	struct diagnostics diagnostics = {0};
	struct network network;
	int status = EXIT_USAGE;

	if (!network_open(&network, argument, &options, &diagnostics)) {
		diagnostics_flush(&diagnostics);
		return EXIT_FAILURE;
	}

	const struct config_layer sets = {"--set", invocation.overrides.words,
					  invocation.overrides.count, NULL};
	const bool valid = network_check_config(&network, &sets, &diagnostics);

	diagnostics_flush(&diagnostics);
	if (valid) {
		if (!command->prints_notes)
			network_print_notes(&network, "", stderr);
		invocation.burst_us = network_burst_us(&network, invocation.overrides.words,
						       invocation.overrides.count);
		invocation.network = &network;
		network_scale_demands(&network, shared->scale);
		status = command->run(&invocation, settings);
	}
	network_free(&network);
	return status;
}

static int dispatch(const struct command *command, int argc, char **argv, void *settings,
		    struct shared *shared)
{
	const struct phrase name = text_format("%s %s", PROGRAM_NAME, command->name);
	const int first =
		options_read(tables_of(command, settings, shared).list, OPTIONS_EXACT, argc, argv);

	if (first < 0)
		return usage_hint(name.text);
	if (shared->help)
		return print_help(command);
	if (shared->version)
		return print_version();
	if (first == argc - 1)
		return open_and_run(command, argv[first], settings, shared);
	if (first == argc)
		warnx("%s needs a NETWORK, such as three-paths", command->name);
	else
		warnx("unexpected '%s'; there is one NETWORK, and a value with spaces needs "
		      "quotes",
		      argv[first + 1]);
	return usage_hint(name.text);
}

/* argv[0] is the subcommand's word. */
static int run_subcommand(const struct command *command, int argc, char **argv)
{
	char name[] = PROGRAM_NAME;
	struct shared shared = {.invocation.seed = 1, .scale = 1};
	void *settings = xcalloc(1, command->settings_size + 1);

	if (command->defaults)
		memcpy(settings, command->defaults, command->settings_size);
	argv[0] = name; /* for getopt's messages */

	const int status = dispatch(command, argc, argv, settings, &shared);

	word_list_free(&shared.invocation.overrides);
	free(settings);
	return status;
}

static int run_program(int argc, char **argv)
{
	const char *names[COUNT_OF(commands)];
	const char *word = argc > 1 ? argv[1] : NULL;

	for (size_t i = 0; i < COUNT_OF(commands); i++) {
		names[i] = commands[i]->name;
		if (word && strcmp(word, names[i]) == 0)
			return run_subcommand(commands[i], argc - 1, argv + 1);
	}
	if (!word)
		warnx("no command; %s", keywords_hint(KEYWORDS(names), NULL).text);
	else if (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0)
		return print_help(NULL);
	else if (strcmp(word, "--version") == 0)
		return print_version();
	else
		warnx("unknown command '%s'; %s", word, keywords_hint(KEYWORDS(names), word).text);
	return usage_hint(PROGRAM_NAME);
}

int main(int argc, char **argv)
{
	const int status = run_program(argc, argv);

	if (fflush(stdout) != 0 || ferror(stdout)) {
		warn("cannot write the output");
		return EXIT_FAILURE;
	}
	return status;
}
