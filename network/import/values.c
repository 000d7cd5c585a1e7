/* The loosely written values of maps. */
#include "network/import/values.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#define DIGITS "0123456789"

double loose_number(const json_t *object, const char *field)
{
	const char *text = field_text(object, field);
	char *end;
	const double number = strtod(text, &end);

	return end != text && *end == '\0' && isfinite(number) ? number
							       : field_figure(object, field);
}

bool loose_flag(const json_t *object, const char *field)
{
	return field_is_true(object, field) || strcasecmp(field_text(object, field), "true") == 0 ||
	       loose_number(object, field) > 0;
}

struct phrase loose_id(const json_t *object, const char *field)
{
	const double number = field_figure(object, field);

	return isnan(number) ? text_format("%s", field_text(object, field))
			     : text_format("%.17g", number);
}

/* The carriers' names for circuits, each followed by a number. */
static const struct {
	const char *name;
	double number; /* 0: any, and it multiplies the rate */
	double rate_bps;
} circuits[] = {
	{"OC", 0, 51.84e6}, {"STM", 0, 155.52e6}, {"T", 1, 1.544e6}, {"DS", 1, 1.544e6},
	{"T", 3, 44.736e6}, {"DS", 3, 44.736e6},  {"E", 1, 2.048e6}, {"E", 3, 34.368e6},
};

/* Digits with a point or a comma. strtod() would read "0x10" and the "10E" of "10E1" as well. */
static double decimal_take(const char **text)
{
	double number = 0;
	double unit = 1;

	for (; isdigit((unsigned char)**text); (*text)++)
		number = 10 * number + (**text - '0');
	if (**text != '.' && **text != ',')
		return number;

	const size_t places = strspn(*text + 1, DIGITS);
	const bool thousands = **text == ',' && places == 3;

	for (size_t i = 1; i <= places; i++) {
		number = 10 * number + ((*text)[i] - '0');
		unit *= thousands ? 1 : 10;
	}
	*text += places > 0 ? places + 1 : 0;
	return number / unit;
}

static double circuit_at(const char *text)
{
	for (size_t i = 0; i < COUNT_OF(circuits); i++) {
		const size_t length = strlen(circuits[i].name);

		if (strncasecmp(text, circuits[i].name, length) != 0)
			continue;

		const char *rest = text + length + strspn(text + length, "- ");
		const double number = decimal_take(&rest);

		if (number > 0 && (circuits[i].number == 0 || number == circuits[i].number))
			return circuits[i].rate_bps * (circuits[i].number == 0 ? number : 1);
	}
	return NAN;
}

/* Maps write "GB/s" for bits too. "10 km" and "3 Metro" are no speeds. */
static double unit_at(const char *text)
{
	static const char prefixes[] = "kmgt";
	const char *prefix = *text != '\0' ? strchr(prefixes, tolower((unsigned char)*text)) : NULL;

	if (prefix == NULL)
		return strncasecmp(text, "bit", 3) == 0 || strncasecmp(text, "bps", 3) == 0 ? 1
											    : NAN;
	if (!isalpha((unsigned char)text[1]) || tolower((unsigned char)text[1]) == 'b' ||
	    strncasecmp(text, "gig", 3) == 0 || strncmp(text, "GE", 2) == 0)
		return pow(1000, (double)(prefix - prefixes + 1));
	return NAN;
}

/* Of a range such as "10-20Gbps", the lower end. */
static double rate_at(const char *text)
{
	const double number = decimal_take(&text);

	text += strspn(text, " ");
	if (*text == '-') {
		text += strspn(text, "- ");
		decimal_take(&text);
		text += strspn(text, " ");
	}
	return number > 0 ? number * unit_at(text) : NAN;
}

static double speed_at(const char *text)
{
	return isdigit((unsigned char)*text) ? rate_at(text) : circuit_at(text);
}

double speed_in_text(const char *text)
{
	for (const char *at = text; *at != '\0'; at++) {
		if (!isalnum((unsigned char)*at) || (at > text && isalnum((unsigned char)at[-1])))
			continue;

		const char *rest = at;
		const double count = decimal_take(&rest);

		rest += strspn(rest, " ");

		const bool bundle = count > 0 && *rest != '\0' && strchr("xX*", *rest) != NULL;
		const double speed_bps =
			bundle ? count * speed_at(rest + 1 + strspn(rest + 1, " ")) : speed_at(at);

		if (speed_bps > 0)
			return speed_bps;
	}
	return NAN;
}

enum medium medium_of_word(const char *word, enum medium otherwise)
{
	static const struct {
		const char *part;
		enum medium medium;
	} words[] = {
		{"wifi", MEDIUM_RADIO},	      {"wireless", MEDIUM_RADIO},
		{"radio", MEDIUM_RADIO},      {"wlan", MEDIUM_RADIO},
		{"vpn", MEDIUM_TUNNEL},	      {"tunnel", MEDIUM_TUNNEL},
		{"fastd", MEDIUM_TUNNEL},     {"l2tp", MEDIUM_TUNNEL},
		{"wireguard", MEDIUM_TUNNEL}, {"zerotier", MEDIUM_TUNNEL},
		{"ether", MEDIUM_CABLE},      {"cable", MEDIUM_CABLE},
		{"wired", MEDIUM_CABLE},      {"fiber", MEDIUM_CABLE},
		{"fibre", MEDIUM_CABLE},
	};

	for (size_t i = 0; i < COUNT_OF(words); i++)
		if (strcasestr(word, words[i].part) != NULL)
			return words[i].medium;
	return otherwise;
}

void node_place(struct graph_node *node, double latitude, double longitude)
{
	/* Firmware with no configured location reports 0, 0. */
	if (fabs(latitude) <= 90 && fabs(longitude) <= 180 && (latitude != 0 || longitude != 0)) {
		node->latitude = latitude;
		node->longitude = longitude;
	}
}
