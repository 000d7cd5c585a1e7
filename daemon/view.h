/* Read-only access to the daemon's parts, for the doctor and for reports. */
#ifndef DAEMON_VIEW_H
#define DAEMON_VIEW_H

struct daemon_view {
	const struct settings *settings;
	const struct router *router;
	const struct kernel *kernel;
	const struct interfaces *interfaces;
	const struct offers *offers;
	const struct uplinks *uplinks;
	const struct monitor *monitor;
	const struct listeners *listeners;
	const struct findings *findings;
};

#endif
