/* The list of what is wrong with this router. Changes to it are logged. */
#include "daemon/doctor/findings.h"

#include <stdlib.h>
#include <string.h>

void findings_add(struct findings *findings, const char *code, bool harms, uint64_t patience_us,
		  const char *subject, const char *message, ...)
{
	va_list arguments;
	char *text;

	va_start(arguments, message);
	if (vasprintf(&text, message, arguments) < 0)
		abort();
	va_end(arguments);

	const char *fix = strstr(text, FIX);
	const struct finding finding = {code,
					harms,
					text_format("%s", subject),
					text_format("%.*s", (int)(fix - text), text),
					text_format("%s", fix + strlen(FIX)),
					.patience_us = patience_us};

	ARRAY_APPEND(findings->list, findings->count, finding);
	free(text);
}

static int finding_compare(const void *left, const void *right)
{
	const struct finding *a = left;
	const struct finding *b = right;
	const int order = strcmp(a->code, b->code);

	return order != 0 ? order : strcmp(a->subject.text, b->subject.text);
}

static struct finding *findings_find(const struct findings *findings, const struct finding *like)
{
	if (findings->count == 0)
		return NULL;
	return bsearch(like, findings->list, findings->count, sizeof(*like), finding_compare);
}

/* Also removes duplicates, which would be one series of the metric. Harm wins over advice. */
static void findings_sort(struct findings *findings)
{
	struct finding *list = findings->list;
	size_t kept = 1;

	if (findings->count == 0)
		return;
	qsort(list, findings->count, sizeof(*list), finding_compare);
	for (size_t i = 1; i < findings->count; i++) {
		if (finding_compare(&list[kept - 1], &list[i]) != 0)
			list[kept++] = list[i];
		else if (list[i].harms)
			list[kept - 1] = list[i];
	}
	findings->count = kept;
}

void findings_update(struct findings *known, struct findings fresh, struct log *log,
		     uint64_t now_us)
{
	findings_sort(&fresh);
	for (size_t i = 0; i < known->count; i++) {
		const struct finding *old = &known->list[i];

		if (old->logged && findings_find(&fresh, old) == NULL)
			log_event(log, EVENT_INFO, "finding-cleared", "%s (%s) has cleared",
				  old->code, old->subject.text);
	}
	for (size_t i = 0; i < fresh.count; i++) {
		struct finding *finding = &fresh.list[i];
		const struct finding *old = findings_find(known, finding);

		finding->found_at_us = old != NULL ? old->found_at_us : now_us;
		finding->logged = old != NULL && old->logged;
		if (finding->logged || now_us < finding->found_at_us + finding->patience_us)
			continue;
		finding->logged = true;
		log_event(log, finding->harms ? EVENT_WARNING : EVENT_INFO, "finding",
			  "%s: %s" FIX "%s", finding->code, finding->text.text, finding->cure.text);
	}
	findings_free(known);
	*known = fresh;
}

void findings_free(struct findings *findings)
{
	free(findings->list);
	*findings = (struct findings){0};
}
