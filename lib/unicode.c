/* The Unicode support needed to read hand-written files. */
#include "lib/unicode.h"

#include <string.h>

#include "lib/util.h"

/* By the number of continuation bytes: the first byte's marker, and the least character. */
static const uint8_t utf8_marker[UTF8_SIZE_MAX] = {0, 0xc0, 0xe0, 0xf0};
static const uint32_t utf8_least[UTF8_SIZE_MAX] = {0, 0x80, 0x800, 0x10000};

static bool unicode_is_valid(uint32_t character)
{
	return character <= 0x10ffff && (character < 0xd800 || character > 0xdfff);
}

size_t utf8_read(const uint8_t *bytes, size_t size, uint32_t *character)
{
	size_t more = 0;

	*character = bytes[0];
	while (more + 1 < UTF8_SIZE_MAX && bytes[0] >= utf8_marker[more + 1])
		more++;
	if (more == 0 || more >= size)
		return 1;

	uint32_t value = (uint32_t)(bytes[0] - utf8_marker[more]);

	for (size_t i = 1; i <= more; i++) {
		if ((bytes[i] & 0xc0) != 0x80)
			return 1;
		value = value << 6 | (bytes[i] & 0x3fU);
	}
	if (value < utf8_least[more] || !unicode_is_valid(value))
		return 1;
	*character = value;
	return more + 1;
}

size_t utf8_write(uint32_t character, char *out)
{
	size_t more = 0;

	if (!unicode_is_valid(character))
		character = UNICODE_REPLACEMENT;
	while (more + 1 < UTF8_SIZE_MAX && character >= utf8_least[more + 1])
		more++;
	for (size_t i = more; i > 0; i--, character >>= 6)
		out[i] = (char)(0x80 | (character & 0x3f));
	out[0] = (char)(utf8_marker[more] | character);
	return more + 1;
}

bool unicode_is_control(uint32_t character)
{
	return character < 0x20 || (character >= 0x7f && character < 0xa0);
}

/* What word processors, web pages and phone keyboards put in place of ASCII. */
static const struct {
	uint32_t first;
	uint32_t last;
	uint32_t plain;
} look_alikes[] = {
	{'\t', '\t', ' '},
	{'\v', '\f', ' '},
	{0x1a, 0x1a, UNICODE_NOTHING}, /* the end-of-file mark of DOS */
	{0xa0, 0xa0, ' '},
	{0xad, 0xad, UNICODE_NOTHING},
	{0x2000, 0x200a, ' '},
	{0x200b, 0x200f, UNICODE_NOTHING},
	{0x2010, 0x2013, '-'},
	{0x2018, 0x2019, '\''},
	{0x201c, 0x201e, '"'},
	{0x202a, 0x202e, UNICODE_NOTHING},
	{0x202f, 0x202f, ' '},
	{0x205f, 0x205f, ' '},
	{0x2060, 0x2060, UNICODE_NOTHING},
	{0x2212, 0x2212, '-'},
	{0x3000, 0x3000, ' '},
	{0xfeff, 0xfeff, UNICODE_NOTHING}, /* a byte-order mark, also where files were joined */
};

uint32_t unicode_plain(uint32_t character)
{
	for (size_t i = 0; i < COUNT_OF(look_alikes) && character >= look_alikes[i].first; i++)
		if (character <= look_alikes[i].last)
			return look_alikes[i].plain;
	return character;
}

/* The larger blocks only. wcwidth() knows them all, but not in the C locale. */
size_t unicode_columns(uint32_t character)
{
	static const struct {
		uint32_t first;
		uint32_t last;
		size_t columns;
	} blocks[] = {
		{0x300, 0x36f, 0},   {0x1100, 0x115f, 2},   {0x2e80, 0xa4cf, 2},
		{0xac00, 0xd7a3, 2}, {0xf900, 0xfaff, 2},   {0xfe00, 0xfe0f, 0},
		{0xff01, 0xff60, 2}, {0x1f300, 0x3fffd, 2},
	};

	for (size_t i = 0; i < COUNT_OF(blocks); i++)
		if (character >= blocks[i].first && character <= blocks[i].last)
			return blocks[i].columns;
	return 1;
}

size_t text_columns(const char *text)
{
	const size_t size = strlen(text);
	size_t columns = 0;

	for (size_t at = 0; at < size;) {
		uint32_t character;

		at += utf8_read((const uint8_t *)text + at, size - at, &character);
		columns += unicode_columns(character);
	}
	return columns;
}

int text_field(const char *text, int columns)
{
	return columns + (int)(strlen(text) - text_columns(text));
}
