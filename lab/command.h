/* The commands. Each returns the exit status. */
#ifndef LAB_COMMAND_H
#define LAB_COMMAND_H

#include <jansson.h>

#include "lab/options.h"

/* --- run.c */

int command_run(const struct options *options);
/* Measures in a sandbox of its own, so that several can run at once. */
struct run *run_start(struct lab *lab, const struct options *options);
/* Returns once the lab is fully removed. NULL, after an error message, if it failed. */
json_t *run_finish(struct run *run);
/* Prints a measurement as the options ask. */
void result_print(json_t *result, const struct options *options);

/* --- demo.c */

int command_demo(const struct options *options);

/* --- supervisor.c */

int command_up(const struct options *options);

/* --- client.c */

int command_status(const struct options *options);
int command_exec(const struct options *options);
int command_link(const struct options *options);
int command_router(const struct options *options);
int command_load(const struct options *options);
int command_down(const struct options *options);

#endif
