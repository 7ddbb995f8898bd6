/* Two flash slots. A write goes to the one not in use and counts only once it is sealed. */
#ifndef RP_STORE_H
#define RP_STORE_H

#include "rp_blob.h"

#define RP_BLOCK_SIZE 16 /* the largest write unit of the flash that ports use */

/* 1 builds in keys and requests over the air, for which the port must define rp_port_hmac. */
#ifndef RELAYPLAN_AIR
#define RELAYPLAN_AIR 0
#endif

#define RP_KEYS_SIZE (3 * RP_BLOCK_SIZE)

/* A head, the blob padded to whole blocks, the keys, and a seal. */
#define RP_SLOT_SIZE \
    (RP_KEYS_SIZE + RP_BLOCK_SIZE * (2 + (RP_BLOB_MAX_SIZE + RP_BLOCK_SIZE - 1) / RP_BLOCK_SIZE))

enum { RP_RECORD_PLAIN = 1, RP_RECORD_KEYED, RP_RECORD_TRIAL };

typedef struct {
    uint32_t generation; /* or the seconds that a trial lasts */
    uint16_t size; /* of the blob; 0 if there is none */
    uint8_t slot;
    uint8_t kind;
} rp_record_t;

/* The newest sealed record that is no trial, as the flash is now. */
rp_record_t rp_store_find(void);

/* Reads part of a record's blob. False if the flash failed. */
bool rp_store_read(const rp_record_t *record, size_t offset, uint8_t *data, size_t size);

/* Makes `blob` the newest record, with these keys or none. Returns RP_OK or RP_E_FLASH, as those below do. */
int rp_store_write(const uint8_t *blob, size_t size, const uint8_t *keys);

/* Erases the slot that is not in use. */
int rp_store_erase_spare(void);

#if RELAYPLAN_AIR
/* False if the record has none. */
bool rp_store_read_keys(const rp_record_t *record, uint8_t keys[RP_KEYS_SIZE]);

/* Gives the stored blob these keys. */
int rp_store_write_keys(const uint8_t keys[RP_KEYS_SIZE]);

/* Leaves a blob in the slot that is not in use, until the next write. */
int rp_store_write_trial(const uint8_t *blob, size_t size, uint32_t trial_s);

/* Moves that blob out of the flash. The size is 0 if there is none, or if the flash will not let go of it. */
rp_record_t rp_store_take_trial(uint8_t blob[RP_BLOB_MAX_SIZE]);
#endif

#endif /* RP_STORE_H */
