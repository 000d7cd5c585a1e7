/* The list of what is wrong with this router. Changes to it are logged. */
#ifndef DAEMON_DOCTOR_FINDINGS_H
#define DAEMON_DOCTOR_FINDINGS_H

#include "daemon/log.h"

/* A finding is identified by its code and subject. */
struct finding {
	const char *code;      /* released: mindelayctl(8) lists them */
	bool harms;	       /* it harms traffic; otherwise it is advice */
	struct phrase subject; /* the interface, prefix or setting */
	struct phrase text;    /* what is wrong, and what that does to traffic */
	struct phrase cure;
	uint64_t patience_us; /* it is not logged unless it lasts this long */

	/* For findings.c. */
	uint64_t found_at_us;
	bool logged;
};

struct findings {
	struct finding *list;
	size_t count;
};

#define HARM true
#define ADVICE false
#define AT_ONCE 0
#define FIX "; fix: "

/* After `text` comes `cure`. Both are printf() formats, and the arguments of both follow. */
#define FINDING_ADD(findings, code, harms, patience_us, subject, text, ...) \
	findings_add(findings, code, harms, patience_us, subject, text FIX __VA_ARGS__)
PRINTF_LIKE(6, 7)
void findings_add(struct findings *findings, const char *code, bool harms, uint64_t patience_us,
		  const char *subject, const char *message, ...);
/* Sorts `fresh` and puts it in place of `known`. Logs what has appeared and what has cleared. */
void findings_update(struct findings *known, struct findings fresh, struct log *log,
		     uint64_t now_us);
void findings_free(struct findings *findings);

#endif
