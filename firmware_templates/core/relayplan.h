/* What an application may ask of relayplan. The config is loaded at boot and is constant until the next. */
#ifndef RELAYPLAN_H
#define RELAYPLAN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#ifndef RELAYPLAN_MAX_NEIGHBORS
#define RELAYPLAN_MAX_NEIGHBORS 16
#endif
#if RELAYPLAN_MAX_NEIGHBORS < 1 || RELAYPLAN_MAX_NEIGHBORS > 255
#error "RELAYPLAN_MAX_NEIGHBORS must be from 1 to 255"
#endif

#define RELAYPLAN_MAX_ID_SIZE 32
#define RELAYPLAN_EUI_SIZE 8
#define RELAYPLAN_TREES 2

enum { RELAYPLAN_SENSOR, RELAYPLAN_GATEWAY, RELAYPLAN_RELAY };
enum { RELAYPLAN_SENDS_TO = 1, RELAYPLAN_HEARS = 2 };

typedef struct {
    uint16_t address;
    uint8_t direction; /* RELAYPLAN_SENDS_TO, RELAYPLAN_HEARS or both */
} relayplan_neighbor_t;

typedef struct {
    uint32_t network_id;
    uint32_t plan_id;
    uint16_t address;
    uint16_t pan_id;
    uint8_t role;
    uint8_t channel;
    int8_t tx_power_dbm;
    bool filter_frames;
    uint8_t neighbor_count;
    uint8_t next_hop_count; /* 0 on a gateway, and where the site has none */
    uint8_t closer_count;   /* this many next hops are nearer to a gateway, and cannot form a loop */
    char id[RELAYPLAN_MAX_ID_SIZE + 1];                      /* UTF-8 */
    relayplan_neighbor_t neighbors[RELAYPLAN_MAX_NEIGHBORS]; /* by rising address */
    uint16_t next_hops[RELAYPLAN_MAX_NEIGHBORS];             /* addresses, best first */
    uint16_t routes[RELAYPLAN_TREES];                        /* see relayplan_route */
    uint8_t first_tree;                                      /* the one with this mote's shorter path */
    uint8_t spare_bits[(RELAYPLAN_MAX_NEIGHBORS + 7) / 8];   /* see relayplan_is_spare */
} relayplan_config_t;

/* The config in use, or NULL on a blank mote. */
const relayplan_config_t *relayplan_config(void);

/* The table's entry for a node, or NULL if it has none. */
const relayplan_neighbor_t *relayplan_neighbor(uint16_t address);

/* Whether this is a spare neighbour: one in the table whose link the plan does not count on. */
bool relayplan_is_spare(uint16_t address);

/* The next hop toward a gateway in tree 0 or 1. It is 0 on a gateway, without routes, and past the last tree.
 *
 * A packet carries the number of its tree, and starts in its source's `first_tree`. A mote whose next hop does
 * not acknowledge it moves it to the other tree and marks it, or drops it if it is marked already. One-way
 * links have no acknowledgements, so there the source sends a copy in each tree, and no mote moves one.
 * Either way no packet loops, and no single failure stops one. */
uint16_t relayplan_route(uint8_t tree);

/* The 64-bit address that the node with this short address uses on the air. False on a blank mote. */
bool relayplan_long_address(uint16_t address, uint8_t long_address[RELAYPLAN_EUI_SIZE]);

/* The short address behind a link-layer address of 2 or 8 bytes, or 0 if it is not of this network. */
uint16_t relayplan_short_address(const uint8_t *link_address, size_t size);

#ifdef __cplusplus
}
#endif

#endif /* RELAYPLAN_H */
