/*
 * Reads and changes sysctls under net/, and keeps a journal by which to undo the changes.
 *
 * The journal's first line is the kernel's boot id. Each other line is a path, the original value
 * and ours.
 */
#include "kernel/sysctls.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "lib/blocking.h"

#define BOOT_ID_SIZE 40
#define NUMBER_SIZE 24

struct sysctl_text sysctl_link_path(const char *family, const char *link, const char *setting)
{
	struct sysctl_text path;

	snprintf(path.text, sizeof(path.text), "%s/conf/%s/%s", family, link, setting);
	return path;
}

struct sysctl_text sysctl_name(const char *path)
{
	struct sysctl_text name;

	snprintf(name.text, sizeof(name.text), "net/%s", path);
	/* Swap dots and slashes, so that the dot in a name like eth0.5 is not a separator. */
	for (char *c = name.text; (c = strpbrk(c, "./")) != NULL; c++)
		*c = *c == '/' ? '.' : '/';
	return name;
}

static int sysctl_open(const char *folder, const char *path, int flags)
{
	char whole[2 * SYSCTL_PATH_SIZE];

	snprintf(whole, sizeof(whole), "/proc/sys/%s/%s", folder, path);
	return open(whole, flags | O_CLOEXEC);
}

/* Empty if it cannot be read. */
static void sysctl_read_line(const char *folder, const char *path, char *text, size_t size)
{
	const int descriptor = sysctl_open(folder, path, O_RDONLY);
	const ssize_t length = descriptor >= 0 ? read(descriptor, text, size - 1) : 0;

	if (descriptor >= 0)
		close(descriptor);
	text[length > 0 ? length : 0] = '\0';
	text[strcspn(text, "\n")] = '\0';
}

int64_t sysctl_read(const char *path)
{
	char text[NUMBER_SIZE];

	sysctl_read_line("net", path, text, sizeof(text));
	return text[0] != '\0' ? strtoll(text, NULL, 10) : SYSCTL_ABSENT;
}

int sysctl_write(const char *path, int64_t value)
{
	char text[NUMBER_SIZE];
	const int length = snprintf(text, sizeof(text), "%" PRId64 "\n", value);
	const int descriptor = sysctl_open("net", path, O_WRONLY);

	if (descriptor < 0)
		return errno;

	/* Some settings wait for the RTNL lock. */
	blocking_begin();

	const int error = write(descriptor, text, (size_t)length) < 0 ? errno : 0;

	blocking_end();
	close(descriptor);
	return error;
}

static void sysctls_store(const struct sysctls *sysctls)
{
	const size_t size =
		BOOT_ID_SIZE + 1 + sysctls->count * (SYSCTL_PATH_SIZE + 2 * (size_t)NUMBER_SIZE);
	char *text = xcalloc(size, 1);

	if (sysctls->count > 0) {
		sysctl_read_line("kernel", "random/boot_id", text, BOOT_ID_SIZE);
		text[strlen(text)] = '\n';
	}
	for (size_t i = 0, used = strlen(text); i < sysctls->count; i++) {
		const struct sysctl_change *change = &sysctls->changes[i];

		used += (size_t)snprintf(text + used, size - used, "%s %" PRId64 " %" PRId64 "\n",
					 change->path, change->original, change->value);
	}
	sysctls->reporter->ops.store_sysctls(sysctls->reporter->context, text);
	free(text);
}

static void sysctls_forget(struct sysctls *sysctls, size_t index)
{
	sysctls->count--;
	memmove(&sysctls->changes[index], &sysctls->changes[index + 1],
		(sysctls->count - index) * sizeof(*sysctls->changes));
}

static void sysctls_note(struct sysctls *sysctls, const struct sysctl_change *change)
{
	for (size_t i = sysctls->count; i-- > 0;)
		if (strcmp(sysctls->changes[i].path, change->path) == 0)
			sysctls_forget(sysctls, i);
	ARRAY_APPEND(sysctls->changes, sysctls->count, *change);
}

static bool sysctl_change_parse(struct sysctl_change *change, const char *line)
{
	const size_t length = strcspn(line, " \n");
	char *middle;
	char *end;

	if (length >= sizeof(change->path) || line[length] != ' ')
		return false;
	*change = (struct sysctl_change){0};
	memcpy(change->path, line, length);
	change->original = strtoll(line + length, &middle, 10);
	change->value = strtoll(middle, &end, 10);
	/* A damaged journal must not make us write outside net/ipv4 and net/ipv6. */
	return *middle == ' ' && end > middle && *end == '\n' &&
	       strncmp(change->path, "ipv", 3) == 0 && strstr(change->path, "../") == NULL;
}

/*
 * Discards a journal that is out of date, because it could not be removed or the namespace is new:
 * a global setting is back at its original value. Per-link settings are not checked, since most are
 * journaled without being changed.
 */
static void sysctls_drop_if_stale(struct sysctls *sysctls)
{
	for (size_t i = 0; i < sysctls->count; i++) {
		const struct sysctl_change *change = &sysctls->changes[i];

		if (strstr(change->path, "/conf/") != NULL ||
		    sysctl_read(change->path) != change->original)
			continue;
		reporter_say(sysctls->reporter, EVENT_INFO, "sysctl",
			     "%s is back at %" PRId64 ", so the sysctls that an earlier process "
			     "changed are no longer ours to restore",
			     sysctl_name(change->path).text, change->original);
		sysctls->count = 0;
		sysctls_store(sysctls);
	}
}

void sysctls_open(struct sysctls *sysctls, const struct reporter *reporter, const char *stored)
{
	char boot_id[BOOT_ID_SIZE];

	*sysctls = (struct sysctls){.reporter = reporter};
	sysctl_read_line("kernel", "random/boot_id", boot_id, sizeof(boot_id));
	if (stored == NULL || strncmp(stored, boot_id, strlen(boot_id)) != 0)
		return;
	for (const char *end = stored; (end = strchr(end, '\n')) != NULL; end++) {
		struct sysctl_change change;

		if (sysctl_change_parse(&change, end + 1))
			sysctls_note(sysctls, &change);
	}
	sysctls_drop_if_stale(sysctls);
}

void sysctls_free(struct sysctls *sysctls)
{
	free(sysctls->changes);
}

void sysctls_preserve(struct sysctls *sysctls, const char *path, int64_t value)
{
	struct sysctl_change change = {.original = sysctl_read(path), .value = value};

	snprintf(change.path, sizeof(change.path), "%s", path);
	if (change.original != SYSCTL_ABSENT && change.original != value)
		sysctls_note(sysctls, &change);
}

int sysctls_change(struct sysctls *sysctls, const char *path, int64_t value)
{
	sysctls_preserve(sysctls, path, value);
	sysctls_store(sysctls);
	return sysctl_write(path, value);
}

void sysctls_restore(struct sysctls *sysctls, const char *path)
{
	const size_t count = sysctls->count;

	for (size_t i = count; i-- > 0;) {
		const struct sysctl_change change = sysctls->changes[i];

		if (path != NULL && strcmp(change.path, path) != 0)
			continue;
		sysctls_forget(sysctls, i);
		if (sysctl_read(change.path) != change.value)
			continue;

		const int error = sysctl_write(change.path, change.original);

		if (error == 0)
			reporter_say(sysctls->reporter, EVENT_INFO, "sysctl",
				     "restored %s to %" PRId64, sysctl_name(change.path).text,
				     change.original);
		else
			reporter_say(sysctls->reporter, EVENT_WARNING, "sysctl",
				     "cannot restore %s to %" PRId64 ": %s",
				     sysctl_name(change.path).text, change.original,
				     strerror(error));
	}
	if (sysctls->count != count)
		sysctls_store(sysctls);
}

void sysctls_abandon(struct sysctls *sysctls)
{
	if (sysctls->count == 0)
		return;
	for (size_t i = 0; i < sysctls->count; i++) {
		const struct sysctl_change *change = &sysctls->changes[i];

		if (sysctl_read(change->path) == change->value)
			reporter_say(
				sysctls->reporter, EVENT_INFO, "sysctl",
				"kernel-setup no leaves %s=%" PRId64 " to you; it was %" PRId64,
				sysctl_name(change->path).text, change->value, change->original);
	}
	sysctls->count = 0;
	sysctls_store(sysctls);
}
