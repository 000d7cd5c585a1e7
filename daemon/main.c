/* mindelayd's command line. */
#include <stdlib.h>

#include "daemon/control/protocol.h"
#include "daemon/daemon.h"
#include "daemon/privileges.h"
#include "lib/options.h"

#define DEFAULT_CONFIG "/etc/mindelay/mindelayd.conf"
#define DEFAULT_STATE_DIRECTORY "/var/lib/mindelay"
#define FIELD(name) offsetof(struct options, name)

_Static_assert(KEYGEN_BYTES == KEY_SIZE, "mindelayctl makes the keys that mindelayd reads");

static const struct option_row rows[] = {
	{"config", "FILE", "default " DEFAULT_CONFIG, option_text, FIELD(config_path),
	 .letter = 'c'},
	{"socket", "SOCKET", "for mindelayctl; default " DEFAULT_SOCKET, option_text,
	 FIELD(socket_path), .letter = 's'},
	{"state-dir", "DIR", "default " DEFAULT_STATE_DIRECTORY, option_text,
	 .offset = FIELD(state_directory)},
	{"check", NULL, "print the effective config, or its errors, and exit", option_flag,
	 .offset = FIELD(check)},
	{"flush", NULL, "remove the routes and sysctls that a daemon left, and exit", option_flag,
	 .offset = FIELD(flush)},
	{"verbose", NULL, "also log details", option_flag, FIELD(verbose), .letter = 'v'},
	{"help", .letter = 'h'},
	{.name = "version"},
};

static int flush_output(void)
{
	if (fflush(stdout) == 0 && !ferror(stdout))
		return EXIT_SUCCESS;
	perror("mindelayd: standard output");
	return EXIT_FAILURE;
}

static int print_help(void)
{
	puts("Usage: mindelayd [-c FILE] [-s SOCKET] [--state-dir DIR] [--check | --flush] [-v]\n"
	     "Balances traffic over all useful paths, for the least delay. Stays in the "
	     "foreground.\n");
	options_help(OPTION_TABLE(rows, NULL, 0), 16, stdout);
	puts("\nSIGHUP reloads the config. See mindelayd(8) and mindelayd.conf(5).");
	return flush_output();
}

static int check(const char *path)
{
	struct diagnostics diagnostics = {0};
	struct config config;
	bool valid = config_read(&config, path, &diagnostics);

	if (valid) {
		account_check(&config, path, &diagnostics);
		valid = config_check_keys(&config, &diagnostics);
		if (valid)
			config_print(&config, stdout);
		config_free(&config);
	}

	const int status = flush_output();

	diagnostics_flush(&diagnostics);
	return valid ? status : EXIT_FAILURE;
}

int main(int argc, char **argv)
{
	struct options options = {
		.config_path = DEFAULT_CONFIG,
		.socket_path = DEFAULT_SOCKET,
		.state_directory = DEFAULT_STATE_DIRECTORY,
	};
	const int first = options_read(OPTION_TABLE(rows, &options, 0), 0, argc, argv);

	if (first == OPTIONS_HELP)
		return print_help();
	if (first == OPTIONS_VERSION) {
		puts("mindelayd " PACKAGE_VERSION);
		return flush_output();
	}
	if (first == OPTIONS_WRONG)
		return usage_hint("mindelayd");
	if (first < argc) {
		fprintf(stderr, "mindelayd: unexpected argument '%s'; a config file follows -c\n",
			argv[first]);
		return usage_hint("mindelayd");
	}
	if (options.check && options.flush) {
		fputs("mindelayd: give --check or --flush, not both\n", stderr);
		return usage_hint("mindelayd");
	}
	if (options.check)
		return check(options.config_path);
	if (options.flush)
		return daemon_flush(&options) ? EXIT_SUCCESS : EXIT_FAILURE;
	return daemon_run(&options) ? EXIT_SUCCESS : EXIT_FAILURE;
}
