/* The state directory: held by one daemon at a time, with files that are replaced atomically. */
#ifndef DAEMON_STORE_H
#define DAEMON_STORE_H

#include "daemon/log.h"
#include "daemon/privileges.h"

#define STORE_STATE "state"
#define STORE_SYSCTLS "sysctls"
#define STORE_ROUTER_ID "router-id"

/* Starts with `directory` -1 and `log` set. */
struct store {
	int directory;
	const char *path;
	struct log *log;
};

/* Makes the directory if need be, locks it, and hands it to the account. */
bool store_open(struct store *store, const char *path, const struct account *account,
		struct diagnostics *diagnostics);
void store_close(struct store *store);

/*
 * A full or broken disk must not stop routing, so these three only log a failure. store_read()
 * returns NULL if there is no file. Otherwise it adds a NUL that `size` leaves out; free() it.
 */
char *store_read(const struct store *store, const char *name, size_t *size);
void store_write(const struct store *store, const char *name, const void *bytes, size_t size,
		 bool durable);
/* Whether the file is gone. */
bool store_remove(const struct store *store, const char *name);

/* In identity.c: the router id stored for this machine. The first call derives it. */
uint32_t identity_router_id(const struct store *store);

#endif
