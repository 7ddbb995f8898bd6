#include "rp_store.h"

#include <string.h>

#include "rp_bytes.h"
#include "rp_error.h"
#include "rp_port.h"

#define MAGIC UINT32_C(0x525053) /* "RPS" */
#define KIND_AT 3
#define GENERATION_AT 4
#define SIZE_AT 8
#define PADDING 0xa5 /* neither erased flash nor the zeros that Coffee takes for the end of a file */
#define RUN_SIZE (4 * RP_BLOCK_SIZE)

static size_t padded(size_t size)
{
    return (size + RP_BLOCK_SIZE - 1) / RP_BLOCK_SIZE * RP_BLOCK_SIZE;
}

static bool read_record(uint8_t slot, rp_record_t *record)
{
    uint8_t block[RP_BLOCK_SIZE];
    if (!rp_port_flash_read(slot, 0, block, sizeof block) || rp_get(block, 3) != MAGIC) {
        return false;
    }
    record->slot = slot;
    record->kind = block[KIND_AT];
    record->generation = rp_get(block + GENERATION_AT, 4);
    record->size = (uint16_t)rp_get(block + SIZE_AT, 2);
    if (record->size > RP_BLOB_MAX_SIZE) {
        return false;
    }
    uint32_t crc = 0;
    size_t end = RP_BLOCK_SIZE + padded(record->size) + (record->kind == RP_RECORD_KEYED ? RP_KEYS_SIZE : 0);
    for (size_t at = 0; at < end; at += RP_BLOCK_SIZE) {
        crc = rp_crc32(crc, block, sizeof block);
        if (!rp_port_flash_read(slot, at + RP_BLOCK_SIZE, block, sizeof block)) {
            return false;
        }
    }
    return rp_get(block, RP_CRC_SIZE) == crc;
}

static bool read_config(uint8_t slot, rp_record_t *record)
{
    return read_record(slot, record) && record->kind < RP_RECORD_TRIAL;
}

rp_record_t rp_store_find(void)
{
    rp_record_t first, second = { 0, 0, 1, 0 }, other;
    bool has_second = read_config(1, &other);
    if (has_second) {
        second = other;
    }
    /* The difference, unlike a comparison, survives the counter's wrap. */
    if (read_config(0, &first) && (!has_second || first.generation - second.generation <= INT32_MAX)) {
        return first;
    }
    return second;
}

bool rp_store_read(const rp_record_t *record, size_t offset, uint8_t *data, size_t size)
{
    return rp_port_flash_read(record->slot, RP_BLOCK_SIZE + offset, data, size);
}

typedef struct {
    uint8_t slot;
    size_t at;
    uint32_t crc;
} writer_t;

static bool append(writer_t *writer, const uint8_t *data, size_t size)
{
    uint8_t block[RP_BLOCK_SIZE];
    for (size_t at = 0; at < size; at += sizeof block, writer->at += sizeof block) {
        memset(block, PADDING, sizeof block);
        memcpy(block, data + at, size - at < sizeof block ? size - at : sizeof block);
        writer->crc = rp_crc32(writer->crc, block, sizeof block);
        if (!rp_port_flash_write(writer->slot, writer->at, block)) {
            return false;
        }
    }
    return true;
}

/* Copies the held blob. It reads only between runs of blocks, since a read makes a port write what it has
 * gathered. A blob that was misread must not be sealed, so its own CRC is checked. */
static bool append_held(writer_t *writer, const rp_record_t *held)
{
    uint8_t run[RUN_SIZE];
    uint32_t crc = 0, stated_crc = 0;
    bool copied = true;
    for (size_t at = 0; copied && at < held->size;) {
        size_t size = RUN_SIZE - writer->at % RUN_SIZE;
        size = size < held->size - at ? size : held->size - at;
        copied = rp_store_read(held, at, run, size);
        for (size_t i = 0; copied && i < size; i++, at++) {
            if (at + RP_CRC_SIZE < held->size) {
                crc = rp_crc32(crc, run + i, 1);
            } else {
                stated_crc = stated_crc << 8 | run[i];
            }
        }
        copied = copied && append(writer, run, size);
    }
    return copied && crc == stated_crc;
}

/* Without a `blob`, the record gets that of `held`. */
static int write_record(rp_record_t record, const rp_record_t *held, const uint8_t *blob, const uint8_t *keys)
{
    writer_t writer = { !held->slot, 0, 0 };
    rp_record_t found;
    uint8_t fields[SIZE_AT + 2];
    rp_put(rp_put(rp_put(rp_put(fields, 3, MAGIC), 1, record.kind), 4, record.generation), 2, record.size);

    bool written = rp_port_flash_erase(writer.slot) && append(&writer, fields, sizeof fields) &&
                   (RELAYPLAN_AIR && !blob ? append_held(&writer, held) : append(&writer, blob, record.size)) &&
                   append(&writer, keys, keys ? RP_KEYS_SIZE : 0);
    rp_put(fields, RP_CRC_SIZE, writer.crc);
    written = written && append(&writer, fields, RP_CRC_SIZE);

    /* Worn flash takes a write without complaint, so only reading it back tells. */
    written = written && read_record(writer.slot, &found);
    return written && found.generation == record.generation && found.kind == record.kind ? RP_OK : RP_E_FLASH;
}

int rp_store_write(const uint8_t *blob, size_t size, const uint8_t *keys)
{
    rp_record_t held = rp_store_find();
    rp_record_t record = { held.generation + 1, (uint16_t)size, 0, keys ? RP_RECORD_KEYED : RP_RECORD_PLAIN };
    return write_record(record, &held, blob, keys);
}

/* Erased flash has one value throughout, and an erased file has no bytes. */
static bool is_erased(uint8_t slot)
{
    uint8_t block[RP_BLOCK_SIZE];
    for (size_t at = 0; at < RP_SLOT_SIZE; at += sizeof block) {
        if (rp_port_flash_read(slot, at, block, sizeof block) && memcmp(block, block + 1, sizeof block - 1) != 0) {
            return false;
        }
    }
    return true;
}

int rp_store_erase_spare(void)
{
    uint8_t slot = !rp_store_find().slot;
    return is_erased(slot) || (rp_port_flash_erase(slot) && is_erased(slot)) ? RP_OK : RP_E_FLASH;
}

#if RELAYPLAN_AIR
bool rp_store_read_keys(const rp_record_t *record, uint8_t keys[RP_KEYS_SIZE])
{
    return record->kind == RP_RECORD_KEYED && rp_store_read(record, padded(record->size), keys, RP_KEYS_SIZE);
}

int rp_store_write_keys(const uint8_t keys[RP_KEYS_SIZE])
{
    return rp_store_write(NULL, rp_store_find().size, keys);
}

int rp_store_write_trial(const uint8_t *blob, size_t size, uint32_t trial_s)
{
    const rp_record_t held = rp_store_find(), record = { trial_s, (uint16_t)size, 0, RP_RECORD_TRIAL };
    return write_record(record, &held, blob, NULL);
}

rp_record_t rp_store_take_trial(uint8_t blob[RP_BLOB_MAX_SIZE])
{
    rp_record_t trial = { 0, 0, 0, 0 };
    if (!read_record(!rp_store_find().slot, &trial) || trial.kind != RP_RECORD_TRIAL ||
        !rp_store_read(&trial, 0, blob, trial.size) || rp_store_erase_spare() != RP_OK) {
        trial.size = 0;
    }
    return trial;
}
#endif
