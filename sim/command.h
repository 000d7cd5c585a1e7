/* The interface between main() and the subcommands of mindelay-sim. */
#ifndef SIM_COMMAND_H
#define SIM_COMMAND_H

#include <err.h>

#include "lib/options.h"
#include "network/network.h"

#define PROGRAM_NAME "mindelay-sim"

/* The options that every subcommand takes, and the network that they describe. */
struct invocation {
	struct network *network;    /* with --demands and --scale applied */
	struct word_list overrides; /* the directives of --set and --burst */
	uint64_t burst_us;	    /* from network_burst_us() */
	uint64_t seed;
	bool json;
};

struct command {
	const char *name;
	const char *summary;
	const struct option_row *options;
	size_t option_count;
	const struct option_table *borrowed; /* options shared with another command, or NULL */
	const void *defaults;		     /* the settings, before any option */
	size_t settings_size;
	bool prints_notes; /* the import notes; otherwise they go to standard error */
	/* Returns the exit status. */
	int (*run)(const struct invocation *invocation, const void *settings);
};

option_parser scale_parse; /* double */
option_parser seed_parse;  /* uint64_t */

/* Prints why the file could not be written, from errno. Returns false. */
bool complain_of_file(const char *path);

extern const struct command run_command;
extern const struct command solve_command;
extern const struct command capacity_command;
extern const struct command sweep_command;
extern const struct command print_command;

#endif
