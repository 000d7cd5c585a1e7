/* The config that is in force, and the reading of a new one. */
#include "daemon/settings.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "daemon/privileges.h"

static bool same_text(const char *a, const char *b)
{
	return a == NULL || b == NULL ? a == b : strcmp(a, b) == 0;
}

static bool same_file(const struct stat *a, const struct stat *b)
{
	return a->st_dev == b->st_dev && a->st_ino == b->st_ino &&
	       a->st_ctim.tv_sec == b->st_ctim.tv_sec && a->st_ctim.tv_nsec == b->st_ctim.tv_nsec;
}

/*
 * After dropping privileges we cannot read a key file that is for root only. If it is unchanged,
 * keep the keys that we have. If it has changed, fail, because a key may have been revoked.
 */
static bool load_keys(struct new_settings *fresh)
{
	const struct settings *settings = fresh->running;
	const char *file = fresh->config.key_file;

	if (file != NULL && stat(file, &fresh->key_status) == 0 &&
	    same_file(&fresh->key_status, &settings->key_status) && eaccess(file, R_OK) != 0) {
		fresh->config.router.keyring = settings->config.router.keyring;
		return true;
	}
	return config_load_keys(&fresh->config, fresh->diagnostics);
}

bool settings_load(struct settings *settings, struct diagnostics *diagnostics)
{
	struct new_settings fresh = {settings, .diagnostics = diagnostics};

	if (!config_read(&fresh.config, settings->path, diagnostics))
		return false;

	const bool loaded = load_keys(&fresh);

	settings->config = fresh.config;
	settings->key_status = fresh.key_status;
	return loaded;
}

static void keep_text(char **wanted, const char *running)
{
	free(*wanted);
	*wanted = running != NULL ? xstrdup(running) : NULL;
}

/* Puts back the settings that cannot change live, so that `show config` shows what is in force. */
static void keep_what_cannot_change(const struct settings *settings, struct new_settings *fresh,
				    const char *socket_path, struct diagnostics *diagnostics)
{
	struct config *config = &fresh->config;
	const struct location where = {.file = settings->path};
	const struct config *running = &settings->config;
	const uint32_t id = running->router.router_id;

	if (config->router.router_id != 0 ? config->router.router_id != id : !settings->id_derived)
		diagnostics_warn(diagnostics, where,
				 "router-id cannot change live; it stays %s until a restart",
				 router_id_text(id).text);
	config->router.router_id = id;

	if (config->uplinks.mark_mask != running->uplinks.mark_mask && running->uplinks.count > 0) {
		diagnostics_warn(diagnostics, where,
				 "uplink-mark cannot change live, as open connections hold it; "
				 "restart to apply it");
		config->uplinks.mark_mask = running->uplinks.mark_mask;
	}
	if (!same_text(config->user, running->user)) {
		diagnostics_warn(diagnostics, where,
				 "user cannot change live; restart to apply it");
		keep_text(&config->user, running->user);
	}
	if (!same_text(config->control_group, running->control_group) &&
	    lchown(socket_path, (uid_t)-1, fresh->control_gid) != 0) {
		diagnostics_warn(diagnostics, where,
				 "control-group cannot change live (%s); restart to apply it",
				 strerror(errno));
		keep_text(&config->control_group, running->control_group);
	}
	if (running->kernel_setup && !config->kernel_setup)
		diagnostics_warn(diagnostics, where,
				 "kernel-setup no leaves forwarding and hashing as they are, also "
				 "at exit; the log names the sysctls to set at boot from now on");
}

struct config settings_replace(struct settings *settings, struct new_settings *fresh,
			       const char *socket_path, struct diagnostics *diagnostics)
{
	const struct config old = settings->config;

	keep_what_cannot_change(settings, fresh, socket_path, diagnostics);
	settings->config = fresh->config;
	settings->key_status = fresh->key_status;
	settings->reloads++;
	free(settings->text);
	settings->text = NULL;
	return old;
}

static void read_files(void *argument)
{
	struct new_settings *fresh = argument;
	const char *path = fresh->running->path;

	if (!config_read(&fresh->config, path, fresh->diagnostics))
		return;
	fresh->valid = load_keys(fresh) && account_find_group(&fresh->control_gid, &fresh->config,
							      path, getegid(), fresh->diagnostics);
	if (fresh->valid)
		account_check(&fresh->config, path, fresh->diagnostics);
	else
		config_free(&fresh->config);
}

bool settings_read(const struct settings *settings, struct loop *loop, struct new_settings *fresh,
		   struct diagnostics *diagnostics)
{
	*fresh = (struct new_settings){settings, .diagnostics = diagnostics};
	loop_run_in_thread(loop, read_files, fresh);
	return fresh->valid;
}

static void print_config(void *argument)
{
	struct settings *settings = argument;
	struct config config = settings->config;
	size_t size;
	FILE *out = open_memstream(&settings->text, &size);

	if (out == NULL)
		abort();
	/* A derived id is left out, because the text may be copied to another router. */
	if (settings->id_derived)
		config.router.router_id = 0;
	config_print(&config, out);
	fclose(out);
}

/* One copy serves every client, because it can be megabytes long. */
const char *settings_text(struct settings *settings, struct loop *loop)
{
	if (settings->text == NULL)
		loop_run_in_thread(loop, print_config, settings);
	return settings->text;
}
