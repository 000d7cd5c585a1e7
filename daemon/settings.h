/* The config that is in force, and the reading of a new one. */
#ifndef DAEMON_SETTINGS_H
#define DAEMON_SETTINGS_H

#include <sys/stat.h>

#include "conf/config.h"
#include "daemon/loop.h"

/* Starts zeroed, but for `path`. */
struct settings {
	const char *path;
	struct config config; /* with the router id filled in */
	bool id_derived;
	uint64_t reloads;	/* that were applied */
	bool reload_failed;	/* the last time, so the file and `config` differ */
	char *text;		/* made when first asked for */
	struct stat key_status; /* of the key file when it was read */
};

/* A config that has been read, and is not yet in force. */
struct new_settings {
	const struct settings *running;
	struct diagnostics *diagnostics;
	bool valid;
	struct config config;
	struct stat key_status;
	gid_t control_gid;
};

/* Reads the first config and its keys. */
bool settings_load(struct settings *settings, struct diagnostics *diagnostics);
/* Reads the files again, while routing goes on. After false there is nothing to free. */
bool settings_read(const struct settings *settings, struct loop *loop, struct new_settings *fresh,
		   struct diagnostics *diagnostics);
/* Takes over `fresh`, and warns of what must wait for a restart. Free the old config it returns. */
struct config settings_replace(struct settings *settings, struct new_settings *fresh,
			       const char *socket_path, struct diagnostics *diagnostics);
/* The config as `show config` prints it. */
const char *settings_text(struct settings *settings, struct loop *loop);

#endif
