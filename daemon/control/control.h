/* What the commands of the control socket may read and change. */
#ifndef DAEMON_CONTROL_CONTROL_H
#define DAEMON_CONTROL_CONTROL_H

#include "daemon/interface.h"
#include "daemon/settings.h"
#include "daemon/view.h"

struct control {
	struct daemon_view view;
	struct log *log;
	struct loop *loop;
	struct settings *settings;     /* which keep the text for `show config` */
	struct interfaces *interfaces; /* for `drain` */

	bool (*reload)(void *context, struct diagnostics *diagnostics);
	void (*examine)(void *context); /* brings the findings up to date */
	void *context;
};

#endif
