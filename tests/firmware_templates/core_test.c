/* Usage: core_test BLOB BLOB BLOB. Three nodes of a ring that filters frames, its gateway first. */
#include "ram_port.h"

typedef struct {
    uint8_t bytes[RP_BLOB_MAX_SIZE];
    size_t size;
    uint16_t address;
} blob_t;

static blob_t blobs[3];

static uint16_t boots_as(void)
{
    bytes_until_power_cut = -1;
    rp_boot(&board);
    return relayplan_config() ? relayplan_config()->address : 0;
}

/* `earlier` pushes fill none, one or both slots. With `next` NULL the cut hits an erase command. */
static void cut_power_at_every_byte(int earlier, const blob_t *next)
{
    uint16_t old = earlier ? blobs[earlier - 1].address : 0, wanted = next ? next->address : 0;
    bool done = false;
    long cuts = 0;
    for (; !done; cuts++) {
        start_blank();
        for (int i = 0; i < earlier; i++) {
            CHECK(push(blobs[i].bytes, blobs[i].size));
        }
        bytes_until_power_cut = cuts;
        done = next ? push(next->bytes, next->size) : request('X', board.eui, sizeof board.eui);
        uint16_t now = boots_as();
        CHECK(now == wanted || (now == old && !done));
        CHECK(push(blobs[2].bytes, blobs[2].size) && boots_as() == blobs[2].address);
    }
    CHECK(cuts > RP_SLOT_SIZE);
}

static void flash_rot_falls_back_to_the_older_slot(void)
{
    for (size_t at = 0; at < RP_BLOCK_SIZE + blobs[1].size; at++) {
        start_blank();
        CHECK(push(blobs[0].bytes, blobs[0].size) && push(blobs[1].bytes, blobs[1].size));
        flash[rp_store_find().slot][at] ^= 0x10;
        CHECK(boots_as() == blobs[0].address);
    }
}

static void generation_may_wrap(void)
{
    start_blank();
    CHECK(push(blobs[0].bytes, blobs[0].size));
    uint8_t *slot = flash[rp_store_find().slot];
    size_t seal = RP_BLOCK_SIZE * (1 + (blobs[0].size + RP_BLOCK_SIZE - 1) / RP_BLOCK_SIZE);
    rp_put(slot + 4, 4, UINT32_MAX);
    rp_put(slot + seal, RP_CRC_SIZE, rp_crc32(0, slot, seal));
    for (int i = 0; i < 3; i++) {
        CHECK(push(blobs[i].bytes, blobs[i].size) && boots_as() == blobs[i].address);
        CHECK(rp_store_find().generation == (uint32_t)(i - 1));
    }
}

static void a_repeated_commit_writes_nothing(void)
{
    start_blank();
    CHECK(push(blobs[0].bytes, blobs[0].size));
    bytes_until_power_cut = 0;
    CHECK(push(blobs[0].bytes, blobs[0].size) && boots_as() == blobs[0].address);
}

/* The copy is exactly as long as the blob, so that AddressSanitizer sees a read beyond it. */
static int decode_copy(size_t size, size_t flipped_bit, bool reseal)
{
    relayplan_config_t config;
    uint8_t *copy = malloc(size ? size : 1);
    memcpy(copy, blobs[1].bytes, size);
    if (flipped_bit < size * 8) {
        copy[flipped_bit / 8] ^= (uint8_t)(1 << flipped_bit % 8);
    }
    if (reseal && size >= RP_CRC_SIZE) {
        rp_put(copy + size - RP_CRC_SIZE, RP_CRC_SIZE, rp_crc32(0, copy, size - RP_CRC_SIZE));
    }
    int error = rp_blob_decode(copy, size, &config);
    free(copy);
    return error;
}

static void damaged_blobs_are_refused(void)
{
    CHECK(decode_copy(blobs[1].size, SIZE_MAX, false) == RP_OK);
    for (size_t size = 0; size < blobs[1].size; size++) {
        CHECK(decode_copy(size, SIZE_MAX, true) != RP_OK);
    }
    for (size_t bit = 0; bit < blobs[1].size * 8; bit++) {
        CHECK(decode_copy(blobs[1].size, bit, false) == RP_E_CHECKSUM);
    }
}

static bool passes(const uint8_t *source, size_t size)
{
    const rp_frame_t frame = { source, size, NULL, 0, RP_NO_RSSI };
    return rp_frame_received(&frame);
}

static void the_filter_passes_only_nodes_that_are_heard(void)
{
    uint8_t address[RELAYPLAN_EUI_SIZE];
    start_blank();
    CHECK(passes(board.eui, 8) && !relayplan_long_address(1, address) && !relayplan_neighbor(1));
    CHECK(push(blobs[1].bytes, blobs[1].size) && !relayplan_config());
    CHECK(request('B', NULL, 0) && relayplan_config()->next_hops[0] == blobs[0].address);
    CHECK(relayplan_long_address(blobs[0].address, address) && passes(address, 8) && passes(address + 6, 2));
    CHECK(!passes(board.eui, 8) && !passes(NULL, 0));
    address[5] ^= 1; /* the same short address in another network */
    CHECK(!passes(address, 8));
    relayplan_long_address(blobs[2].address, address); /* in the table, but only sent to */
    CHECK(relayplan_neighbor(blobs[2].address)->direction == RELAYPLAN_SENDS_TO && !passes(address, 8));
    relayplan_long_address(4, address);
    CHECK(relayplan_is_spare(4) && passes(address, 8) && !relayplan_is_spare(1) && !relayplan_is_spare(99));
}

int main(int argc, char **argv)
{
    CHECK(argc == 4 && rp_crc32(0, "123456789", 9) == 0xcbf43926);
    for (int i = 0; i < 3; i++) {
        relayplan_config_t config;
        FILE *file = fopen(argv[i + 1], "rb");
        CHECK(file);
        blobs[i].size = fread(blobs[i].bytes, 1, sizeof blobs[i].bytes, file);
        fclose(file);
        CHECK(rp_blob_decode(blobs[i].bytes, blobs[i].size, &config) == RP_OK);
        blobs[i].address = config.address;
    }
    for (int earlier = 0; earlier <= 2; earlier++) {
        cut_power_at_every_byte(earlier, &blobs[2]);
    }
    cut_power_at_every_byte(2, NULL);
    flash_rot_falls_back_to_the_older_slot();
    generation_may_wrap();
    a_repeated_commit_writes_nothing();
    damaged_blobs_are_refused();
    the_filter_passes_only_nodes_that_are_heard();
    puts("ok");
    return 0;
}
