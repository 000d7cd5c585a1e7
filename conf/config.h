/* A daemon's whole configuration. */
#ifndef CONF_CONFIG_H
#define CONF_CONFIG_H

#include "conf/uplink.h"
#include "lib/diagnostics.h"
#include "proto/router.h"

/* Marks our routes and nexthops: `ip route show proto 109`. */
#define KERNEL_PROTOCOL 109

struct interface_settings {
	struct interface_params params;
	struct address *neighbors;
	size_t neighbor_count;
};

/* All the `interface` lines with one pattern. */
struct interface_rule {
	char *pattern; /* a name, or a shell pattern such as wg* */
	bool ignore;
	struct interface_settings settings;
};

struct announcement {
	struct prefix prefix;
	bool anycast;
};

enum redistribute_source {
	REDISTRIBUTE_CONNECTED,
	REDISTRIBUTE_STATIC,
	REDISTRIBUTE_KERNEL, /* any route that is not ours */
};

struct redistribute_rule {
	enum redistribute_source source;
	struct prefix within; /* FAMILY_NONE: any */
	bool exact;	      /* that prefix itself, not those within it */
	uint32_t table;	      /* 0: main */
	uint8_t protocol;     /* 0: any */
	bool anycast;
	bool deny;
};

/* Kernel features that `kernel-disable` makes the daemon do without. */
enum {
	FEATURE_RESILIENT_GROUPS = 1 << 0,
	FEATURE_WIDE_WEIGHTS = 1 << 1,
	FEATURE_HASH_SEED = 1 << 2,
	FEATURE_NEXTHOP_OBJECTS = 1 << 3,
};

/* As `kernel-disable` spells one of them. NULL for any other value. */
const char *feature_name(unsigned feature);

struct config {
	struct router_params router; /* router_id 0: derive one */
	char *key_file;		     /* NULL with `authentication none`, or only uplinks */

	struct interface_rule *interfaces;
	size_t interface_count;
	struct announcement *announcements; /* sorted by prefix_compare(), each prefix once */
	size_t announcement_count;
	struct redistribute_rule *redistributes; /* the first that matches a route decides */
	size_t redistribute_count;
	struct uplinks_config uplinks;

	bool kernel_setup;
	unsigned kernel_disabled;
	uint32_t kernel_table;
	uint32_t kernel_metric;
	struct address source_ipv4; /* preferred source; FAMILY_NONE: the kernel's choice */
	struct address source_ipv6;

	char *user;	     /* NULL: stay as started */
	char *control_group; /* of the control socket; NULL: the daemon's own */
	unsigned user_line;  /* for messages: user and group are looked up only at start */
	unsigned control_group_line;
	struct address metrics_address; /* FAMILY_NONE: no listener */
	uint16_t metrics_port;
};

/* Lines of directives that belong together, such as a network file's `config` lines. */
struct config_layer {
	const char *name; /* for messages, such as "--set"; may be NULL */
	char *const *lines;
	size_t count;
	/* If they are in a file. Without these, as for options, a line overrides earlier ones. */
	const unsigned *line_numbers;
};

/*
 * Each of these three fills `config` and returns true, or reports errors and leaves nothing to
 * free. Warnings may come either way. None reads the key file.
 */
bool config_read(struct config *config, const char *path, struct diagnostics *diagnostics);
bool config_parse(struct config *config, const char *name, const void *bytes, size_t size,
		  struct diagnostics *diagnostics);
/* A later layer overrides an earlier one and adds to its lists. No key is required. */
bool config_from_layers(struct config *config, const struct config_layer *layers, size_t count,
			struct diagnostics *diagnostics);
void config_free(struct config *config);

/* Fills config->router.keyring from the key file, if there is one. */
bool config_load_keys(struct config *config, struct diagnostics *diagnostics);
/* For --check: the same tests, but a file that this user may not open is only a warning. */
bool config_check_keys(const struct config *config, struct diagnostics *diagnostics);

/* Every setting, defaults included, as text that parses back equal. Never a key. */
void config_print(const struct config *config, FILE *out);

/*
 * Merges the rules that match an interface: patterns in the file's order, then the exact name, each
 * overriding the one before. False, with nothing to free, if the daemon is not to use it.
 */
bool config_interface(const struct config *config, const char *name,
		      struct interface_settings *settings);
void interface_settings_free(struct interface_settings *settings);

#endif
