/* Any request, to the control socket or the metrics listener, gets a well-formed answer in time. */
#include <string.h>

#include "daemon/control/protocol.h"
#include "daemon/control/server.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/daemon/fixture.h"

static bool starts_with(const char *text, const char *start)
{
	return strncmp(text, start, strlen(start)) == 0;
}

/* Nothing in a request can forge a line of the answer, or reach a terminal as it is. */
static void check_control(char *answer, bool endless)
{
	bool ended = false;

	for (char *line; (line = strsep(&answer, "\n")) != NULL && answer != NULL;) {
		json_t *value = starts_with(line, CONTROL_DATA)
					? json_loads(line + strlen(CONTROL_DATA), 0, NULL)
					: json_string(line);

		FUZZ_REQUIRE(!ended && value != NULL && strpbrk(line, "\033\r\b") == NULL);
		ended = strcmp(line, CONTROL_OK) == 0 || strcmp(line, CONTROL_FAILED) == 0;
		FUZZ_REQUIRE(ended || json_is_object(value) || starts_with(line, CONTROL_TEXT) ||
			     starts_with(line, CONTROL_MESSAGE));
		json_decref(value);
	}
	FUZZ_REQUIRE(ended != endless);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct control *daemon;

	if (daemon == NULL)
		daemon = fixture_new("a\"\\\xff", 3);
	size = min_u64(size, REQUEST_SIZE_MAX);

	char *control = fixture_ask(daemon, command_handle, data, size);
	char *http = fixture_ask(daemon, http_handle, data, size);

	FUZZ_REQUIRE(size < REQUEST_SIZE_MAX || (control != NULL && http != NULL));
	if (control != NULL)
		check_control(control, size >= 8 && memcmp(data, "monitor\n", 8) == 0);
	FUZZ_REQUIRE(http == NULL || (starts_with(http, "HTTP/1.0 ") && strstr(http, "\r\n\r\n")));
	free(control);
	free(http);
	return 0;
}
