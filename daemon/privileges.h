/* Who the daemon runs as, and the few capabilities that it keeps. */
#ifndef DAEMON_PRIVILEGES_H
#define DAEMON_PRIVILEGES_H

#include <sys/types.h>

#include "conf/config.h"

struct account {
	struct location where; /* of the config's `user` */
	const char *name;      /* NULL if it has none */
	bool changes;	       /* it differs from the user that started the daemon */
	uid_t uid;
	gid_t gid;
	gid_t control_gid;
};

/* In these three, `path` is that of the config. */
bool account_find(struct account *account, const struct config *config, const char *path,
		  struct diagnostics *diagnostics);
/* The group of the control socket: the one named, or else `fallback`. */
bool account_find_group(gid_t *gid, const struct config *config, const char *path, gid_t fallback,
			struct diagnostics *diagnostics);
/* Only warns of an unknown user or group: the config may be meant for another machine. */
void account_check(const struct config *config, const char *path, struct diagnostics *diagnostics);
/* Warns if the key file is open to a user or group that is neither root nor the daemon's. */
void account_check_key_file(const struct config *config, struct diagnostics *diagnostics);

/* Switches permanently to the config's `user`, if any, and keeps only the needed capabilities. */
bool privileges_drop(const struct account *account, struct diagnostics *diagnostics);

#endif
