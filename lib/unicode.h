/* The Unicode support needed to read hand-written files. */
#ifndef LIB_UNICODE_H
#define LIB_UNICODE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define UTF8_SIZE_MAX 4
#define UNICODE_REPLACEMENT 0xfffd
#define UNICODE_NOTHING UINT32_MAX

/* Returns the bytes used, at least 1. A byte that starts no valid sequence is read as Latin-1. */
size_t utf8_read(const uint8_t *bytes, size_t size, uint32_t *character);
/* Returns the bytes written. An invalid code point becomes U+FFFD. */
size_t utf8_write(uint32_t character, char *out);

bool unicode_is_control(uint32_t character);
/* The ASCII space, hyphen or quote that a character looks like; UNICODE_NOTHING if invisible. */
uint32_t unicode_plain(uint32_t character);

/* In a terminal: 0 for an accent that combines, 2 for the scripts of East Asia and for emoji. */
size_t unicode_columns(uint32_t character);
size_t text_columns(const char *text);
/* The field width, which printf() counts in bytes, that makes a text fill so many columns. */
int text_field(const char *text, int columns);
/* The two arguments of a "%-*s". */
#define PADDED(text, columns) text_field(text, columns), (text)

#endif
