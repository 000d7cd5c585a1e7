/* The directives for uplinks: `uplink`, `sticky`, `uplink-mark` and `uplink-table`. */
#include <inttypes.h>
#include <net/if.h>
#include <stdlib.h>
#include <string.h>

#include "conf/directive.h"
#include "conf/link.h"
#include "lib/units.h"

#define PENALTY_RANGE ((struct range){0, 10 * SECOND_US})
#define STICKY_RANGE ((struct range){SECOND_US, 86400 * SECOND_US})
/* The mark must hold 64 numbers. */
#define MARK_BITS 0x3fU

/* One `uplink` line. */
struct uplink_line {
	struct line *line;
	const struct draft *draft;
	struct uplink_settings *uplink;
	struct uplink_origins *origins;
};

const struct uplink_settings *uplink_find(const struct uplinks_config *config, const char *name)
{
	for (size_t i = 0; i < config->count; i++)
		if (strcmp(config->list[i].name, name) == 0)
			return &config->list[i];
	return NULL;
}

static bool host_take(struct line *line, struct address *address)
{
	if (!line_address(line, address))
		return false;

	const struct prefix host = prefix_of(address, (uint8_t)(8 * address_size(address)));
	const struct address unspecified = {.family = address->family};

	if (address_equal(address, &unspecified) ||
	    !(prefix_is_routable(&host) || address_is_link_local(address)))
		return line_reject(line, "is not another machine; expected the address of one that "
					 "is reached over this uplink");
	return true;
}

static bool probe_parse(const struct uplink_line *in)
{
	struct uplink_settings *uplink = in->uplink;
	struct address address;

	if (!host_take(in->line, &address))
		return false;
	for (size_t i = 0; i < uplink->probe_count; i++)
		if (address_equal(&uplink->probes[i], &address))
			return true;
	if (uplink->probe_count == UPLINK_PROBES_MAX)
		return line_reject(in->line, "is one too many; the limit is %d for an uplink",
				   UPLINK_PROBES_MAX);
	uplink->probes[uplink->probe_count++] = address;
	return true;
}

static bool gateway_parse(const struct uplink_line *in)
{
	struct address address;

	if (!host_take(in->line, &address))
		return false;
	if (address.family == FAMILY_IPV4) {
		in->uplink->gateway_ipv4 = address;
		return draft_claim(in->draft, in->line, "gateway", &in->origins->gateway_ipv4);
	}
	in->uplink->gateway_ipv6 = address;
	return draft_claim(in->draft, in->line, "gateway", &in->origins->gateway_ipv6);
}

static bool download_parse(const struct uplink_line *in)
{
	return draft_claim(in->draft, in->line, "download", &in->origins->download) &&
	       line_rate(in->line, LINK_BANDWIDTH_RANGE, &in->uplink->download_bps);
}

static bool upload_parse(const struct uplink_line *in)
{
	return draft_claim(in->draft, in->line, "upload", &in->origins->upload) &&
	       line_rate(in->line, LINK_BANDWIDTH_RANGE, &in->uplink->upload_bps);
}

static bool penalty_parse(const struct uplink_line *in)
{
	return draft_claim(in->draft, in->line, "penalty", &in->origins->penalty) &&
	       line_duration(in->line, PENALTY_RANGE, &in->uplink->penalty_us);
}

static bool backup_parse(const struct uplink_line *in)
{
	in->uplink->backup = true;
	return true;
}

static bool source_parse(const struct uplink_line *in)
{
	struct uplink_settings *uplink = in->uplink;
	struct prefix prefix;

	if (!line_prefix(in->line, &prefix))
		return false;
	if (prefix.length == 0)
		return line_reject(in->line, "holds every address; expected a prefix that this "
					     "uplink's provider routes to you");
	if (uplink->source_count == UPLINK_SOURCES_MAX)
		return line_reject(in->line, "is one too many; the limit is %d for an uplink",
				   UPLINK_SOURCES_MAX);
	uplink->sources[uplink->source_count++] = prefix;
	return true;
}

static const struct {
	const char *name;
	bool (*parse)(const struct uplink_line *in);
} options[] = {
	{"probe", probe_parse},	  {"gateway", gateway_parse}, {"download", download_parse},
	{"upload", upload_parse}, {"penalty", penalty_parse}, {"backup", backup_parse},
	{"source", source_parse},
};

static bool name_take(struct line *line, const char **name)
{
	if (!line_word(line, "an interface's name, such as wan1", name))
		return false;
	if (!line->quoted[line->next - 1] &&
	    keywords_find(KEYWORDS(options), *name) != KEYWORD_NONE)
		return line_reject(line, "is an option; the interface's name comes first");
	if (**name == '\0' || strpbrk(*name, " /:,{}*?[") != NULL || word_has_control(*name))
		return line_reject(line, "is not an interface; write one name such as wan1 on "
					 "each line, and no pattern");
	if (strlen(*name) >= IF_NAMESIZE)
		return line_reject(line, "is too long; the limit is %d bytes", IF_NAMESIZE - 1);
	return true;
}

static bool uplink_parse(const struct directive *directive, struct line *line, struct draft *draft)
{
	struct uplinks_config *config = &draft->config->uplinks;
	const char *name;
	size_t index = 0;

	(void)directive;
	if (!name_take(line, &name))
		return false;
	while (index < config->count && strcmp(config->list[index].name, name) != 0)
		index++;
	if (index == UPLINKS_MAX)
		return line_reject(line, "is one too many; the limit is %d uplinks", UPLINKS_MAX);
	if (index == config->count) {
		config->list = array_extend(config->list, config->count++, sizeof(*config->list));
		snprintf(config->list[index].name, sizeof(config->list[index].name), "%s", name);
	}

	const struct uplink_line in = {line, draft, &config->list[index],
				       &draft->uplink_origins[index]};

	while (line_peek(line) != NULL)
		if (!line_keyword(line, "uplink option", KEYWORDS(options), &index) ||
		    !options[index].parse(&in))
			return false;
	return true;
}

static void settings_print(const struct uplink_settings *uplink, FILE *out)
{
	fputs("uplink ", out);
	if (keywords_find(KEYWORDS(options), uplink->name) != KEYWORD_NONE)
		word_print_quoted(uplink->name, out);
	else
		word_print(uplink->name, out);
	if (uplink->gateway_ipv4.family != FAMILY_NONE)
		fprintf(out, " gateway %s", address_text(&uplink->gateway_ipv4).text);
	if (uplink->gateway_ipv6.family != FAMILY_NONE)
		fprintf(out, " gateway %s", address_text(&uplink->gateway_ipv6).text);
	for (size_t i = 0; i < uplink->probe_count; i++)
		fprintf(out, " probe %s", address_text(&uplink->probes[i]).text);
	for (size_t i = 0; i < uplink->source_count; i++)
		fprintf(out, " source %s", prefix_text(&uplink->sources[i]).text);
	if (uplink->download_bps > 0)
		fprintf(out, " download %s", rate_text(uplink->download_bps).text);
	if (uplink->upload_bps > 0)
		fprintf(out, " upload %s", rate_text(uplink->upload_bps).text);
	if (uplink->penalty_us > 0)
		fprintf(out, " penalty %s", duration_text(uplink->penalty_us).text);
	fputs(uplink->backup ? " backup\n" : "\n", out);
}

static void uplink_print(const struct directive *directive, const struct config *config, FILE *out)
{
	(void)directive;
	for (size_t i = 0; i < config->uplinks.count; i++)
		settings_print(&config->uplinks.list[i], out);
}

const struct directive_type uplink_type = {
	.parse = uplink_parse, .print = uplink_print, .repeats = true};

/*
 * These directives are printed only if they are used, so that older releases can read the output.
 */
static bool worth_printing(const struct uplinks_config *config)
{
	const struct uplinks_config usual = UPLINKS_CONFIG_DEFAULT;

	return config->count > 0 || config->mark_mask != usual.mark_mask ||
	       config->first_table != usual.first_table ||
	       config->sticky_count != usual.sticky_count ||
	       config->sticky[0].port != usual.sticky[0].port ||
	       config->sticky[0].duration_us != usual.sticky[0].duration_us;
}

/* The lines of one layer add up, and replace those of the layers before and the default. */
static bool sticky_parse(const struct directive *directive, struct line *line, struct draft *draft)
{
	struct uplinks_config *config = &draft->config->uplinks;
	const bool first = draft->sticky.layer != draft->layer;
	const bool off = line_accept(line, "off");
	struct sticky sticky = {.duration_us = STICKY_DEFAULT_US};
	uint64_t port;

	(void)directive;
	if (!first && (off || config->sticky_count == 0))
		return line_fail(line, "this contradicts the sticky on line %u; remove one of them",
				 draft->sticky.where.line);
	if (first) {
		draft->sticky = (struct origin){line->where, draft->layer};
		config->sticky_count = 0;
	}
	if (off)
		return true;
	if (!line_integer(line, (struct range){1, UINT16_MAX}, &port))
		return false;
	sticky.port = (uint16_t)port;
	for (size_t i = 0; i < config->sticky_count; i++)
		if (config->sticky[i].port == port)
			return line_reject(line, "is given twice; remove one of them");
	if (config->sticky_count == STICKY_PORTS_MAX)
		return line_reject(line, "is one too many; the limit is %d ports",
				   STICKY_PORTS_MAX);
	if (line_peek(line) != NULL && !line_duration(line, STICKY_RANGE, &sticky.duration_us))
		return false;
	config->sticky[config->sticky_count++] = sticky;
	return true;
}

static void sticky_print(const struct directive *directive, const struct config *config, FILE *out)
{
	const struct uplinks_config *uplinks = &config->uplinks;

	if (!worth_printing(uplinks))
		return;
	if (uplinks->sticky_count == 0)
		fprintf(out, "%s off\n", directive->name);
	for (size_t i = 0; i < uplinks->sticky_count; i++)
		fprintf(out, "%s %u %s\n", directive->name, uplinks->sticky[i].port,
			duration_text(uplinks->sticky[i].duration_us).text);
}

const struct directive_type sticky_type = {
	.parse = sticky_parse, .print = sticky_print, .repeats = true};

static bool mask_parse(const struct directive *directive, struct line *line, struct draft *draft)
{
	const char *word;

	if (!line_word(line, "a mask such as 0x3f000000", &word))
		return false;

	const bool hexadecimal = strncmp(word, "0x", 2) == 0 && strlen(word) <= 10 &&
				 word[2 + strspn(word + 2, "0123456789abcdefABCDEF")] == '\0';
	const uint32_t mask = hexadecimal ? (uint32_t)strtoul(word, NULL, 16) : 0;

	if (mask == 0 || mask / (mask & -mask) != MARK_BITS)
		return line_reject(line, "is not a mask of six bits in a row; expected one such as "
					 "0x3f000000 or 0x3f00");
	*(uint32_t *)directive_value(directive, draft->config) = mask;
	return true;
}

static void mask_print(const struct directive *directive, const struct config *config, FILE *out)
{
	if (worth_printing(&config->uplinks))
		fprintf(out, "%s 0x%" PRIx32 "\n", directive->name, config->uplinks.mark_mask);
}

const struct directive_type mask_type = {.parse = mask_parse, .print = mask_print};

static bool tables_parse(const struct directive *directive, struct line *line, struct draft *draft)
{
	return count_type.parse(directive, line, draft);
}

static void tables_print(const struct directive *directive, const struct config *config, FILE *out)
{
	if (worth_printing(&config->uplinks))
		count_type.print(directive, config, out);
}

const struct directive_type tables_type = {.parse = tables_parse, .print = tables_print};
