/*
 * Plays random scenarios, one for each seed.
 *
 *   safety                 the seeds that CI plays
 *   safety FIRST COUNT     a soak
 *   safety SEED            that scenario alone, with its network and a log of all that happens
 */
#include <inttypes.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "lib/units.h"
#include "tests/sim/loops/scenario.h"

#define DEFAULT_COUNT 5000
#define FAILURES_SHOWN 50
/* It found a loop in release 0.2.0. */
#define REGRESSION_SEED 33702

/* Ready for a signal handler, since a failed assertion or a sanitizer ends the process. */
static char last_words[64];

static void on_crash(int signal_number)
{
	(void)!write(STDERR_FILENO, last_words, strlen(last_words));
	signal(signal_number, SIG_DFL);
	raise(signal_number);
}

/* The sanitizers' own hook; without them, nothing calls it. */
const char *__asan_default_options(void); /* NOLINT */
const char *__asan_default_options(void)  /* NOLINT */
{
	return "abort_on_error=1";
}

static int replay(uint64_t seed)
{
	setvbuf(stdout, NULL, _IOLBF, 0);

	const struct verdict verdict = scenario_play(seed, stdout);

	printf("seed %" PRIu64 ": %s\n", seed, verdict.fault[0] ? verdict.fault : "passed");
	return verdict.fault[0] ? EXIT_FAILURE : EXIT_SUCCESS;
}

static int soak(const char *program, uint64_t first, uint64_t count)
{
	struct verdict total = {0};
	uint64_t slowest_seed = first;
	uint64_t failures = 0;

	signal(SIGABRT, on_crash);
	for (uint64_t seed = first; seed - first < count; seed++) {
		snprintf(last_words, sizeof(last_words), "seed %" PRIu64 " crashed\n", seed);

		const struct verdict verdict = scenario_play(seed, NULL);

		if (verdict.fault[0] && ++failures <= FAILURES_SHOWN)
			fprintf(stderr, "seed %" PRIu64 ": %s\n", seed, verdict.fault);
		total.misfortunes += verdict.misfortunes;
		total.changes += verdict.changes;
		total.simulated_s += verdict.simulated_s;
		if (verdict.slowest_repair_s > total.slowest_repair_s) {
			total.slowest_repair_s = verdict.slowest_repair_s;
			slowest_seed = seed;
		}
	}
	printf("%" PRIu64 " scenarios from seed %" PRIu64 ": %" PRIu64 " failed\n", count, first,
	       failures);
	printf("%.0f simulated seconds, %" PRIu64 " misfortunes, %" PRIu64
	       " changes to FIBs and links\n",
	       total.simulated_s, total.misfortunes, total.changes);
	printf("slowest return to the right routes: %.1f s, with seed %" PRIu64 "\n",
	       total.slowest_repair_s, slowest_seed);
	if (failures > 0)
		printf("'%s SEED' replays one with a log\n", program);
	return failures > 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}

int main(int argc, char **argv)
{
	uint64_t first = 1;
	uint64_t count = DEFAULT_COUNT;

	if (argc > 3 || (argc > 1 && integer_parse(argv[1], &first)) ||
	    (argc > 2 && integer_parse(argv[2], &count))) {
		fprintf(stderr, "Usage: %s [SEED | FIRST COUNT]\n", argv[0]);
		return 2;
	}
	if (argc == 1 && soak(argv[0], REGRESSION_SEED, 1) != EXIT_SUCCESS)
		return EXIT_FAILURE;
	return argc == 2 ? replay(first) : soak(argv[0], first, count);
}
