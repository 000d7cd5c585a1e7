/*
 * The conversation on the control socket. A client sends one line, the words of a mindelayctl
 * command. Each line of the answer starts with one of these tags, and the last is OK or FAILED.
 */
#ifndef DAEMON_CONTROL_PROTOCOL_H
#define DAEMON_CONTROL_PROTOCOL_H

#define DEFAULT_SOCKET "/run/mindelay/mindelayd.sock"

#define CONTROL_DATA "data "	   /* a JSON object: the answer, or one item of it */
#define CONTROL_TEXT "text "	   /* a line for standard output */
#define CONTROL_MESSAGE "message " /* a warning or an error */
#define CONTROL_OK "ok"
#define CONTROL_FAILED "failed"

/* Enough for a microsecond in a year, and few enough that 0.1 is printed as 0.1. */
#define JSON_DIGITS 15

/* The size of a key from `mindelayctl keygen`, which needs no daemon. */
#define KEYGEN_BYTES 32

#endif
