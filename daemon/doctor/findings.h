/* The list of what is wrong with this router. Changes to it are logged. */
#ifndef DAEMON_DOCTOR_FINDINGS_H
#define DAEMON_DOCTOR_FINDINGS_H

#include "daemon/log.h"
#include "lib/phrase.h"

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

void findings_add(struct findings *findings, const struct finding *finding);
#define FINDING_ADD(findings, ...) findings_add(findings, &(struct finding){__VA_ARGS__})
/* Sorts `fresh` and puts it in place of `known`. Logs what has appeared and what has cleared. */
void findings_update(struct findings *known, struct findings fresh, struct log *log,
		     uint64_t now_us);
void findings_free(struct findings *findings);

#endif
