/* The directives that say which prefixes a router offers: `announce` and `redistribute`. */
#include <inttypes.h>
#include <linux/rtnetlink.h>
#include <stdlib.h>
#include <string.h>

#include "conf/directive.h"

/*
 * Each rule is checked against at most this many earlier ones, to bound the time for large files.
 */
#define RULES_COMPARED_MAX 256

static bool announce_parse(const struct directive *directive, struct line *line,
			   struct draft *draft)
{
	static const char *const options[] = {"anycast"};
	struct announce_line entry = {.origin = {line->where, draft->layer}};
	size_t option;

	(void)directive;
	if (!line_prefix(line, &entry.announcement.prefix))
		return false;
	if (!prefix_is_routable(&entry.announcement.prefix))
		return line_reject(line, "cannot be routed; expected a prefix that is not "
					 "loopback, link-local or multicast");
	entry.announcement.anycast = line_peek(line) != NULL;
	if (entry.announcement.anycast &&
	    !line_keyword(line, "announce option", KEYWORDS(options), &option))
		return false;
	draft->announce_lines =
		array_extend(draft->announce_lines, draft->announce_line_count, sizeof(entry));
	draft->announce_lines[draft->announce_line_count++] = entry;
	return true;
}

static void announce_print(const struct directive *directive, const struct config *config,
			   FILE *out)
{
	for (size_t i = 0; i < config->announcement_count; i++)
		fprintf(out, "%s %s%s\n", directive->name,
			prefix_text(&config->announcements[i].prefix).text,
			config->announcements[i].anycast ? " anycast" : "");
}

const struct directive_type announce_type = {
	.parse = announce_parse, .print = announce_print, .repeats = true};

static int announce_line_compare(const void *left, const void *right)
{
	const struct announce_line *a = left;
	const struct announce_line *b = right;
	const int order = prefix_compare(&a->announcement.prefix, &b->announcement.prefix);

	if (order != 0)
		return order;
	if (a->origin.layer != b->origin.layer)
		return a->origin.layer < b->origin.layer ? -1 : 1;
	return (a->origin.where.line > b->origin.where.line) -
	       (a->origin.where.line < b->origin.where.line);
}

static void announce_line_report_repeat(const struct announce_line *first,
					const struct announce_line *again,
					struct diagnostics *diagnostics)
{
	const struct address_text prefix = prefix_text(&first->announcement.prefix);

	if (first->announcement.anycast == again->announcement.anycast)
		diagnostics_warn(diagnostics, again->origin.where,
				 "%s is announced twice, first on line %u; remove one of them",
				 prefix.text, first->origin.where.line);
	else
		diagnostics_error(diagnostics, again->origin.where,
				  "%s is announced with and without anycast, first on line %u; "
				  "remove one of them",
				  prefix.text, first->origin.where.line);
}

void draft_finish_announcements(struct draft *draft)
{
	struct announce_line *lines = draft->announce_lines;
	struct config *config = draft->config;

	if (draft->announce_line_count == 0)
		return;
	qsort(lines, draft->announce_line_count, sizeof(*lines), announce_line_compare);
	config->announcements = xcalloc(draft->announce_line_count, sizeof(*config->announcements));
	for (size_t i = 0; i < draft->announce_line_count; i++) {
		if (i == 0 ||
		    !prefix_equal(&lines[i - 1].announcement.prefix, &lines[i].announcement.prefix))
			config->announcement_count++;
		else if (lines[i - 1].origin.layer == lines[i].origin.layer)
			announce_line_report_repeat(&lines[i - 1], &lines[i], draft->diagnostics);
		config->announcements[config->announcement_count - 1] = lines[i].announcement;
	}
	if (config->announcement_count > config->router.max_prefixes)
		diagnostics_error(draft->diagnostics,
				  lines[config->router.max_prefixes].origin.where,
				  "%zu prefixes are announced, and max-prefixes is %" PRIu32
				  "; raise it on every router",
				  config->announcement_count, config->router.max_prefixes);
}

static const char *const sources[] = {
	[REDISTRIBUTE_CONNECTED] = "connected",
	[REDISTRIBUTE_STATIC] = "static",
	[REDISTRIBUTE_KERNEL] = "kernel",
};

/* As `ip route` shows them. */
static const struct {
	const char *name;
	uint8_t number;
} protocols[] = {
	{"kernel", RTPROT_KERNEL}, {"boot", RTPROT_BOOT},   {"static", RTPROT_STATIC},
	{"ra", RTPROT_RA},	   {"zebra", RTPROT_ZEBRA}, {"bird", RTPROT_BIRD},
	{"dhcp", RTPROT_DHCP},	   {"babel", RTPROT_BABEL}, {"bgp", RTPROT_BGP},
	{"isis", RTPROT_ISIS},	   {"ospf", RTPROT_OSPF},   {"rip", RTPROT_RIP},
	{"eigrp", RTPROT_EIGRP},
};

static bool word_starts_with_digit(const char *word)
{
	return word != NULL && word[0] >= '0' && word[0] <= '9';
}

static bool protocol_parse(struct line *line, struct redistribute_rule *rule)
{
	uint64_t number;
	size_t index;

	if (word_starts_with_digit(line_peek(line))) {
		if (!line_integer(line, (struct range){1, UINT8_MAX}, &number))
			return false;
		rule->protocol = (uint8_t)number;
		return true;
	}
	if (!line_keyword(line, "protocol", KEYWORDS(protocols), &index))
		return false;
	rule->protocol = protocols[index].number;
	return true;
}

static void protocol_print(uint8_t protocol, FILE *out)
{
	for (size_t i = 0; i < COUNT_OF(protocols); i++) {
		if (protocols[i].number == protocol) {
			fprintf(out, " protocol %s", protocols[i].name);
			return;
		}
	}
	fprintf(out, " protocol %u", protocol);
}

static bool rule_table_parse(struct line *line, struct redistribute_rule *rule)
{
	if (!line_table(line, &rule->table))
		return false;
	if (rule->table == KERNEL_TABLE_MAIN)
		rule->table = 0;
	return true;
}

static bool exact_parse(struct line *line, struct redistribute_rule *rule)
{
	(void)line;
	rule->exact = true;
	return true;
}

static bool anycast_parse(struct line *line, struct redistribute_rule *rule)
{
	(void)line;
	rule->anycast = true;
	return true;
}

static bool deny_parse(struct line *line, struct redistribute_rule *rule)
{
	(void)line;
	rule->deny = true;
	return true;
}

static const struct {
	const char *name;
	bool (*parse)(struct line *line, struct redistribute_rule *rule);
} rule_options[] = {
	{"exact", exact_parse},	    {"table", rule_table_parse}, {"protocol", protocol_parse},
	{"anycast", anycast_parse}, {"deny", deny_parse},
};

static bool rule_option_parse(struct line *line, struct redistribute_rule *rule, unsigned *seen)
{
	size_t index;

	if (word_starts_with_digit(line_peek(line)) || strchr(line_peek(line), ':') != NULL) {
		if (rule->within.address.family != FAMILY_NONE)
			return line_fail(line, "there are two prefixes; write a redistribute line "
					       "for each");
		return line_prefix(line, &rule->within);
	}
	return line_option(line, "redistribute option", KEYWORDS(rule_options), seen, &index) &&
	       rule_options[index].parse(line, rule);
}

static bool rule_can_match(const struct line *line, const struct redistribute_rule *rule)
{
	const uint8_t protocol = rule->protocol;

	if (rule->exact && rule->within.address.family == FAMILY_NONE)
		return line_fail(line,
				 "exact has no prefix to match; add one, as in '0.0.0.0/0 exact'");
	if (!rule->deny && !prefix_is_routable(&rule->within))
		return line_fail(line, "%s cannot be routed, so nothing matches; remove the line",
				 prefix_text(&rule->within).text);
	if (protocol == KERNEL_PROTOCOL)
		return line_fail(line,
				 "protocol %d marks mindelayd's own routes, which never match; "
				 "remove the line",
				 KERNEL_PROTOCOL);
	if (rule->source == REDISTRIBUTE_CONNECTED && protocol != 0 && protocol != RTPROT_KERNEL)
		return line_fail(line, "connected routes have protocol kernel, so nothing matches; "
				       "write 'redistribute kernel' for another protocol");
	if (rule->source == REDISTRIBUTE_STATIC && protocol != 0 && protocol != RTPROT_BOOT &&
	    protocol != RTPROT_STATIC)
		return line_fail(line, "static routes have protocol boot or static, so nothing "
				       "matches; write 'redistribute kernel' for another protocol");
	return true;
}

/* Whether `first` matches every route that `later` does. */
static bool rule_hides(const struct redistribute_rule *first, const struct redistribute_rule *later)
{
	if ((first->source != REDISTRIBUTE_KERNEL && first->source != later->source) ||
	    (first->protocol != 0 && first->protocol != later->protocol) ||
	    first->table != later->table)
		return false;
	if (first->exact)
		return later->exact && prefix_equal(&first->within, &later->within);
	return first->within.address.family == FAMILY_NONE ||
	       prefix_covers(&first->within, &later->within);
}

static void rule_warn_if_hidden(const struct draft *draft, const struct line *line,
				const struct redistribute_rule *rule)
{
	const struct config *config = draft->config;

	if (config->redistribute_count == RULES_COMPARED_MAX + 1)
		diagnostics_warn(
			draft->diagnostics, line->where,
			"from here on, only the first %d redistribute lines are checked for "
			"hiding a later one; all lines still apply",
			RULES_COMPARED_MAX);
	for (size_t i = 0; i < min_u64(config->redistribute_count, RULES_COMPARED_MAX); i++) {
		if (rule_hides(&config->redistributes[i], rule)) {
			diagnostics_warn(draft->diagnostics, line->where,
					 "an earlier redistribute line decides all that this one "
					 "matches; move this one above it, or remove it");
			return;
		}
	}
}

static bool redistribute_parse(const struct directive *directive, struct line *line,
			       struct draft *draft)
{
	struct config *config = draft->config;
	struct redistribute_rule rule = {0};
	unsigned seen = 0;
	size_t source;

	(void)directive;
	if (!line_keyword(line, "kind of route", KEYWORDS(sources), &source))
		return false;
	rule.source = (enum redistribute_source)source;
	while (line_peek(line) != NULL)
		if (!rule_option_parse(line, &rule, &seen))
			return false;
	if (!rule_can_match(line, &rule))
		return false;
	rule_warn_if_hidden(draft, line, &rule);
	config->redistributes =
		array_extend(config->redistributes, config->redistribute_count, sizeof(rule));
	config->redistributes[config->redistribute_count++] = rule;
	return true;
}

static void redistribute_print(const struct directive *directive, const struct config *config,
			       FILE *out)
{
	for (size_t i = 0; i < config->redistribute_count; i++) {
		const struct redistribute_rule *rule = &config->redistributes[i];

		fprintf(out, "%s %s", directive->name, sources[rule->source]);
		if (rule->within.address.family != FAMILY_NONE)
			fprintf(out, " %s%s", prefix_text(&rule->within).text,
				rule->exact ? " exact" : "");
		if (rule->table != 0)
			fprintf(out, " table %" PRIu32, rule->table);
		if (rule->protocol != 0)
			protocol_print(rule->protocol, out);
		fprintf(out, "%s%s\n", rule->anycast ? " anycast" : "", rule->deny ? " deny" : "");
	}
}

const struct directive_type redistribute_type = {
	.parse = redistribute_parse, .print = redistribute_print, .repeats = true};
