/* Who the daemon runs as, and the few capabilities that it keeps. */
#include "daemon/privileges.h"

#include <errno.h>
#include <grp.h>
#include <pwd.h>
#include <string.h>
#include <sys/capability.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#define NO_USER "there is no user '%s'; make it with: useradd --system %s"
#define NO_GROUP "there is no group '%s'; make it with: groupadd --system %s"

void account_check_key_file(const struct config *config, struct diagnostics *diagnostics)
{
	const char *path = config->key_file;
	const struct passwd *user = config->user != NULL ? getpwnam(config->user) : NULL;
	const uid_t uid = user != NULL ? user->pw_uid : geteuid();
	const gid_t gid = user != NULL ? user->pw_gid : getegid();
	struct stat status;

	if (path == NULL || stat(path, &status) != 0)
		return;
	if (status.st_uid != 0 && status.st_uid != uid)
		diagnostics_warn(diagnostics, (struct location){path, 0},
				 "user %ju owns this key file, and the daemon is another; run: "
				 "chown root %s",
				 (uintmax_t)status.st_uid, path);
	if ((status.st_mode & S_IRGRP) != 0 && status.st_gid != 0 && status.st_gid != gid)
		diagnostics_warn(diagnostics, (struct location){path, 0},
				 "group %ju can read this key file, and the daemon's is another; "
				 "run: chgrp %ju %s",
				 (uintmax_t)status.st_gid, (uintmax_t)gid, path);
}

void account_check(const struct config *config, const char *path, struct diagnostics *diagnostics)
{
	const char *user = config->user;
	const char *group = config->control_group;

	if (user != NULL && getpwnam(user) == NULL)
		diagnostics_warn(diagnostics, (struct location){path, config->user_line}, NO_USER,
				 user, user);
	if (group != NULL && getgrnam(group) == NULL)
		diagnostics_warn(diagnostics, (struct location){path, config->control_group_line},
				 NO_GROUP, group, group);
	account_check_key_file(config, diagnostics);
}

bool account_find_group(gid_t *gid, const struct config *config, const char *path, gid_t fallback,
			struct diagnostics *diagnostics)
{
	const struct location where = {path, config->control_group_line};
	const char *name = config->control_group;
	const struct group *group = name != NULL ? getgrnam(name) : NULL;

	if (name != NULL && group == NULL)
		return diagnostics_error(diagnostics, where, NO_GROUP, name, name);
	*gid = group != NULL ? group->gr_gid : fallback;
	return true;
}

bool account_find(struct account *account, const struct config *config, const char *path,
		  struct diagnostics *diagnostics)
{
	*account = (struct account){
		.where = {path, config->user_line},
		.name = config->user,
		.uid = geteuid(),
		.gid = getegid(),
	};
	if (config->user != NULL) {
		const struct passwd *user = getpwnam(config->user);

		if (user == NULL)
			return diagnostics_error(diagnostics, account->where, NO_USER, config->user,
						 config->user);
		account->changes = user->pw_uid != account->uid;
		account->uid = user->pw_uid;
		account->gid = account->changes ? user->pw_gid : account->gid;
	}
	return account_find_group(&account->control_gid, config, path, account->gid, diagnostics);
}

static bool capabilities_set(const char *text)
{
	cap_t capabilities = cap_from_text(text);
	const bool done = capabilities != NULL && cap_set_proc(capabilities) == 0;

	cap_free(capabilities);
	return done;
}

/* Before Linux 5.7, binding a socket to a device needs CAP_NET_RAW. This tries it without. */
static bool needs_net_raw(void)
{
	cap_t capabilities = cap_get_proc();

	cap_clear_flag(capabilities, CAP_EFFECTIVE);
	cap_set_proc(capabilities);
	cap_free(capabilities);

	const int probe = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	const bool refused =
		setsockopt(probe, SOL_SOCKET, SO_BINDTODEVICE, "lo", 2) != 0 && errno == EPERM;

	close(probe);
	return refused;
}

static bool become(const struct account *account)
{
	return prctl(PR_SET_KEEPCAPS, 1L, 0L, 0L, 0L) == 0 &&
	       initgroups(account->name, account->gid) == 0 &&
	       setresgid(account->gid, account->gid, account->gid) == 0 &&
	       setresuid(account->uid, account->uid, account->uid) == 0;
}

bool privileges_drop(const struct account *account, struct diagnostics *diagnostics)
{
	if (account->name == NULL)
		return true;
	if (account->changes && !become(account))
		return diagnostics_error(diagnostics, account->where,
					 "cannot become %s: %s; start the daemon as root",
					 account->name, strerror(errno));

	const char *kept = needs_net_raw() ? "cap_net_admin,cap_net_raw=ep" : "cap_net_admin=ep";

	if (!capabilities_set(kept) || prctl(PR_SET_NO_NEW_PRIVS, 1L, 0L, 0L, 0L) != 0)
		return diagnostics_error(diagnostics, account->where,
					 "cannot keep %s: %s; start the daemon as root", kept,
					 strerror(errno));
	return true;
}
