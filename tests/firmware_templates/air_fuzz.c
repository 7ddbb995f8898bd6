/* A libFuzzer target for keys and requests over the air. The mote has a blob
 * compiled in. An input is a series of acts, each a kind, a size and that many bytes. Tags would stop every
 * mutation at the door, so most kinds mend them. */
#include "ram_port.h"

#include "air_port.h"

enum { RAW, FRAME, PARCEL, REQUEST, SERIAL, TIME, TRIAL, RESTART, KINDS };

static void as_frame(const uint8_t *data, size_t size, bool mends_parcel)
{
    uint8_t *frame = malloc(3 + size + RP_TAG_SIZE);
    memcpy(rp_put(frame, 3, RP_MARK), data, size);
    if (mends_parcel && size > 7 && size > 7u + data[4]) { /* so that it is this mote's turn, whatever the step */
        frame[3] = 4;
        memset(frame + 8, (uint8_t)rp_mote.config.address, 1u + data[4]);
        rp_put(frame + 9 + data[4], 2, rp_mote.config.address);
    }
    rp_sign(rp_keys.shared, frame, 3 + size);
    hear(frame, 3 + size + RP_TAG_SIZE, -70);
    free(frame);
}

/* The compiled-in blob, with bytes changed, and its checksum mended. */
static void as_trial(const uint8_t *data, size_t size)
{
    uint8_t payload[8];
    memcpy(rp_mote.staged, RELAYPLAN_BLOB, RELAYPLAN_BLOB_SIZE);
    for (; size >= 2; data += 2, size -= 2) {
        rp_mote.staged[data[0]] = data[1];
    }
    uint32_t crc = rp_crc32(0, rp_mote.staged, RELAYPLAN_BLOB_SIZE - 4);
    rp_put(rp_mote.staged + RELAYPLAN_BLOB_SIZE - 4, 4, crc);
    rp_put(rp_put(rp_put(payload, 2, RELAYPLAN_BLOB_SIZE), 4, crc), 2, 5);
    ask('Y', payload, sizeof payload);
}

static void act(unsigned kind, const uint8_t *data, size_t size)
{
    size_t payload_size = size && size <= 1 + RP_PAYLOAD_MAX_SIZE ? size - 1 : 0;
    if (kind == RAW) {
        hear(data, size, -70);
    } else if (kind == FRAME || kind == PARCEL) {
        as_frame(data, size, kind == PARCEL);
    } else if (kind == REQUEST && size) {
        ask((char)data[0], data + 1, payload_size);
    } else if (kind == SERIAL && size) {
        request("OFIKHPSA"[data[0] % 8], data + 1, payload_size);
    } else if (kind == TRIAL) {
        as_trial(data, size);
    } else if (kind == RESTART) {
        rp_boot(&board);
    }
    run_for(kind == TIME ? 40 * (uint32_t)size : 1);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    bool keyed = size && data[0] < 0x80, has_own_key = false;
    start_blank();
    now_ms = UINT32_MAX - 300;
    last_trip = 0;
    CHECK(!keyed || give_keys());
    const relayplan_config_t before = *relayplan_config();
    for (; size >= 2 && data[1] <= size - 2; size -= 2u + data[1], data += 2u + data[1]) {
        unsigned kind = data[0] % KINDS;
        has_own_key |= keyed && (kind == REQUEST || kind == TRIAL);
        act(kind, data + 2, data[1]);
        CHECK(has_own_key || (rp_mote.running_crc == rp_mote.held.crc && !rp_mote.held.record.size));
    }
    run_for(RP_SURVEY_MAX_LENGTH_MS + UINT32_C(65536000));
    CHECK(run_for(60000) == 0 && !rp_on_trial()); /* it falls silent, and is still in reach */
    const relayplan_config_t *after = relayplan_config();
    CHECK(after && after->address == before.address && after->channel == before.channel);
    last_trip = 0;
    CHECK(rp_mote.keyed == keyed && (ask('H', NULL, 0) == 0 || ask('H', NULL, 0) == 0 || ask('H', NULL, 0) == 0));
    return 0;
}
