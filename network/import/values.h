/* The loosely written values of maps: numbers in quotes, speeds in words, kinds of link. */
#ifndef NETWORK_IMPORT_VALUES_H
#define NETWORK_IMPORT_VALUES_H

#include "lib/phrase.h"
#include "network/import/graph.h"

/* A number, also one in quotes; otherwise NAN. */
double loose_number(const json_t *object, const char *field);
/* True, "true" or a number above 0. */
bool loose_flag(const json_t *object, const char *field);
/* A string, or a whole number as one; otherwise empty. */
struct phrase loose_id(const json_t *object, const char *field);

/* In a text such as "2x10GE", "622 Mbps, leased" or "OC-48"; NAN if it names none. */
double speed_in_text(const char *text);
/* What a word such as "wifi", "Ethernet" or "fastd" stands for. */
enum medium medium_of_word(const char *word, enum medium otherwise);
/* Sets a node's coordinates, unless they are not a valid latitude and longitude. */
void node_place(struct graph_node *node, double latitude, double longitude);

#endif
