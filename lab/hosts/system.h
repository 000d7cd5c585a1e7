/*
 * Namespaces, processes and files. Whatever the lab makes lives in a sandbox that the kernel takes
 * down when its first process ends, so on any error these helpers simply print and exit.
 */
#ifndef LAB_HOSTS_SYSTEM_H
#define LAB_HOSTS_SYSTEM_H

#include <stdbool.h>
#include <stdio.h>
#include <sys/types.h>

#include "lib/clock.h"
#include "lib/phrase.h"

/* Inside the sandbox. Each router has a folder here, named by its number. */
#define LAB_DIRECTORY "/run/lab"

void sleep_until(uint64_t time_us);
/* Rewrites one line of standard error, if that is a terminal. "%s" with "" clears it. */
PRINTF_LIKE(1, 2) void progress(const char *format, ...);

/* Makes PATH start with this program's folder, and reach those where daemons are installed. */
void path_extend(void);
/* Exits, naming the Debian package, if the program is not on PATH. */
void path_require(const char *program, const char *package);

/*
 * Runs `body` as process 1 of new process, mount and network namespaces, with an empty /run, and
 * as root of a new user namespace if need be. It is killed when the caller ends.
 */
pid_t sandbox_start(void (*body)(void *context), void *context);
/* Called inside the sandbox: makes it outlive the caller, and detaches from the terminal. */
void sandbox_detach(void);

/* A network namespace is a descriptor. NETNS_HOME is the sandbox's own. */
#define NETNS_HOME (-1)
int netns_create(void);
void netns_enter(int netns);
int netns_socket(int netns, int domain, int type, int protocol);
/* Opens /proc/net/NAME as that namespace sees it. */
FILE *netns_open(int netns, const char *name);
/* Writes /proc/sys/net/NAME in the current namespace. False if this kernel lacks it. */
bool sysctl_write(const char *name, const char *value);

/* Gives the caller mounts of its own: /sys for its network, and `directory` as /run/mindelay. */
void mounts_isolate(const char *directory);
void mount_bind(const char *source, const char *target);

/* Zeroed memory that the processes forked afterwards have in common. munmap() it. */
void *memory_shared(size_t size);
/* As fork(), but the child is in `netns` and appends its output to `log`. */
pid_t process_fork(int netns, const char *log);
/* Asks the kernel for precise wake-ups, as far as that needs no privileges. */
void process_be_punctual(void);
_Noreturn void process_exec(const char *const *argv);
/* The exit status, or 128 plus the signal. */
int process_wait(pid_t pid);

/* A nameless file, for commands to batch_run() or a program's output. */
FILE *scratch_open(void);
/* Gives the lines to `ip` or `tc` in a namespace, and closes the file. No shell is involved. */
void batch_run(FILE *commands, const char *program, int netns);

FILE *file_create(const char *path);
void file_close(FILE *file);
/* Copies the end of a log to standard error. */
void file_print_tail(const char *path);

#endif
