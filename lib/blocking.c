/* Marks system calls that can block the main thread, so that a second thread can send hellos. */
#include "lib/blocking.h"

#include <errno.h>
#include <pthread.h>
#include <stdbool.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static bool blocked;

static void blocked_set(bool value)
{
	const int error = errno;

	pthread_mutex_lock(&lock);
	blocked = value;
	pthread_mutex_unlock(&lock);
	errno = error;
}

void blocking_begin(void)
{
	blocked_set(true);
}

void blocking_end(void)
{
	blocked_set(false);
}

void blocking_meanwhile(void (*work)(void *context), void *context)
{
	pthread_mutex_lock(&lock);
	if (blocked)
		work(context);
	pthread_mutex_unlock(&lock);
}
