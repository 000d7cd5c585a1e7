/* Reads and changes sysctls under net/, and keeps a journal by which to undo the changes. */
#ifndef KERNEL_SYSCTLS_H
#define KERNEL_SYSCTLS_H

#include "kernel/reporter.h"

#define SYSCTL_PATH_SIZE 80
#define SYSCTL_ABSENT INT64_MIN
#define RP_FILTER_STRICT 1

struct sysctl_change {
	char path[SYSCTL_PATH_SIZE];
	int64_t original;
	int64_t value;
};

struct sysctls {
	const struct reporter *reporter;
	struct sysctl_change *changes;
	size_t count;
};

/* Returned by value, like struct address_text. */
struct sysctl_text {
	char text[SYSCTL_PATH_SIZE];
};

/* Paths are relative to /proc/sys/net, such as ipv4/ip_forward. */
struct sysctl_text sysctl_link_path(const char *family, const char *link, const char *setting);
/* As sysctl(8) spells it. */
struct sysctl_text sysctl_name(const char *path);
int64_t sysctl_read(const char *path);
/* Writes without journaling, for actions such as a flush. Returns 0 or an errno value. */
int sysctl_write(const char *path, int64_t value);

/* Takes over the journal of an earlier process, if it is of this boot. `stored` may be NULL. */
void sysctls_open(struct sysctls *sysctls, const struct reporter *reporter, const char *stored);
void sysctls_free(struct sysctls *sysctls);

/* Journals the change, then makes it. Returns 0 or an errno value. */
int sysctls_change(struct sysctls *sysctls, const char *path, int64_t value);
/* Journals a setting that undoing a later change will reset to `value` as a side effect. */
void sysctls_preserve(struct sysctls *sysctls, const char *path, int64_t value);

/* Undoes the change to `path`, or all if it is NULL, unless the value has been changed since. */
void sysctls_restore(struct sysctls *sysctls, const char *path);
/* Leaves all changes in force for good, and logs them. */
void sysctls_abandon(struct sysctls *sysctls);

#endif
