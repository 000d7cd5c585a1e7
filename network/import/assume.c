/* The names and values of --assume. */
#include "network/import/assume.h"

#include <string.h>

#include "conf/link.h"
#include "lib/phrase.h"
#include "lib/units.h"

#define FIELD(name) offsetof(struct assumptions, name)

/* Stores an error message, which must stay valid after the parser returns. */
static const char *complaint_keep(struct phrase phrase)
{
	static struct phrase kept;

	kept = phrase;
	return kept.text;
}

static const char *parse_rate(void *field, const char *text)
{
	struct assumption *assumption = field;
	const struct range range = LINK_BANDWIDTH_RANGE;
	const char *problem = rate_parse(text, &assumption->value);

	if (problem == NULL && (assumption->value < range.least || assumption->value > range.most))
		return complaint_keep(text_format("is out of range; expected %s to %s",
						  rate_text(range.least).text,
						  rate_text(range.most).text));
	return problem;
}

static const char *parse_delay(void *field, const char *text)
{
	struct assumption *assumption = field;
	const char *problem = duration_parse(text, &assumption->value);

	if (problem == NULL && assumption->value > LINK_DELAY_RANGE.most)
		return complaint_keep(text_format("is out of range; expected at most %s",
						  duration_text(LINK_DELAY_RANGE.most).text));
	return problem;
}

static const char *parse_percentage(void *field, const char *text)
{
	return percentage_parse(text, &((struct assumption *)field)->fraction);
}

static const char *parse_share(void *field, const char *text)
{
	const char *problem = parse_percentage(field, text);

	if (problem == NULL && ((struct assumption *)field)->fraction < 0.01)
		return "is out of range; expected 1% to 100%";
	return problem;
}

static const char *word_parse(struct assumption *assumption, struct keywords words,
			      const char *text)
{
	const size_t index = keywords_find(words, text);

	assumption->value = index;
	if (index == KEYWORD_NONE)
		return complaint_keep(
			text_format("has an unknown value; %s", keywords_hint(words, text).text));
	return NULL;
}

static const char *parse_quality(void *field, const char *text)
{
	static const char *const words[] = {[QUALITY_LOSS] = "loss",
					    [QUALITY_BANDWIDTH] = "bandwidth",
					    [QUALITY_NONE] = "none"};

	return word_parse(field, KEYWORDS(words), text);
}

static const char *parse_keep(void *field, const char *text)
{
	static const char *const words[] = {[false] = "drop", [true] = "keep"};

	return word_parse(field, KEYWORDS(words), text);
}

static const char *parse_traffic(void *field, const char *text)
{
	static const char *const words[] = {
		[ASSUME_DOWNLOADS] = "downloads", [ASSUME_PAIRS] = "pairs"};

	return word_parse(field, KEYWORDS(words), text);
}

static const char *parse_gateway(void *field, const char *text)
{
	struct assumptions *assumptions = field;

	if (assumptions->gateway_count == ASSUMED_GATEWAYS_MAX)
		return complaint_keep(text_format("is one too many; the limit is %d gateways",
						  ASSUMED_GATEWAYS_MAX));
	assumptions->gateways[assumptions->gateway_count++] = text;
	return text[0] == '\0' ? "names no node" : NULL;
}

static const struct {
	const char *name;
	option_parser *parse;
	size_t offset; /* of a struct assumption; with 0 the parser gets them all */
} settings[] = {
	{"radio", parse_rate, FIELD(bandwidth_bps[MEDIUM_RADIO])},
	{"cable", parse_rate, FIELD(bandwidth_bps[MEDIUM_CABLE])},
	{"tunnel", parse_rate, FIELD(bandwidth_bps[MEDIUM_TUNNEL])},
	{"backbone", parse_rate, FIELD(bandwidth_bps[MEDIUM_BACKBONE])},
	{"radio-delay", parse_delay, FIELD(delay_us[MEDIUM_RADIO])},
	{"cable-delay", parse_delay, FIELD(delay_us[MEDIUM_CABLE])},
	{"tunnel-delay", parse_delay, FIELD(delay_us[MEDIUM_TUNNEL])},
	{"backbone-delay", parse_delay, FIELD(delay_us[MEDIUM_BACKBONE])},
	{"quality", parse_quality, FIELD(quality)},
	{"min-quality", parse_share, FIELD(min_quality)},
	{"offline", parse_keep, FIELD(keep_offline)},
	{"islands", parse_keep, FIELD(keep_islands)},
	{"gateway", parse_gateway, 0},
	{"traffic", parse_traffic, FIELD(traffic)},
	{"client", parse_rate, FIELD(client_bps)},
	{"load", parse_share, FIELD(load)},
	{"upload", parse_percentage, FIELD(upload)},
};

const char *assumption_parse(void *field, const char *text)
{
	struct assumptions *assumptions = field;
	const size_t length = strcspn(text, "= ");
	const struct phrase name = text_format("%.*s", (int)length, text);
	const size_t index = keywords_find(KEYWORDS(settings), name.text);

	if (index == KEYWORD_NONE)
		return complaint_keep(
			text_format("is not an assumption; %s",
				    keywords_hint(KEYWORDS(settings), name.text).text));
	if (text[length] == '\0')
		return "has no value; write NAME=VALUE, such as radio=30mbit";

	void *setting = (char *)assumptions + settings[index].offset;

	assumptions->any = true;
	if (settings[index].offset > 0)
		((struct assumption *)setting)->given = true;

	const char *problem = settings[index].parse(setting, text + length + 1);

	if (problem == NULL && assumptions->client_bps.given && assumptions->load.given)
		return "sets the traffic a second time; give client or load, not both";
	return problem;
}
