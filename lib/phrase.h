/* A short text, formatted where it is needed. */
#ifndef LIB_PHRASE_H
#define LIB_PHRASE_H

#include "lib/util.h"

/* Returned by value, so that a call can stand in an argument list. */
struct phrase {
	char text[320];
};

/* A text that is too long is cut, and ends with "...". */
PRINTF_LIKE(1, 2) struct phrase text_format(const char *format, ...);

#endif
