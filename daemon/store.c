/* The state directory: held by one daemon at a time, with files that are replaced atomically. */
#include "daemon/store.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/directory.h"

#define TEMPORARY "unfinished"
/* Far above any file that we write, so that a wrong one cannot exhaust memory. */
#define FILE_SIZE_MAX (64 << 20)

static int is_foreign(const struct dirent *entry)
{
	static const char *const ours[] = {
		".", "..", STORE_STATE, STORE_SYSCTLS, STORE_ROUTER_ID, TEMPORARY,
	};

	for (size_t i = 0; i < COUNT_OF(ours); i++)
		if (strcmp(entry->d_name, ours[i]) == 0)
			return false;
	return true;
}

/* Gives the directory to the account, unless it has other files, as with `--state-dir /etc`. */
static void hand_over(const struct store *store, const struct account *account,
		      struct diagnostics *diagnostics)
{
	const struct location where = {.file = store->path};
	struct dirent **entries = NULL;
	struct stat status;

	if (!account->changes ||
	    (fstat(store->directory, &status) == 0 && status.st_uid == account->uid))
		return;

	const int foreign = scandir(store->path, &entries, is_foreign, NULL);

	for (int i = 0; i < foreign; i++)
		free(entries[i]);
	free(entries);
	if (foreign != 0)
		diagnostics_warn(
			diagnostics, where,
			"the state directory holds other files, so it is not given to user "
			"%s; name a directory of its own",
			account->name);
	else if (fchown(store->directory, account->uid, account->gid) != 0)
		diagnostics_warn(diagnostics, where,
				 "cannot give the state directory to user %s: %s", account->name,
				 strerror(errno));
}

bool store_open(struct store *store, const char *path, const struct account *account,
		struct diagnostics *diagnostics)
{
	const struct location where = {.file = path};

	store->path = path;
	directory_make_parent(path);
	if (mkdir(path, 0750) == 0 || errno == EEXIST)
		store->directory = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (store->directory < 0)
		return diagnostics_error(diagnostics, where,
					 "cannot use this as the state directory: %s; run as root, "
					 "or name another with --state-dir",
					 strerror(errno));
	if (flock(store->directory, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
		return diagnostics_error(diagnostics, where,
					 "another mindelayd is using this state directory; stop "
					 "it, or name another with --state-dir");
	hand_over(store, account, diagnostics);
	return true;
}

void store_close(struct store *store)
{
	if (store->directory >= 0)
		close(store->directory);
	store->directory = -1;
}

static void warn_of(const struct store *store, const char *action, const char *name, int error)
{
	log_event(store->log, EVENT_WARNING, "state", "cannot %s %s/%s: %s", action, store->path,
		  name, strerror(error));
}

static char *read_all(int file, size_t *size)
{
	struct stat status;

	if (fstat(file, &status) != 0)
		return NULL;
	if (status.st_size > FILE_SIZE_MAX) {
		errno = EFBIG;
		return NULL;
	}

	char *bytes = xcalloc((size_t)status.st_size + 1, 1);
	const ssize_t count = read(file, bytes, (size_t)status.st_size);

	if (count < 0) {
		free(bytes);
		return NULL;
	}
	*size = (size_t)count;
	return bytes;
}

char *store_read(const struct store *store, const char *name, size_t *size)
{
	const int file =
		openat(store->directory, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
	char *bytes = file >= 0 ? read_all(file, size) : NULL;

	if (bytes == NULL && errno != ENOENT)
		warn_of(store, "read", name, errno);
	if (file >= 0)
		close(file);
	return bytes;
}

static bool write_all(int file, const char *bytes, size_t size)
{
	while (size > 0) {
		const ssize_t count = write(file, bytes, size);

		if (count < 0)
			return false;
		bytes += count;
		size -= (size_t)count;
	}
	return true;
}

void store_write(const struct store *store, const char *name, const void *bytes, size_t size,
		 bool durable)
{
	/* With O_EXCL, so that a link left under this name is never followed. */
	unlinkat(store->directory, TEMPORARY, 0);

	/* The files hold no secrets, and must stay readable if `user` changes. */
	const int file =
		openat(store->directory, TEMPORARY, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0644);

	if (file < 0 || fchmod(file, 0644) != 0 || !write_all(file, bytes, size) ||
	    (durable && fsync(file) != 0) ||
	    renameat(store->directory, TEMPORARY, store->directory, name) != 0 ||
	    (durable && fsync(store->directory) != 0)) {
		warn_of(store, "write", name, errno);
		unlinkat(store->directory, TEMPORARY, 0);
	}
	if (file >= 0)
		close(file);
}

bool store_remove(const struct store *store, const char *name)
{
	if (unlinkat(store->directory, name, 0) == 0 || errno == ENOENT)
		return true;
	warn_of(store, "remove", name, errno);
	return false;
}
