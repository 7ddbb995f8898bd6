/* Stores every size of blob through the RIOT port, on a stand-in for a SAM R21's flash. */
#include <assert.h>
#include <stdio.h>
#include <string.h>

#include "periph/flashpage.h"
#include "rp_bytes.h"
#include "rp_error.h"
#include "rp_port.h"

#define MAX_ROWS 64

static uint8_t *rows[MAX_ROWS];
static unsigned writes[MAX_ROWS], most_writes;

unsigned flashpage_page(const void *address)
{
    uint8_t *row = (uint8_t *)((uintptr_t)address / FLASHPAGE_SIZE * FLASHPAGE_SIZE);
    unsigned page = 0;
    while (rows[page] && rows[page] != row) {
        page++;
    }
    rows[page] = row;
    return page;
}

void flashpage_erase(unsigned page)
{
    memset(rows[page], 0xff, FLASHPAGE_SIZE);
    writes[page] = 0;
}

void flashpage_write(void *address, const void *data, size_t size)
{
    unsigned page = flashpage_page(address);
    assert((uintptr_t)address % 64 + size <= 64); /* one write of the chip's */
    for (size_t i = 0; i < size; i++) {
        ((uint8_t *)address)[i] &= ((const uint8_t *)data)[i];
    }
    writes[page]++;
    most_writes = writes[page] > most_writes ? writes[page] : most_writes;
}

int main(void)
{
    uint8_t blob[RP_BLOB_MAX_SIZE], stored[RP_BLOB_MAX_SIZE];
    const uint8_t keys[RP_KEYS_SIZE] = { 1 };
    for (size_t size = 0; size <= sizeof blob; size++) {
        for (size_t i = 0; i < size; i++) {
            blob[i] = (uint8_t)(i + size);
        }
        if (size >= RP_CRC_SIZE) {
            rp_put(blob + size - RP_CRC_SIZE, RP_CRC_SIZE, rp_crc32(0, blob, size - RP_CRC_SIZE));
        }
        int result = rp_store_write(blob, size, NULL);
        if (result == RP_OK && size >= RP_CRC_SIZE) { /* which copies the blob from one slot to the other */
            result = rp_store_write_keys(keys);
        }
        rp_record_t record = rp_store_find();
        bool is_read = rp_store_read(&record, 0, stored, size);
        assert(result == RP_OK && is_read && record.size == size && memcmp(blob, stored, size) == 0);
    }
    printf("%u\n", most_writes);
    return 0;
}
