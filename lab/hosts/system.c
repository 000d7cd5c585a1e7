/* Namespaces, processes and files. */
#include "lab/hosts/system.h"

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <sched.h>
#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

/* Process 1 moves between namespaces, so its own is kept open under a known number. */
#define HOME_FD 200
#define STACK_BYTES ((size_t)8 << 20)
#define TAIL_BYTES 1500
/* From Linux 6.12, a process with a short time slice goes ahead of others when it wakes. */
#define SLICE_NS 100000

void sleep_until(uint64_t time_us)
{
	struct timespec until = {(time_t)(time_us / SECOND_US), (long)(time_us % SECOND_US) * 1000};

	clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL);
}

void progress(const char *format, ...)
{
	char line[80];
	va_list arguments;

	if (!isatty(STDERR_FILENO))
		return;
	va_start(arguments, format);
	vsnprintf(line, sizeof(line), format, arguments);
	va_end(arguments);
	/* The cursor is left at the start, so that an error overwrites the line. */
	fprintf(stderr, "\033[K%s\r", line);
}

void path_extend(void)
{
	char *self = realpath("/proc/self/exe", NULL);
	const char *old = getenv("PATH");
	char *path;

	if (!self)
		err(1, "cannot find this program");
	*strrchr(self, '/') = '\0';
	if (asprintf(&path, "%s:%s/../sbin:%s:/usr/local/sbin:/usr/sbin:/sbin:/usr/lib/frr", self,
		     self, old ? old : "/usr/bin:/bin") < 0)
		err(1, "PATH");
	setenv("PATH", path, 1);
	free(path);
	free(self);
}

void path_require(const char *program, const char *package)
{
	const char *folder = getenv("PATH");

	while (folder && *folder) {
		size_t length = strcspn(folder, ":");
		char path[PATH_MAX];

		snprintf(path, sizeof(path), "%.*s/%s", (int)length, folder, program);
		if (access(path, X_OK) == 0)
			return;
		folder += length + (folder[length] == ':');
	}
	errx(1, "cannot find %s; install the package %s", program, package);
}

static bool file_write(const char *path, const char *text)
{
	int fd = open(path, O_WRONLY | O_CLOEXEC);

	if (fd < 0 && errno == ENOENT)
		return false;
	if (fd < 0 || write(fd, text, strlen(text)) < 0)
		err(1, "cannot write %s", path);
	close(fd);
	return true;
}

static void mount_new(const char *type, const char *target, const char *options)
{
	if (mount(type, target, type, MS_NOSUID | MS_NODEV | MS_NOEXEC, options) < 0)
		err(1, "cannot mount a private %s", target);
}

struct sandbox {
	void (*body)(void *context);
	void *context;
	bool new_user;
	uid_t uid;
	gid_t gid;
};

static int sandbox_main(void *argument)
{
	const struct sandbox *sandbox = argument;
	struct rlimit files;

	prctl(PR_SET_PDEATHSIG, SIGKILL);
	/*
	 * A separate process group keeps Ctrl-C from the daemons, whose exit would look like a
	 * failure.
	 */
	setpgid(0, 0);
	signal(SIGTTOU, SIG_IGN);
	if (sandbox->new_user) {
		file_write("/proc/self/setgroups", "deny");
		file_write("/proc/self/uid_map", text_format("0 %u 1", sandbox->uid).text);
		file_write("/proc/self/gid_map", text_format("0 %u 1", sandbox->gid).text);
	}
	if (mount(NULL, "/", NULL, MS_REC | MS_SLAVE, NULL) < 0)
		err(1, "cannot make mounts private; run as root, or allow user namespaces");
	mount_new("proc", "/proc", NULL);
	mount_new("tmpfs", "/run", "mode=755");
	umask(022);
	if (mkdir(LAB_DIRECTORY, 0755) < 0 || mkdir("/run/mindelay", 0755) < 0)
		err(1, "cannot make folders in /run");

	getrlimit(RLIMIT_NOFILE, &files);
	files.rlim_cur = files.rlim_max;
	setrlimit(RLIMIT_NOFILE, &files);
	int home = open("/proc/self/ns/net", O_RDONLY | O_CLOEXEC);
	int null = open("/dev/null", O_RDWR | O_CLOEXEC);
	if (home < 0 || null < 0 || dup3(home, HOME_FD, O_CLOEXEC) < 0)
		err(1, "cannot set up the sandbox");
	dup2(null, STDIN_FILENO);
	dup2(null, STDOUT_FILENO);
	close(null);
	close(home);

	sandbox->body(sandbox->context);
	_exit(0);
}

pid_t sandbox_start(void (*body)(void *context), void *context)
{
	const int flags = CLONE_NEWPID | CLONE_NEWNS | CLONE_NEWNET | SIGCHLD;
	struct sandbox sandbox = {body, context, false, geteuid(), getegid()};
	char *stack = xcalloc(1, STACK_BYTES);

	fflush(NULL);
	pid_t pid = clone(sandbox_main, stack + STACK_BYTES, flags, &sandbox);
	if (pid < 0 && errno == EPERM) {
		sandbox.new_user = true;
		pid = clone(sandbox_main, stack + STACK_BYTES, flags | CLONE_NEWUSER, &sandbox);
	}
	if (pid < 0)
		errx(1, "cannot create namespaces (%s); run as root, or allow user namespaces",
		     strerror(errno));
	free(stack);
	return pid;
}

void sandbox_detach(void)
{
	prctl(PR_SET_PDEATHSIG, 0);
	dup2(STDOUT_FILENO, STDERR_FILENO);
	if (chdir("/") < 0)
		err(1, "/");
}

int netns_create(void)
{
	if (unshare(CLONE_NEWNET) < 0)
		err(1, "cannot create a network namespace");
	int netns = open("/proc/self/ns/net", O_RDONLY | O_CLOEXEC);
	if (netns < 0)
		err(1, "cannot open a network namespace");
	netns_enter(NETNS_HOME);
	return netns;
}

void netns_enter(int netns)
{
	if (setns(netns == NETNS_HOME ? HOME_FD : netns, CLONE_NEWNET) < 0)
		err(1, "cannot enter a network namespace");
}

int netns_socket(int netns, int domain, int type, int protocol)
{
	netns_enter(netns);
	int fd = socket(domain, type | SOCK_CLOEXEC, protocol);
	if (fd < 0)
		err(1, "cannot open a socket");
	netns_enter(NETNS_HOME);
	return fd;
}

FILE *netns_open(int netns, const char *name)
{
	netns_enter(netns);
	FILE *file = fopen(text_format("/proc/self/net/%s", name).text, "re");
	if (!file)
		err(1, "cannot read /proc/net/%s", name);
	netns_enter(NETNS_HOME);
	return file;
}

bool sysctl_write(const char *name, const char *value)
{
	return file_write(text_format("/proc/sys/net/%s", name).text, value);
}

void mounts_isolate(const char *directory)
{
	if (unshare(CLONE_NEWNS) < 0)
		err(1, "cannot create a mount namespace");
	mount_bind(directory, "/run/mindelay");
	/* A container may refuse this. Only tools that read /sys/class/net then see less. */
	mount("sysfs", "/sys", "sysfs", MS_NOSUID | MS_NODEV | MS_NOEXEC, NULL);
}

void mount_bind(const char *source, const char *target)
{
	if (mount(source, target, NULL, MS_BIND, NULL) < 0)
		err(1, "cannot mount %s on %s", source, target);
}

void *memory_shared(size_t size)
{
	void *memory = mmap(NULL, max_u64(size, 1), PROT_READ | PROT_WRITE,
			    MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	if (memory == MAP_FAILED)
		err(1, "cannot share memory");
	return memory;
}

pid_t process_fork(int netns, const char *log)
{
	pid_t pid = fork();

	if (pid < 0)
		err(1, "cannot start a process");
	if (pid > 0)
		return pid;
	netns_enter(netns);
	if (log) {
		int fd = open(log, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0644);

		if (fd < 0)
			err(1, "cannot write %s", log);
		dup2(fd, STDOUT_FILENO);
		dup2(fd, STDERR_FILENO);
		close(fd);
	}
	return 0;
}

void process_be_punctual(void)
{
	/* struct sched_attr, which older C libraries lack. */
	struct {
		uint32_t size, policy;
		uint64_t flags;
		int32_t nice;
		uint32_t priority;
		uint64_t runtime_ns, deadline_ns, period_ns;
	} attributes = {.size = sizeof(attributes),
			.policy = SCHED_OTHER,
			.nice = getpriority(PRIO_PROCESS, 0),
			.runtime_ns = SLICE_NS};

	prctl(PR_SET_TIMERSLACK, 1);
	syscall(SYS_sched_setattr, 0, &attributes, 0);
}

void process_exec(const char *const *argv)
{
	execvp(argv[0], (char *const *)argv);
	int status = errno == ENOENT ? 127 : 126;
	warn("cannot run %s", argv[0]);
	_exit(status);
}

int process_wait(pid_t pid)
{
	int status;

	while (waitpid(pid, &status, 0) < 0)
		if (errno != EINTR)
			err(1, "cannot wait for a process");
	return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

FILE *scratch_open(void)
{
	int fd = memfd_create("scratch", MFD_CLOEXEC);
	FILE *file = fd < 0 ? NULL : fdopen(fd, "w+");

	if (!file)
		err(1, "cannot create a file in memory");
	return file;
}

void batch_run(FILE *commands, const char *program, int netns)
{
	if (ftell(commands) > 0) {
		if (fflush(commands) != 0 || lseek(fileno(commands), 0, SEEK_SET) < 0)
			err(1, "cannot write commands for %s", program);
		pid_t pid = process_fork(netns, NULL);
		if (pid == 0) {
			dup2(fileno(commands), STDIN_FILENO);
			process_exec((const char *[]){
				program, strcmp(program, "nft") == 0 ? "-f" : "-batch", "-", NULL});
		}
		if (process_wait(pid) != 0)
			errx(1,
			     "%s failed; the lab needs a kernel with veth, bridge, tbf and IPv6, "
			     "and with NAT for uplinks",
			     program);
	}
	fclose(commands);
}

FILE *file_create(const char *path)
{
	FILE *file = fopen(path, "we");

	if (!file)
		err(1, "cannot write %s", path);
	return file;
}

void file_close(FILE *file)
{
	if (fclose(file) != 0)
		err(1, "cannot write in %s", LAB_DIRECTORY);
}

void file_print_tail(const char *path)
{
	FILE *file = fopen(path, "re");
	char line[512];

	if (!file)
		return;
	progress("%s", "");
	/* After a seek, the first line is incomplete. */
	bool partial = fseek(file, -TAIL_BYTES, SEEK_END) == 0;
	for (; fgets(line, sizeof(line), file); partial = false)
		if (!partial)
			fprintf(stderr, "  | %s", line);
	fclose(file);
}
