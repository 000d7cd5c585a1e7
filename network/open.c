/* Finds out what a NETWORK argument stands for, and hands it to the right reader. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "network/import/import.h"

/* "maps/Abilene.graph" is called Abilene. */
static char *name_from_path(const char *path)
{
	const char *slash = strrchr(path, '/');
	char *name = xstrdup(slash != NULL ? slash + 1 : path);
	char *dot = strrchr(name, '.');

	if (dot != NULL && dot != name)
		*dot = '\0';
	return name;
}

/* `errors` is the count from before the network was read. */
static bool network_finish(struct network *network, const struct diagnostics *diagnostics,
			   size_t errors)
{
	if (diagnostics->errors != errors)
		network_free(network);
	return diagnostics->errors == errors;
}

bool network_parse_with(struct network *network, const char *name, const void *bytes, size_t size,
			const struct network_options *options, struct diagnostics *diagnostics)
{
	const size_t errors = diagnostics->errors;
	struct text text;

	*network = (struct network){.name = name_from_path(name != NULL ? name : "network")};
	text_start(&text, name, bytes, size, diagnostics);
	if (import_recognizes(&text))
		import_read(network, &text, options);
	else if (repetita_starts_with(&text, "NODES"))
		repetita_read_graph(network, &text);
	else if (repetita_starts_with(&text, "DEMANDS"))
		diagnostics_error(diagnostics, (struct location){name, 1},
				  "these are demands, not a network; name the graph, and give this "
				  "file with --demands");
	else
		network_read(network, &text);
	return network_finish(network, diagnostics, errors);
}

bool network_parse(struct network *network, const char *name, const void *bytes, size_t size,
		   struct diagnostics *diagnostics)
{
	return network_parse_with(network, name, bytes, size, &(struct network_options){0},
				  diagnostics);
}

void network_drop_demands(struct network *network, struct location where,
			  struct diagnostics *diagnostics)
{
	size_t kept = 0;

	for (size_t i = 0; i < network->event_count; i++)
		if (network->events[i].kind != NETWORK_DEMAND_RATE)
			network->events[kept++] = network->events[i];
	if (kept < network->event_count)
		diagnostics_warn(diagnostics, where,
				 "these demands replace the network's, so its 'at TIME demand' "
				 "lines are left out; put both in one file to keep them");
	network->event_count = kept;
	network->demand_count = 0;
}

bool network_parse_demands(struct network *network, const char *name, const void *bytes,
			   size_t size, struct diagnostics *diagnostics)
{
	const size_t errors = diagnostics->errors;
	struct text text;

	text_start(&text, name, bytes, size, diagnostics);
	network_drop_demands(network, text.where, diagnostics);
	if (repetita_starts_with(&text, "DEMANDS"))
		repetita_read_demands(network, &text);
	else if (repetita_starts_with(&text, "NODES"))
		diagnostics_error(diagnostics, (struct location){name, 1},
				  "this is a graph; expected the .demands file that goes with it");
	else
		network_read_demands(network, &text);
	return diagnostics->errors == errors;
}

static void network_load(struct network *network, const char *path,
			 const struct network_options *options, struct diagnostics *diagnostics)
{
	struct text_file file;

	if (text_file_read(&file, path, diagnostics)) {
		network_parse_with(network, path, file.bytes, file.size, options, diagnostics);
		text_file_free(&file);
	}
}

static void demands_load(struct network *network, const char *path, struct diagnostics *diagnostics)
{
	struct text_file file;

	if (text_file_read(&file, path, diagnostics)) {
		network_parse_demands(network, path, file.bytes, file.size, diagnostics);
		text_file_free(&file);
	}
}

static struct keywords example_keywords(void)
{
	struct keywords keywords = {network_examples, 0, sizeof(network_examples[0])};

	while (network_examples[keywords.count].name != NULL)
		keywords.count++;
	return keywords;
}

/* A file takes precedence over an example of the same name; a folder does not. */
static void network_find(struct network *network, const char *argument,
			 const struct network_options *options, struct diagnostics *diagnostics)
{
	const size_t example = keywords_find(example_keywords(), argument);
	struct stat status;
	const bool exists = stat(argument, &status) == 0;
	const bool missing = !exists && errno == ENOENT;
	const bool file = exists && !S_ISDIR(status.st_mode);

	if (!file && example != KEYWORD_NONE)
		network_parse(network, network_examples[example].name,
			      network_examples[example].text,
			      strlen(network_examples[example].text), diagnostics);
	else if (!file && generator_is_named(argument))
		generator_run(network, argument, max_u64(options->seed, 1), diagnostics);
	else if (missing && strchr(argument, '/') == NULL)
		diagnostics_error(diagnostics, (struct location){argument, 0},
				  "there is no such file, generator or example; %s",
				  keywords_hint(example_keywords(), argument).text);
	else
		network_load(network, argument, options, diagnostics);
}

bool network_open(struct network *network, const char *argument,
		  const struct network_options *options, struct diagnostics *diagnostics)
{
	const struct network_options given =
		options != NULL ? *options : (struct network_options){0};
	const size_t errors = diagnostics->errors;

	*network = (struct network){0};
	network_find(network, argument, &given, diagnostics);
	if (diagnostics->errors == errors && given.assumptions != NULL && given.assumptions->any &&
	    network->note_count == 0)
		diagnostics_error(
			diagnostics, (struct location){argument, 0},
			"--assume is for maps, and this is not NetJSON, meshviewer.json or GML");
	if (diagnostics->errors == errors && given.demands_path != NULL)
		demands_load(network, given.demands_path, diagnostics);
	return network_finish(network, diagnostics, errors);
}

void network_print_notes(const struct network *network, const char *margin, FILE *out)
{
	for (size_t i = 0; i < network->note_count; i++)
		fprintf(out, "%s%s\n", margin, network->notes[i]);
	if (network->note_count > 0)
		fprintf(out, "%sTo change a setting in brackets, give it with --assume.\n", margin);
}

void network_print_help(FILE *out)
{
	fputs("NETWORK is a network file, a map, a generator or a built-in example;\n"
	      "see mindelay-network(5).\n"
	      "  Maps:       NetJSON, meshviewer.json, Topology Zoo GML, REPETITA\n"
	      "  Generators: waxman:35,links=70  barabasi-albert:35  grid:4x4,bandwidth=10mbit\n"
	      "  Examples:  ",
	      out);
	for (const struct network_example *example = network_examples; example->name != NULL;
	     example++)
		fprintf(out, " %s%s", example->name, example[1].name != NULL ? " " : "\n");
}
