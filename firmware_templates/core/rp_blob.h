/* The decoder of config blobs. */
#ifndef RP_BLOB_H
#define RP_BLOB_H

#include "relayplan.h"

/* It changes only when a key changes its meaning. Exported headers know the first core, which reads no
 * optional key, by its macro RP_BLOB_VERSION, so that name must stay unused. */
#define RP_BLOB_MAJOR 1

/* The longest blob: its keys and single values, with room for more, then for each neighbour a table entry
 * and a next hop or a spare. */
#define RP_BLOB_MAX_SIZE (224 + 8 * RELAYPLAN_MAX_NEIGHBORS)

/* Returns RP_OK or an error, after which `config` holds nothing of use. Any input is safe. */
int rp_blob_decode(const uint8_t *blob, size_t size, relayplan_config_t *config);

/* The table's entry for a node, or NULL. */
const relayplan_neighbor_t *rp_config_find(const relayplan_config_t *config, uint16_t address);

#endif /* RP_BLOB_H */
