/* Installs the fixed split of network/split.h in every FIB, for runs without daemons. */
#ifndef SIM_ENGINE_FIXED_H
#define SIM_ENGINE_FIXED_H

struct world;

/* Leaves out links with no carrier, as the kernel does, so call it again when one returns. */
void fixed_install(struct world *world);

#endif
