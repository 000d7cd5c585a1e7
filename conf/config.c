/* Reads lines into a config, and checks what no single line can show. */
#include "conf/config.h"

#include <libgen.h>
#include <stdlib.h>
#include <string.h>

#include "conf/directive.h"
#include "conf/keys.h"
#include "lib/units.h"

#define DEFAULT_KEY_FILE "/etc/mindelay/key"
/* Behind the routes of FRR (20) and BIRD (32), ahead of those from DHCP clients (100 and up). */
#define DEFAULT_METRIC 64
#define HELLOS_PER_DEAD_INTERVAL 4

static struct config config_default(void)
{
	return (struct config){
		.router = router_params_default(),
		.uplinks = UPLINKS_CONFIG_DEFAULT,
		.kernel_setup = true,
		.kernel_table = KERNEL_TABLE_MAIN,
		.kernel_metric = DEFAULT_METRIC,
	};
}

static struct draft draft_start(struct config *config, struct diagnostics *diagnostics)
{
	*config = config_default();
	return (struct draft){
		.config = config,
		.diagnostics = diagnostics,
		.layer = 1,
		.origins = xcalloc(directives_keywords().count, sizeof(struct origin)),
		.interface_origins = xcalloc(0, sizeof(struct interface_origins)),
	};
}

static const struct origin *draft_origin(const struct draft *draft, const char *name)
{
	return &draft->origins[keywords_find(directives_keywords(), name)];
}

bool draft_claim(const struct draft *draft, const struct line *line, const char *what,
		 struct origin *origin)
{
	if (origin->layer == draft->layer)
		return line_fail(line, "'%s' is given twice, first on line %u; remove one of them",
				 what, origin->where.line);
	*origin = (struct origin){line->where, draft->layer};
	return true;
}

static bool draft_read_line(struct draft *draft, struct line *line)
{
	const char *word = line_peek(line);
	size_t index;

	if (keywords_find(directives_keywords(), word) == KEYWORD_NONE &&
	    keywords_nearest(directives_keywords(), word) == NULL)
		return line_fail(line,
				 "unknown directive '%.200s'; mindelayd.conf(5) lists them, and # "
				 "starts a comment",
				 word);
	if (!line_keyword(line, "directive", directives_keywords(), &index))
		return false;

	const struct directive *directive = directive_at(index);

	return (directive->type->repeats ||
		draft_claim(draft, line, directive->name, &draft->origins[index])) &&
	       directive->type->parse(directive, line, draft) && line_end(line);
}

static void draft_check_authentication(const struct draft *draft, const char *file)
{
	const struct origin *key = draft_origin(draft, "key-file");
	const struct origin *none = draft_origin(draft, "authentication");
	const bool alone = draft->config->uplinks.count > 0 && draft->config->interface_count == 0;

	if (key->layer > 0 && key->layer == none->layer)
		diagnostics_error(draft->diagnostics, none->where,
				  "'authentication none' contradicts the key-file on line %u; "
				  "remove one of them",
				  key->where.line);
	if (key->layer == 0 && none->layer == 0 && file != NULL && !alone)
		diagnostics_error(draft->diagnostics, (struct location){file, 0},
				  "there is no key; make one with " KEY_COMMAND
				  ", copy it to every router and add 'key-file %s', or add "
				  "'authentication none' to trust anyone on the links",
				  DEFAULT_KEY_FILE, DEFAULT_KEY_FILE);
}

static void draft_settle_timers(const struct draft *draft)
{
	struct router_params *router = &draft->config->router;
	const struct origin *dead = draft_origin(draft, "dead-interval");
	const uint64_t usual_us = HELLOS_PER_DEAD_INTERVAL * router->hello_interval_us;

	if (dead->layer == 0)
		router->dead_interval_us = max_u64(router->dead_interval_us, usual_us);
	else if (router->dead_interval_us <= router->hello_interval_us)
		diagnostics_error(
			draft->diagnostics, dead->where,
			"dead-interval %s is not above hello-interval %s; make it about %s",
			duration_text(router->dead_interval_us).text,
			duration_text(router->hello_interval_us).text,
			duration_text(usual_us).text);
	else if (router->dead_interval_us <= 2 * router->hello_interval_us)
		diagnostics_warn(draft->diagnostics, dead->where,
				 "with dead-interval %s, one lost hello can drop a neighbor; make "
				 "it about %s",
				 duration_text(router->dead_interval_us).text,
				 duration_text(usual_us).text);
}

/* Only numbers and switches depend on the algorithm. */
static bool directive_differs(const struct directive *directive, const struct config *a,
			      const struct config *b)
{
	return memcmp(directive_read_value(directive, a), directive_read_value(directive, b),
		      directive->type == &switch_type ? sizeof(bool) : sizeof(double)) != 0;
}

static void draft_warn_ignored(const struct draft *draft, const char *name, unsigned uses,
			       const struct origin *origin)
{
	const enum algorithm_id chosen = draft->config->router.algorithm;
	char readers[128] = "";

	if (origin->layer == 0 || (algorithm_uses(chosen) & uses) != 0)
		return;
	for (enum algorithm_id id = 0; id < ALGORITHM_COUNT; id++) {
		const size_t used = strlen(readers);

		if ((algorithm_uses(id) & uses) != 0)
			snprintf(readers + used, sizeof(readers) - used, "%s%s",
				 used > 0 ? ", " : "", algorithm_name(id));
	}
	diagnostics_warn(draft->diagnostics, origin->where,
			 "algorithm %s ignores '%s'; it has an effect under %s",
			 algorithm_name(chosen), name, readers);
}

/* A value that equals its default draws no warning: a printed config holds them all. */
static void draft_settle_algorithm(const struct draft *draft)
{
	struct config *config = draft->config;
	struct config defaults = config_default();

	defaults.router.alpha = algorithm_default_alpha(config->router.algorithm);
	if (draft_origin(draft, "alpha")->layer == 0)
		config->router.alpha = defaults.router.alpha;
	for (size_t i = 0; i < directives_keywords().count; i++) {
		const struct directive *directive = directive_at(i);

		if (directive->uses != 0 && directive_differs(directive, config, &defaults))
			draft_warn_ignored(draft, directive->name, directive->uses,
					   &draft->origins[i]);
	}
	for (size_t i = 0; i < config->interface_count; i++)
		draft_warn_ignored(draft, "cost", USES_INTERFACE_COST,
				   &draft->interface_origins[i].cost);
}

/* `file` is NULL for layers, which need no key. `errors` is the count from before the draft. */
static bool draft_finish(struct draft *draft, const char *file, size_t errors)
{
	/* After a bad line, checks of the whole config would only report follow-on errors. */
	if (draft->diagnostics->errors == errors) {
		draft_check_authentication(draft, file);
		draft_settle_timers(draft);
		draft_settle_algorithm(draft);
		draft_finish_announcements(draft);
	}
	draft->config->user_line = draft_origin(draft, "user")->where.line;
	draft->config->control_group_line = draft_origin(draft, "control-group")->where.line;
	free(draft->origins);
	free(draft->interface_origins);
	free(draft->announce_lines);
	if (draft->diagnostics->errors == errors)
		return true;
	config_free(draft->config);
	return false;
}

bool config_parse(struct config *config, const char *name, const void *bytes, size_t size,
		  struct diagnostics *diagnostics)
{
	const size_t errors = diagnostics->errors;
	struct draft draft = draft_start(config, diagnostics);
	struct text text;
	struct line line;

	text_start(&text, name, bytes, size, diagnostics);
	while (line_read(&line, &text))
		draft_read_line(&draft, &line);
	return draft_finish(&draft, name != NULL ? name : "config", errors);
}

/* A relative key file lies beside the config, wherever the daemon was started. */
static void config_anchor_key_file(struct config *config, const char *path)
{
	if (config->key_file == NULL || config->key_file[0] == '/')
		return;

	char *copy = xstrdup(path);
	char *folder = realpath(dirname(copy), NULL);
	char *anchored;

	if (folder != NULL) {
		if (asprintf(&anchored, "%s/%s", folder, config->key_file) < 0)
			abort();
		free(config->key_file);
		config->key_file = anchored;
	}
	free(folder);
	free(copy);
}

bool config_read(struct config *config, const char *path, struct diagnostics *diagnostics)
{
	struct text_file file;

	*config = (struct config){0};
	if (!text_file_read(&file, path, diagnostics))
		return false;

	const bool good = config_parse(config, path, file.bytes, file.size, diagnostics);

	text_file_free(&file);
	if (good)
		config_anchor_key_file(config, path);
	return good;
}

static void draft_read_layer(struct draft *draft, const struct config_layer *layer)
{
	struct text text;
	struct line line;

	draft->layer++;
	for (size_t i = 0; i < layer->count; i++) {
		text_start(&text, layer->name, layer->lines[i], strlen(layer->lines[i]),
			   draft->diagnostics);
		if (layer->line_numbers != NULL)
			text.where.line = layer->line_numbers[i] - 1;
		else
			draft->layer++;
		while (line_read(&line, &text)) {
			if (layer->line_numbers == NULL)
				line.where.line = 0;
			draft_read_line(draft, &line);
		}
	}
}

bool config_from_layers(struct config *config, const struct config_layer *layers, size_t count,
			struct diagnostics *diagnostics)
{
	const size_t errors = diagnostics->errors;
	struct draft draft = draft_start(config, diagnostics);

	for (size_t i = 0; i < count; i++)
		draft_read_layer(&draft, &layers[i]);
	return draft_finish(&draft, NULL, errors);
}

void config_print(const struct config *config, FILE *out)
{
	for (size_t i = 0; i < directives_keywords().count; i++)
		directive_at(i)->type->print(directive_at(i), config, out);
}

void config_free(struct config *config)
{
	for (size_t i = 0; i < config->interface_count; i++) {
		free(config->interfaces[i].pattern);
		interface_settings_free(&config->interfaces[i].settings);
	}
	free(config->interfaces);
	free(config->announcements);
	free(config->redistributes);
	free(config->uplinks.list);
	free(config->key_file);
	free(config->user);
	free(config->control_group);
	explicit_bzero(config, sizeof(*config));
}
