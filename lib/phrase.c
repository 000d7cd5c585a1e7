/* A short text, formatted where it is needed. */
#include "lib/phrase.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static void phrase_end_with_dots(struct phrase *phrase)
{
	size_t end = sizeof(phrase->text) - sizeof("...");

	/* Do not split a UTF-8 sequence. */
	while (end > 0 && ((unsigned char)phrase->text[end] & 0xc0) == 0x80)
		end--;
	memcpy(phrase->text + end, "...", sizeof("..."));
}

struct phrase text_format(const char *format, ...)
{
	struct phrase phrase;
	va_list arguments;

	va_start(arguments, format);
	if (vsnprintf(phrase.text, sizeof(phrase.text), format, arguments) >=
	    (int)sizeof(phrase.text))
		phrase_end_with_dots(&phrase);
	va_end(arguments);
	return phrase;
}
