/* Marks system calls that can block the main thread, so that a second thread can send hellos. */
#ifndef LIB_BLOCKING_H
#define LIB_BLOCKING_H

/* Between these two, the caller touches nothing but the call's own arguments. They keep errno. */
void blocking_begin(void);
void blocking_end(void);

/* For the second thread. Runs `work` if the main one is in such a call, and holds it meanwhile. */
void blocking_meanwhile(void (*work)(void *context), void *context);

#endif
