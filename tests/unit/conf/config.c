/* Config files. */
#include <stdlib.h>
#include <string.h>

#include "conf/directive.h"
#include "tests/unit/conf/check.h"

#define KEY_A "000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f"

/* `lines` start on line 1, and authentication is added after them. */
static bool parse(struct config *config, const char *lines, struct diagnostics *diagnostics)
{
	char text[1024];

	snprintf(text, sizeof(text), "%s\nauthentication none\n", lines);
	return config_parse(config, "f", text, strlen(text), diagnostics);
}

static struct config parsed(const char *lines)
{
	struct diagnostics diagnostics = {0};
	struct config config;

	parse(&config, lines, &diagnostics);
	assert_no_message(&diagnostics);
	ck_assert(config_survives_printing(&config));
	return config;
}

static void assert_address(const struct address *address, const char *expected)
{
	const struct address_text text = address_text(address);

	ck_assert_str_eq(text.text, expected);
}

START_TEST(defaults_are_the_documented_ones)
{
	struct config config = parsed("");
	char *text = NULL;
	size_t size = 0;
	FILE *out = open_memstream(&text, &size);

	config_print(&config, out);
	fclose(out);
	ck_assert_str_eq(text, "router-id auto\nauthentication none\nalgorithm gallager\neta 1\n"
			       "step adaptive\nalpha 0\nbeta 1\ngamma 0.05\nqf 0.9\n"
			       "queue-cost quadratic\nburst auto\nupdate-interval 100ms\n"
			       "hello-interval 250ms\ndead-interval 1s\ngraceful-restart off\n"
			       "max-neighbors 256\nmax-routers 4096\nmax-prefixes 500000\n"
			       "kernel-setup yes\nkernel-table main\nkernel-metric 64\n"
			       "metrics-listen off\n");
	free(text);
	config_free(&config);
}
END_TEST

static void assert_router_is_everything(const struct router_params *router)
{
	ck_assert_uint_eq(router->router_id, 0xc0000201);
	ck_assert(router->algorithm == ALGORITHM_DUAL && router->step_fixed);
	ck_assert(router->eta == 0.5 && router->alpha == 0.25 && router->beta == 2);
	ck_assert(router->gamma == 0.01 && router->qf == 0.5 && router->queue_cost_linear);
	ck_assert(router->burst_us == 2000 && router->update_interval_us == 50000);
	ck_assert(router->hello_interval_us == 100000 && router->dead_interval_us == 350000);
	ck_assert(router->graceful_restart_us == 120 * SECOND_US && router->max_neighbors == 10);
	ck_assert(router->max_routers == 20 && router->max_prefixes == 30);
}

static void assert_is_everything(const char *path)
{
	struct diagnostics diagnostics = {0};
	struct config config;

	ck_assert(config_read(&config, path, &diagnostics));
	assert_router_is_everything(&config.router);
	ck_assert_str_eq(config.key_file, "/etc/mindelay/a key");
	ck_assert(!config.kernel_setup && config.kernel_table == 100 && config.kernel_metric == 7);
	ck_assert_uint_eq(config.kernel_disabled, FEATURE_HASH_SEED | FEATURE_WIDE_WEIGHTS);
	assert_address(&config.source_ipv4, "192.0.2.1");
	assert_address(&config.source_ipv6, "2001:db8::1");
	ck_assert_str_eq(config.user, "mindelay");
	ck_assert_str_eq(config.control_group, "adm");
	assert_address(&config.metrics_address, "::1");
	ck_assert_uint_eq(config.metrics_port, 9698);

	ck_assert_uint_eq(config.announcement_count, 3);
	assert_address(&config.announcements[0].prefix.address, "192.0.2.0");
	ck_assert(!config.announcements[0].anycast && config.announcements[1].anycast);
	ck_assert_uint_eq(config.announcements[2].prefix.length, 48);

	const struct redistribute_rule *rules = config.redistributes;

	ck_assert_uint_eq(config.redistribute_count, 3);
	ck_assert(rules[0].source == REDISTRIBUTE_STATIC && rules[0].deny && rules[0].table == 0);
	ck_assert(rules[0].exact && !rules[1].exact);
	ck_assert(rules[1].source == REDISTRIBUTE_KERNEL && rules[1].within.length == 32);
	ck_assert(rules[1].table == 7 && rules[1].protocol == 12 && rules[1].anycast);
	ck_assert(rules[2].within.address.family == FAMILY_NONE && rules[2].protocol == 2);

	const struct interface_params *eth0 = &config.interfaces[0].settings.params;

	ck_assert(eth0->bandwidth_bps == 100000000 && eth0->delay_us == 5000 &&
		  eth0->cost_us == 3000);
	ck_assert(config_survives_printing(&config));
	config_free(&config);
	diagnostics_free(&diagnostics);
}

START_TEST(every_directive_reaches_its_member)
{
	ck_assert_uint_eq(
		source_files_check("tests/fuzz/seeds/config/everything", assert_is_everything), 1);
}
END_TEST

static const char *const alike[][2] = {
	{"eta 0.5", "ETA = .5"},
	{"algorithm potential\nalpha 0.33", "Algorithm POTENTIAL"},
	{"hello-interval 2s\ndead-interval 8s", "hello_interval 2 s"},
	{"hello-interval 50ms\ndead-interval 1s", "hello-interval 50ms"},
	{"", "graceful-restart 0\nrouter-id auto\nkernel-table 254"},
	{"interface e0 bandwidth 1gbit delay 0ms",
	 "interface e0 DELAY=0\ninterface 'e0' bandwidth 1 Gbps"},
	{"algorithm shortest\ninterface e0 cost 2.5",
	 "algorithm shortest\ninterface e0 cost 2500 us"},
	{"interface e0 neighbor 10.0.0.1", "interface e0 neighbor 10.0.0.1 neighbor 10.0.0.1"},
	{"announce ::/0\nannounce 2001:db8::/32", "announce 2001:DB8:0::/32\nannounce ::/0"},
	{"redistribute kernel 10.0.0.0/8 protocol ospf",
	 "redistribute kernel protocol 188 table main 10.0.0.0/8"},
	{"redistribute kernel protocol 99", "redistribute kernel table main protocol 99"},
	{"interface \"cost\"\nuser \"a=b #\"", "interface 'cost'\nuser 'a=b #'"},
};

START_TEST(spellings_mean_the_same)
{
	struct config a = parsed(alike[_i][0]);
	struct config b = parsed(alike[_i][1]);

	ck_assert(configs_equal(&a, &b));
	config_free(&a);
	config_free(&b);
}
END_TEST

static const struct refusal refusals[] = {
	{"# c\n\nalgoritm dual", "f:3: unknown directive 'algoritm'", "did you mean 'algorithm'?"},
	{"protocol ospf {", "f:1: unknown directive 'protocol'", "mindelayd.conf(5)"},
	{"algorithm galager", "f:1: unknown algorithm", "did you mean 'gallager'?"},
	{"algorithm", "f:1: something is missing",
	 "gallager, potential, dual, quadratic or shortest"},
	{"eta 0,5", "f:1: eta: '0,5' has a comma", "0.5"},
	{"eta 0", "f:1: eta: '0' is out of range", "above 0"},
	{"eta nan", "f:1: eta: 'nan' is not a number", ""},
	{"eta 1 2", "f:1: unexpected '2'", "end after '1'"},
	{"eta 1\n\neta 1", "f:3: 'eta' is given twice", "line 1"},
	{"alpha 1", "f:1: alpha: '1' is out of range", "below 1"},
	{"step on", "f:1: unknown value 'on'", "adaptive or fixed"},
	{"hello-interval 100", "f:1: hello-interval: '100' has no unit", "5ms"},
	{"hello-interval 0s", "f:1: hello-interval: '0s' is out of range", "10ms to 60s"},
	{"hello-interval 1s\ndead-interval 1s", "f:2: dead-interval 1s is not above", "4s"},
	{"dead-interval 301s", "f:1: dead-interval: '301s' is out of range", "20ms to"},
	{"graceful-restart 6min", "f:1: graceful-restart: '6min' is out of range", ""},
	{"router-id 0.0.0.0", "f:1: router-id: '0.0.0.0' is not", "192.0.2.1"},
	{"max-prefixes 1,000", "f:1: max-prefixes: '1,000' is not a whole number", ""},
	{"kernel-metric 4294967296", "f:1: kernel-metric: '4294967296' is out of range", ""},
	{"kernel-table 255", "f:1: kernel-table: '255'", "local"},
	{"kernel-disable resilient", "f:1: unknown feature", "'resilient-groups'"},
	{"source-address fe80::1", "f:1: source-address: 'fe80::1' cannot", "routable"},
	{"source-address 10.0.0.1\nsource-address 10.0.0.2", "f:2: 'source-address' is given twice",
	 ""},
	{"metrics-listen 9698", "f:1: metrics-listen: '9698' is not", "127.0.0.1:9698"},
	{"metrics-listen ::1:9698", "f:1: metrics-listen:", "[::1]:9698"},
	{"metrics-listen 127.0.0.1:65536", "f:1: metrics-listen:", ""},
	{"key-file /k", "f:2: 'authentication none' contradicts", "line 1"},
	{"key-file " KEY_A, "f:1: key-file is followed by a key", "file of its own"},
	{KEY_A, "f:1: unknown directive '(a key?)'", ""},
	{"announce 10.0.0.1/24", "f:1: announce: '10.0.0.1/24' has host bits", "10.0.0.0/24"},
	{"announce 10.0.0.1", "f:1: announce: '10.0.0.1' has no length", "10.0.0.1/32"},
	{"announce 10.0.0.0/33", "f:1: announce: '10.0.0.0/33' has a wrong length", "/32"},
	{"announce 010.0.0.0/8", "f:1: announce: '010.0.0.0/8' is not a prefix", ""},
	{"announce default", "f:1: announce: 'default' is not a prefix", "0.0.0.0/0"},
	{"announce fe80::/64", "f:1: announce: 'fe80::/64' cannot be routed", ""},
	{"announce ::/0 anycats", "f:1: unknown announce option", "'anycast'"},
	{"announce ::/0\nannounce ::/0 anycast", "f:2: ::/0 is announced with and without",
	 "line 1"},
	{"max-prefixes 1\nannounce 0.0.0.0/0\nannounce ::/0", "f:3: 2 prefixes",
	 "max-prefixes is 1"},
	{"redistribute static 10.0.0.0/8 ::/0", "f:1: there are two prefixes", ""},
	{"redistribute kernel table 1 table 2", "f:1: 'table' is given twice", ""},
	{"redistribute kernel exact", "f:1: exact has no prefix", "0.0.0.0/0 exact"},
	{"redistribute connected protocol bird", "f:1: connected routes have",
	 "redistribute kernel"},
	{"redistribute static protocol ospf deny", "f:1: static routes have", "boot or static"},
	{"redistribute kernel protocol 109", "f:1: protocol 109 marks", "remove"},
	{"redistribute connected 127.0.0.0/8", "f:1: 127.0.0.0/8 cannot be routed", "remove"},
	{"redistribute kernel fe80::/64 exact", "f:1: fe80::/64 cannot be routed", "remove"},
	{"interface", "f:1: something is missing after 'interface'", "eth0"},
	{"interface bandwidth 1mbit", "f:1: interface: 'bandwidth' is an option", ""},
	{"interface e0,e1", "f:1: interface: 'e0,e1' is not an interface", "each line"},
	{"interface abcdefghijklmnop", "f:1: interface: 'abcdefghijklmnop' is too long", "15"},
	{"interface e0 bandwidth 10", "f:1: bandwidth: '10' has no unit",
	 "10mbit, 10Mbit/s or 10Mbps"},
	{"interface e0 bandwidth 10 MB/s", "f:1: bandwidth: '10 MB/s' may mean bytes", ""},
	{"interface e0 bandwith 1mbit", "f:1: unknown interface option", "'bandwidth'"},
	{"interface e0 delay 1ms\ninterface e0 delay 2ms", "f:2: 'delay' is given twice", "line 1"},
	{"interface e0 cost 0", "f:1: cost: '0' is out of range", ""},
	{"interface e0 neighbor ff02::1", "f:1: neighbor: 'ff02::1' is not one machine", ""},
	{"interface e0 import 10.0.0.0/8", "f:1: unknown verdict", "deny or allow"},
};

START_TEST(bad_line_is_refused)
{
	struct diagnostics diagnostics = {0};
	struct config config;

	ck_assert_msg(!parse(&config, refusals[_i].input, &diagnostics), "took %s",
		      refusals[_i].input);
	assert_one_message(&diagnostics, refusals[_i].start, refusals[_i].detail);
}
END_TEST

static const struct refusal warnings[] = {
	{"eta 2\nalgorithm shortest", "f:1: warning: algorithm shortest ignores 'eta'", "gallager"},
	{"beta 2", "f:1: warning: algorithm gallager ignores 'beta'", "under dual"},
	{"algorithm dual\nalpha 0.2", "f:2: warning: algorithm dual ignores 'alpha'", "potential"},
	{"qf 2\nalgorithm shortest", "f:1: warning: algorithm shortest ignores 'qf'", "potential"},
	{"queue-cost linear", "f:1: warning: algorithm gallager ignores", "under quadratic"},
	{"interface e0 cost 5", "f:1: warning: algorithm gallager ignores 'cost'", "shortest"},
	{"dead-interval 300ms", "f:1: warning: with dead-interval 300ms", "1s"},
	{"announce ::/0\nannounce ::/0", "f:2: warning: ::/0 is announced twice", "line 1"},
	{"redistribute static\nredistribute static 10.0.0.0/8 deny", "f:2: warning: an earlier",
	 "above"},
	{"redistribute kernel ::/0\nredistribute connected ::/0 exact", "f:2: warning: an earlier",
	 ""},
	/* Only the last of these is hidden. */
	{"redistribute kernel fe80::/10 deny\nredistribute static protocol boot\n"
	 "redistribute static protocol static table 5\nredistribute static 10.0.0.0/8 exact\n"
	 "redistribute static 10.0.0.0/8\nredistribute static\n"
	 "redistribute connected protocol kernel\nredistribute kernel\n"
	 "redistribute kernel protocol bird",
	 "f:9: warning: an earlier", ""},
};

START_TEST(the_limit_on_comparing_rules_is_reported)
{
	struct diagnostics diagnostics = {0};
	struct config config;
	char input[300 * 40] = "authentication none\n";
	size_t used = strlen(input);

	for (unsigned i = 0; i < 300; i++)
		used += (size_t)snprintf(input + used, sizeof(input) - used,
					 "redistribute static table %u\n", 1000 + i);
	ck_assert(config_parse(&config, "f", input, used, &diagnostics));
	assert_one_message(&diagnostics, "f:259: warning: from here on", "first 256");
	ck_assert_uint_eq(config.redistribute_count, 300);
	config_free(&config);
}
END_TEST

START_TEST(doubtful_line_draws_a_warning)
{
	struct diagnostics diagnostics = {0};
	struct config config;

	ck_assert(parse(&config, warnings[_i].input, &diagnostics));
	assert_one_message(&diagnostics, warnings[_i].start, warnings[_i].detail);
	config_free(&config);
}
END_TEST

START_TEST(every_bad_line_is_reported)
{
	struct diagnostics diagnostics = {0};
	struct config config;

	ck_assert(!parse(&config, "eta x\ninterface e0\nbeta x\nannounce ::/0\ngamma x",
			 &diagnostics));
	ck_assert_uint_eq(diagnostics.errors, 3);
	diagnostics_free(&diagnostics);
}
END_TEST

START_TEST(authentication_must_be_chosen)
{
	struct diagnostics diagnostics = {0};
	struct config config;

	ck_assert(!config_parse(&config, "f", "interface e0", 12, &diagnostics));
	assert_one_message(&diagnostics, "f: there is no key", "mindelayctl keygen");
}
END_TEST

START_TEST(a_limit_can_be_reached)
{
	struct config config = parsed("interface abcdefghijklmno\n"
				      "max-prefixes 2\nannounce 0.0.0.0/0\nannounce ::/0");

	ck_assert_uint_eq(config.interface_count, 1);
	ck_assert_uint_eq(config.announcement_count, 2);
	config_free(&config);
}
END_TEST

START_TEST(interface_rules_merge)
{
	struct config config =
		parsed("algorithm shortest\n"
		       "interface wg0 bandwidth 3mbit neighbor 10.0.0.2\n"
		       "interface wg1 import allow ::/0 delay 0ms cost 7 penalty 0ms backup\n"
		       "interface * penalty 20ms\n"
		       "interface * bandwidth 1mbit delay 1ms cost 3 import deny 10.0.0.0/8\n"
		       "interface wg* bandwidth 2mbit neighbor 10.0.0.1\n"
		       "interface veth* ignore\n"
		       "interface veth7\n");
	struct interface_settings got;

	ck_assert(config_interface(&config, "wg0", &got));
	ck_assert(got.params.bandwidth_bps == 3000000 && got.params.delay_us == 1000);
	ck_assert(got.neighbor_count == 2 && got.params.import_count == 1);
	ck_assert(!got.params.imports[0].allow && got.params.cost_us == 3000);
	ck_assert(got.params.penalty_us == 20000 && !got.params.backup);
	interface_settings_free(&got);

	ck_assert(config_interface(&config, "wg1", &got));
	ck_assert(got.params.bandwidth_bps == 2000000 && got.neighbor_count == 1);
	ck_assert(got.params.import_count == 1 && got.params.imports[0].allow);
	ck_assert(got.params.has_delay && got.params.delay_us == 0 && got.params.cost_us == 7000);
	ck_assert(got.params.penalty_us == 0 && got.params.backup);
	interface_settings_free(&got);

	ck_assert(!config_interface(&config, "veth0", &got));
	ck_assert(config_interface(&config, "veth7", &got));
	interface_settings_free(&got);
	config_free(&config);

	config = parsed("interface eth0");
	ck_assert(!config_interface(&config, "eth01", &got));
	ck_assert(!config_interface(&config, "ETH0", &got));
	config_free(&config);
}
END_TEST

START_TEST(later_layers_override_and_add)
{
	char *const first[] = {"eta 2", "announce ::/0", "interface e0 delay 1ms", "key-file /k"};
	char *const second[] = {"eta 3",
				"eta 4",
				"announce ::/0 anycast",
				"announce 0.0.0.0/0",
				"interface e0 delay 2ms",
				"authentication none"};
	char *const bad[] = {"eta x"};
	const struct config_layer layers[] = {
		{.lines = first, .count = COUNT_OF(first)},
		{.lines = second, .count = COUNT_OF(second)},
		{.name = "--set", .lines = bad, .count = 1},
	};
	struct config expected =
		parsed("eta 4\nannounce 0.0.0.0/0\nannounce ::/0 anycast\ninterface e0 delay 2ms");
	struct diagnostics diagnostics = {0};
	struct config config;

	ck_assert(config_from_layers(&config, layers, 2, &diagnostics));
	assert_no_message(&diagnostics);
	ck_assert(configs_equal(&config, &expected));
	config_free(&config);
	config_free(&expected);
	ck_assert(!config_from_layers(&config, layers, 3, &diagnostics));
	assert_one_message(&diagnostics, "--set: eta: 'x'", "");
}
END_TEST

static void assert_example_is_clean(const char *path)
{
	struct diagnostics diagnostics = {0};
	struct config config;

	config_read(&config, path, &diagnostics);
	assert_no_message(&diagnostics);
	ck_assert(config_survives_printing(&config));
	config_free(&config);
}

START_TEST(examples_are_clean)
{
	ck_assert_uint_gt(source_files_check("examples/*.conf", assert_example_is_clean), 0);
}
END_TEST

static char *file_text(const char *path)
{
	struct diagnostics diagnostics = {0};
	struct text_file file;

	ck_assert(text_file_read(&file, path, &diagnostics));

	char *text = strndup((const char *)file.bytes, file.size);

	text_file_free(&file);
	return text;
}

/* In the example, a # with no space after it hides a directive. */
static void assert_hidden_lines_parse(const char *path)
{
	char *text = file_text(path);
	struct diagnostics diagnostics = {0};
	struct config config;
	size_t count = 0;

	for (char *rest = text, *line; (line = strsep(&rest, "\n")) != NULL;) {
		if (line[0] != '#' || line[1] < 'a' || line[1] > 'z')
			continue;

		char *const hidden[] = {line + 1};
		const struct config_layer layer = {.name = line, .lines = hidden, .count = 1};

		ck_assert_msg(config_from_layers(&config, &layer, 1, &diagnostics), "%s", line);
		config_free(&config);
		count++;
	}
	ck_assert_uint_gt(count, 0);
	diagnostics_free(&diagnostics);
	free(text);
}

static void assert_manual_is_complete(const char *path)
{
	char *text = file_text(path);
	char entry[64];

	for (size_t i = 0; i < directives_keywords().count; i++) {
		snprintf(entry, sizeof(entry), "\n.It Ic %s ", directive_at(i)->name);
		ck_assert_msg(strstr(text, entry) != NULL, "%s lacks %s", path,
			      directive_at(i)->name);
	}
	free(text);
}

START_TEST(documents_match_the_table)
{
	source_files_check("examples/mindelayd.conf", assert_hidden_lines_parse);
	source_files_check("man/mindelayd.conf.5", assert_manual_is_complete);
}
END_TEST

Suite *test_suite(void)
{
	Suite *suite = suite_create("config");
	TCase *lines = tcase_create("lines");

	tcase_add_test(lines, defaults_are_the_documented_ones);
	tcase_add_test(lines, every_directive_reaches_its_member);
	tcase_add_loop_test(lines, spellings_mean_the_same, 0, COUNT_OF(alike));
	tcase_add_loop_test(lines, bad_line_is_refused, 0, COUNT_OF(refusals));
	tcase_add_loop_test(lines, doubtful_line_draws_a_warning, 0, COUNT_OF(warnings));
	tcase_add_test(lines, the_limit_on_comparing_rules_is_reported);
	tcase_add_test(lines, every_bad_line_is_reported);
	tcase_add_test(lines, authentication_must_be_chosen);
	tcase_add_test(lines, a_limit_can_be_reached);
	tcase_add_test(lines, interface_rules_merge);
	tcase_add_test(lines, later_layers_override_and_add);
	tcase_add_test(lines, examples_are_clean);
	tcase_add_test(lines, documents_match_the_table);
	suite_add_tcase(suite, lines);
	return suite;
}
