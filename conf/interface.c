/* The `interface` directive, and the settings that its lines add up to for one interface. */
#include <fnmatch.h>
#include <math.h>
#include <net/if.h>
#include <stdlib.h>
#include <string.h>

#include "conf/directive.h"
#include "conf/link.h"
#include "lib/units.h"

#define PATTERN_LENGTH_MAX 128
/* The limit on interface names and patterns, and on the neighbours and import rules of each. */
#define LIST_MAX 4096

/* One `interface` line. */
struct interface_line {
	struct line *line;
	const struct draft *draft;
	struct interface_rule *rule;
	struct interface_origins *origins;
};

static bool pattern_has_wildcard(const char *pattern)
{
	return strpbrk(pattern, "*?[") != NULL;
}

static bool list_has_room(const struct line *line, size_t count, const char *what)
{
	return count < LIST_MAX ||
	       line_fail(line, "there are too many %s; the limit is %d", what, LIST_MAX);
}

static void settings_add_neighbor(struct interface_settings *settings,
				  const struct address *address)
{
	for (size_t i = 0; i < settings->neighbor_count; i++)
		if (address_equal(&settings->neighbors[i], address))
			return;
	settings->neighbors =
		array_extend(settings->neighbors, settings->neighbor_count, sizeof(*address));
	settings->neighbors[settings->neighbor_count++] = *address;
}

static void params_add_import(struct interface_params *params, const struct import_rule *import)
{
	params->imports = array_extend(params->imports, params->import_count, sizeof(*import));
	params->imports[params->import_count++] = *import;
}

static bool bandwidth_parse(const struct interface_line *in)
{
	return draft_claim(in->draft, in->line, "bandwidth", &in->origins->bandwidth) &&
	       line_rate(in->line, LINK_BANDWIDTH_RANGE, &in->rule->settings.params.bandwidth_bps);
}

static bool delay_parse(const struct interface_line *in)
{
	in->rule->settings.params.has_delay = true;
	return draft_claim(in->draft, in->line, "delay", &in->origins->delay) &&
	       line_duration(in->line, LINK_DELAY_RANGE, &in->rule->settings.params.delay_us);
}

bool line_cost(struct line *line, uint64_t *cost_us)
{
	const struct range range = {1, 1000 * SECOND_US};
	const char *word = line_peek(line);
	double number;

	if (word == NULL || number_parse(word, &number) != NULL ||
	    (line->next + 1 < line->count && unit_is_known(line->words[line->next + 1])))
		return line_duration(line, range, cost_us);

	/* Other daemons' costs are bare numbers. An idle, fast link costs 1ms, so 1 is one hop. */
	const double scaled = number * (double)MILLISECOND_US;

	line->next++;
	if (scaled < (double)range.least || scaled > (double)range.most)
		return line_reject(line, "is out of range; expected 0.001 to 1000000");
	*cost_us = (uint64_t)llround(scaled);
	return true;
}

static bool cost_parse(const struct interface_line *in)
{
	return draft_claim(in->draft, in->line, "cost", &in->origins->cost) &&
	       line_cost(in->line, &in->rule->settings.params.cost_us);
}

static bool penalty_parse(const struct interface_line *in)
{
	in->rule->settings.params.has_penalty = true;
	return draft_claim(in->draft, in->line, "penalty", &in->origins->penalty) &&
	       line_duration(in->line, LINK_PENALTY_RANGE, &in->rule->settings.params.penalty_us);
}

static bool backup_parse(const struct interface_line *in)
{
	in->rule->settings.params.backup = true;
	return true;
}

static bool neighbor_parse(const struct interface_line *in)
{
	struct address address;

	if (!line_address(in->line, &address) ||
	    !list_has_room(in->line, in->rule->settings.neighbor_count, "neighbors"))
		return false;

	const struct address unspecified = {.family = address.family};

	if (address_is_multicast(&address) || address_equal(&address, &unspecified))
		return line_reject(in->line, "is not one machine; expected the neighbor's own "
					     "address on this link");
	settings_add_neighbor(&in->rule->settings, &address);
	return true;
}

static const char *const verdicts[] = {"deny", "allow"};

static bool import_parse(const struct interface_line *in)
{
	struct interface_params *params = &in->rule->settings.params;
	struct import_rule import = {0};
	size_t verdict;

	if (!line_keyword(in->line, "verdict", KEYWORDS(verdicts), &verdict) ||
	    !line_prefix(in->line, &import.prefix) ||
	    !list_has_room(in->line, params->import_count, "import rules"))
		return false;
	import.allow = verdict == 1;
	params_add_import(params, &import);
	return true;
}

static bool ignore_parse(const struct interface_line *in)
{
	in->rule->ignore = true;
	return true;
}

static const struct {
	const char *name;
	bool (*parse)(const struct interface_line *in);
} options[] = {
	{"bandwidth", bandwidth_parse}, {"delay", delay_parse},	  {"cost", cost_parse},
	{"penalty", penalty_parse},	{"backup", backup_parse}, {"neighbor", neighbor_parse},
	{"import", import_parse},	{"ignore", ignore_parse},
};

static bool pattern_take(struct line *line, const char **pattern)
{
	if (!line_word(line, "a name such as eth0, or a pattern such as wg*", pattern))
		return false;

	const size_t most = pattern_has_wildcard(*pattern) ? PATTERN_LENGTH_MAX : IF_NAMESIZE - 1;

	if (!line->quoted[line->next - 1] &&
	    keywords_find(KEYWORDS(options), *pattern) != KEYWORD_NONE)
		return line_reject(line, "is an option; the interface's name comes first");
	if (**pattern == '\0' || strpbrk(*pattern, " /,{}") != NULL)
		return line_reject(line, "is not an interface; write one name such as eth0, or "
					 "one pattern such as wg*, on each line");
	if (strlen(*pattern) > most)
		return line_reject(line, "is too long; the limit is %zu bytes", most);
	return true;
}

static bool interface_parse(const struct directive *directive, struct line *line,
			    struct draft *draft)
{
	struct config *config = draft->config;
	const char *pattern;
	size_t index = 0;

	(void)directive;
	if (!pattern_take(line, &pattern))
		return false;
	while (index < config->interface_count &&
	       strcmp(config->interfaces[index].pattern, pattern) != 0)
		index++;
	if (index == config->interface_count) {
		if (!list_has_room(line, index, "interface names and patterns"))
			return false;
		config->interfaces =
			array_extend(config->interfaces, index, sizeof(*config->interfaces));
		draft->interface_origins = array_extend(draft->interface_origins, index,
							sizeof(*draft->interface_origins));
		config->interfaces[config->interface_count++].pattern = xstrdup(pattern);
	}

	const struct interface_line in = {line, draft, &config->interfaces[index],
					  &draft->interface_origins[index]};

	while (line_peek(line) != NULL)
		if (!line_keyword(line, "interface option", KEYWORDS(options), &index) ||
		    !options[index].parse(&in))
			return false;
	return true;
}

static void rule_print_start(const struct interface_rule *rule, FILE *out)
{
	fputs("interface ", out);
	if (keywords_find(KEYWORDS(options), rule->pattern) != KEYWORD_NONE)
		word_print_quoted(rule->pattern, out);
	else
		word_print(rule->pattern, out);
}

static void rule_print(const struct interface_rule *rule, FILE *out)
{
	const struct interface_params *params = &rule->settings.params;

	rule_print_start(rule, out);
	if (params->bandwidth_bps > 0)
		fprintf(out, " bandwidth %s", rate_text(params->bandwidth_bps).text);
	if (params->has_delay)
		fprintf(out, " delay %s", duration_text(params->delay_us).text);
	if (params->cost_us > 0)
		fprintf(out, " cost %s", duration_text(params->cost_us).text);
	if (params->has_penalty)
		fprintf(out, " penalty %s", duration_text(params->penalty_us).text);
	fputs(params->backup ? " backup" : "", out);
	fputs(rule->ignore ? " ignore\n" : "\n", out);

	for (size_t i = 0; i < rule->settings.neighbor_count; i++) {
		rule_print_start(rule, out);
		fprintf(out, " neighbor %s\n", address_text(&rule->settings.neighbors[i]).text);
	}
	for (size_t i = 0; i < params->import_count; i++) {
		rule_print_start(rule, out);
		fprintf(out, " import %s %s\n", verdicts[params->imports[i].allow],
			prefix_text(&params->imports[i].prefix).text);
	}
}

static void interface_print(const struct directive *directive, const struct config *config,
			    FILE *out)
{
	(void)directive;
	for (size_t i = 0; i < config->interface_count; i++)
		rule_print(&config->interfaces[i], out);
}

const struct directive_type interface_type = {
	.parse = interface_parse, .print = interface_print, .repeats = true};

/* Neighbours accumulate. A filter is replaced whole, because the order of its rules matters. */
static void settings_merge(struct interface_settings *settings,
			   const struct interface_settings *over)
{
	struct interface_params *params = &settings->params;

	if (over->params.bandwidth_bps > 0)
		params->bandwidth_bps = over->params.bandwidth_bps;
	if (over->params.has_delay) {
		params->has_delay = true;
		params->delay_us = over->params.delay_us;
	}
	if (over->params.cost_us > 0)
		params->cost_us = over->params.cost_us;
	if (over->params.has_penalty) {
		params->has_penalty = true;
		params->penalty_us = over->params.penalty_us;
	}
	params->backup |= over->params.backup;
	if (over->params.import_count > 0)
		params->import_count = 0;
	for (size_t i = 0; i < over->params.import_count; i++)
		params_add_import(params, &over->params.imports[i]);
	for (size_t i = 0; i < over->neighbor_count; i++)
		settings_add_neighbor(settings, &over->neighbors[i]);
}

bool config_interface(const struct config *config, const char *name,
		      struct interface_settings *settings)
{
	const struct interface_rule *exact = NULL;
	bool used = false;

	*settings = (struct interface_settings){0};
	for (size_t i = 0; i < config->interface_count; i++) {
		const struct interface_rule *rule = &config->interfaces[i];

		if (strcmp(rule->pattern, name) == 0) {
			exact = rule;
		} else if (fnmatch(rule->pattern, name, FNM_NOESCAPE) == 0) {
			settings_merge(settings, &rule->settings);
			used = !rule->ignore;
		}
	}
	if (exact != NULL) {
		settings_merge(settings, &exact->settings);
		used = !exact->ignore;
	}
	if (!used)
		interface_settings_free(settings);
	return used;
}

void interface_settings_free(struct interface_settings *settings)
{
	free(settings->params.imports);
	free(settings->neighbors);
	*settings = (struct interface_settings){0};
}
