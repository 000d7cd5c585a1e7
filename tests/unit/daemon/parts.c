/* The daemon's clock, text, log, state directory and router id. */
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "daemon/clock.h"
#include "daemon/store.h"
#include "lib/printable.h"
#include "tests/unit/unit.h"

#define WALL_US INT64_C(1800000000000000)

/* The socket was empty at 1000 on the monotonic clock, and is read at 51000. */
static const struct {
	int64_t step_us;
	int64_t stamp_us; /* after the socket was empty, by the wall clock as it was then */
	uint64_t arrival_us;
} arrivals[] = {
	{0, 20000, 21000},	     /* it waited 30 ms to be read */
	{0, 50000, 51000},	     /* it did not wait */
	{3, 20000, 20997},	     /* the jitter of reading two clocks */
	{10000, 20000, 51000},	     /* a small step forward, which could pass for a wait */
	{-10000, 20000, 51000},	     /* and back */
	{3600000000, 20000, 51000},  /* an hour forward, after it came */
	{-3600000000, 20000, 51000}, /* an hour back */
	{0, 60000, 51000},	     /* from the future */
	{0, -5000, 51000},	     /* from before the socket was empty */
	{0, -WALL_US, 51000},	     /* no stamp */
};

START_TEST(stamps_are_believed_only_while_the_wall_clock_is_steady)
{
	const struct clock_reading before = {1000, WALL_US};
	const struct clock_reading now = {51000, WALL_US + 50000 + arrivals[_i].step_us};

	ck_assert_uint_eq(clock_arrival_us(before, now, WALL_US + arrivals[_i].stamp_us),
			  arrivals[_i].arrival_us);
}
END_TEST

static const char *const texts[][2] = {
	{"", ""},
	{"wg-\xc3\xa9 \xe2\x82\xac\xf0\x9f\x93\xa1", "wg-\xc3\xa9 \xe2\x82\xac\xf0\x9f\x93\xa1"},
	{"a\n\033[2J\x7f", "a\\x0a\\x1b[2J\\x7f"},
	{"\xc2\x9b", "\\xc2\\x9b"}, /* CSI as one character */
	{"caf\xe9", "caf\\xe9"},    /* Latin-1 */
	{"\xc0\xaf\xed\xa0\x80\xe2\x82", "\\xc0\\xaf\\xed\\xa0\\x80\\xe2\\x82"},
};

START_TEST(text_becomes_printable)
{
	char *text = text_printable(texts[_i][0]);

	ck_assert_str_eq(text, texts[_i][1]);
	free(text);
}
END_TEST

struct place {
	char path[32];
	struct log log;
	struct store store;
	size_t warnings;
};

static void count_warning(void *context, const struct router_event *event)
{
	((struct place *)context)->warnings += event->level == EVENT_WARNING;
}

static bool open_as(struct store *store, const char *path, const struct account *account)
{
	struct diagnostics diagnostics = {0};
	const bool opened = store_open(store, path, account, &diagnostics);

	ck_assert_uint_eq(diagnostics.errors, !opened);
	diagnostics_free(&diagnostics);
	return opened;
}

static void place_open(struct place *place)
{
	*place = (struct place){
		.path = "store-XXXXXX",
		.log = {.descriptor = -1, .observer = count_warning, .context = place},
		.store = {.directory = -1, .log = &place->log},
	};
	ck_assert_ptr_nonnull(mkdtemp(place->path));
	ck_assert(open_as(&place->store, place->path, &(struct account){0}));
}

/* Fails if anything but `name` was left in the directory. */
static void place_remove(struct place *place, const char *name)
{
	ck_assert(store_remove(&place->store, name));
	store_close(&place->store);
	ck_assert_int_eq(rmdir(place->path), 0);
}

START_TEST(a_write_that_fails_leaves_the_old_file)
{
	static const char big[4096];
	struct place place;
	struct rlimit usual;
	size_t size;

	place_open(&place);
	ck_assert_ptr_null(store_read(&place.store, STORE_STATE, &size));
	store_write(&place.store, STORE_STATE, "old", 3, false);
	ck_assert_uint_eq(place.warnings, 0);

	signal(SIGXFSZ, SIG_IGN);
	getrlimit(RLIMIT_FSIZE, &usual);
	setrlimit(RLIMIT_FSIZE, &(struct rlimit){100, usual.rlim_max});
	store_write(&place.store, STORE_STATE, big, sizeof(big), false);
	setrlimit(RLIMIT_FSIZE, &usual);

	char *text = store_read(&place.store, STORE_STATE, &size);

	ck_assert_uint_eq(place.warnings, 1);
	ck_assert_uint_eq(size, 3);
	ck_assert_str_eq(text, "old");
	free(text);
	place_remove(&place, STORE_STATE);
}
END_TEST

START_TEST(a_huge_file_is_not_read)
{
	struct place place;
	size_t size;

	place_open(&place);

	const int file = openat(place.store.directory, STORE_STATE, O_WRONLY | O_CREAT, 0600);

	ck_assert_int_eq(ftruncate(file, (64 << 20) + 1), 0);
	close(file);
	ck_assert_ptr_null(store_read(&place.store, STORE_STATE, &size));
	ck_assert_uint_eq(place.warnings, 1);
	place_remove(&place, STORE_STATE);
}
END_TEST

/* Empties the pipe, and says whether `text` was in what came last. */
static bool pipe_held(int descriptor, const char *text)
{
	char bytes[4096];
	bool held = false;

	for (ssize_t count; (count = read(descriptor, bytes, sizeof(bytes))) > 0;)
		held = memmem(bytes, (size_t)count, text, strlen(text)) != NULL;
	return held;
}

START_TEST(details_are_logged_only_on_request)
{
	int ends[2];

	ck_assert_int_eq(pipe2(ends, O_NONBLOCK), 0);

	struct log log = {.descriptor = ends[1], .verbose = _i};

	log_event(&log, EVENT_DEBUG, "test", "detail");
	ck_assert(pipe_held(ends[0], "detail") == log.verbose);
	log_event(&log, EVENT_INFO, "test", "news");
	ck_assert(pipe_held(ends[0], "news"));
}
END_TEST

START_TEST(a_line_that_is_cut_short_says_so)
{
	int ends[2];

	ck_assert_int_eq(pipe2(ends, O_NONBLOCK), 0);
	log_event(&(struct log){.descriptor = ends[1]}, EVENT_INFO, "test", "%02000d", 0);
	ck_assert(pipe_held(ends[0], "000...\n"));
}
END_TEST

START_TEST(a_full_log_says_once_how_much_it_lost)
{
	int ends[2];

	ck_assert_int_eq(pipe2(ends, O_NONBLOCK), 0);

	struct log log = {.descriptor = ends[1]};

	while (log.lines_lost < 3)
		log_event(&log, EVENT_INFO, "test", "filler");
	ck_assert(!pipe_held(ends[0], "missing"));
	log_event(&log, EVENT_INFO, "test", "next");
	ck_assert(pipe_held(ends[0], " 3 lines are missing"));
	log_event(&log, EVENT_INFO, "test", "last");
	ck_assert(!pipe_held(ends[0], "missing"));
}
END_TEST

START_TEST(a_directory_has_one_daemon_and_is_not_given_away_with_strangers_in_it)
{
	const struct account other = {.name = "other", .changes = true, .uid = geteuid() + 1};
	struct place place;
	struct store second = {.directory = -1};
	struct stat status;

	place_open(&place);
	ck_assert(!open_as(&second, place.path, &(struct account){0}));
	store_close(&second);

	store_write(&place.store, "passwd", "", 0, false);
	store_close(&place.store);
	ck_assert(open_as(&place.store, place.path, &other));
	ck_assert_int_eq(stat(place.path, &status), 0);
	ck_assert_uint_eq(status.st_uid, geteuid());
	place_remove(&place, "passwd");
}
END_TEST

START_TEST(a_stored_id_holds_only_on_its_machine)
{
	struct place place;
	char line[96];
	size_t size;

	place_open(&place);

	const uint32_t derived = identity_router_id(&place.store);
	char *text = store_read(&place.store, STORE_ROUTER_ID, &size);

	ck_assert_uint_ne(derived, 0);
	snprintf(line, sizeof(line), "0.0.0.7%s", strchr(text, ' '));
	store_write(&place.store, STORE_ROUTER_ID, line, strlen(line), false);
	ck_assert_uint_eq(identity_router_id(&place.store), 7);

	line[strlen(line) - 2] ^= 1;
	store_write(&place.store, STORE_ROUTER_ID, line, strlen(line), false);
	ck_assert_uint_eq(identity_router_id(&place.store), derived);
	free(text);
	place_remove(&place, STORE_ROUTER_ID);
}
END_TEST

Suite *test_suite(void)
{
	Suite *suite = suite_create("daemon parts");
	TCase *cases = tcase_create("all");

	tcase_add_loop_test(cases, stamps_are_believed_only_while_the_wall_clock_is_steady, 0,
			    COUNT_OF(arrivals));
	tcase_add_loop_test(cases, text_becomes_printable, 0, COUNT_OF(texts));
	tcase_add_test(cases, a_write_that_fails_leaves_the_old_file);
	tcase_add_test(cases, a_huge_file_is_not_read);
	tcase_add_loop_test(cases, details_are_logged_only_on_request, 0, 2);
	tcase_add_test(cases, a_line_that_is_cut_short_says_so);
	tcase_add_test(cases, a_full_log_says_once_how_much_it_lost);
	tcase_add_test(cases,
		       a_directory_has_one_daemon_and_is_not_given_away_with_strangers_in_it);
	tcase_add_test(cases, a_stored_id_holds_only_on_its_machine);
	suite_add_tcase(suite, cases);
	return suite;
}
