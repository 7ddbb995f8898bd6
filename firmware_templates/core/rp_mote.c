/* Booting, the application's API, and the frame filter. */
#include "rp_mote.h"

#include <string.h>

#include "rp_air.h"
#include "rp_bytes.h"
#include "rp_error.h"
#include "rp_survey.h"

#define SHORT_ADDRESS_SIZE 2
#define PREFIX_SIZE (RELAYPLAN_EUI_SIZE - SHORT_ADDRESS_SIZE)
#define LOCALLY_ADMINISTERED 0x0200

rp_mote_t rp_mote;

/* A relayplan_config.h, where there is one, is forced into every file by the build. */
static void find_compiled(rp_held_t *held)
{
#if defined(RELAYPLAN_BLOB)
    held->compiled = (const uint8_t *)RELAYPLAN_BLOB;
    held->size = RELAYPLAN_BLOB_SIZE;
#elif defined(RELAYPLAN_MOTES) && RELAYPLAN_MOTE_COUNT > 0
#define ENTRY(eui, blob) { eui, blob, sizeof(blob) - 1 },
    static const struct {
        const char *eui;
        const char *blob;
        uint16_t size;
    } motes[] = { RELAYPLAN_MOTES(ENTRY) };
    for (size_t i = 0; i < RELAYPLAN_MOTE_COUNT; i++) {
        if (memcmp(motes[i].eui, rp_mote.board.eui, RELAYPLAN_EUI_SIZE) == 0) {
            held->compiled = (const uint8_t *)motes[i].blob;
            held->size = motes[i].size;
        }
    }
#else
    (void)held;
#endif
}

void rp_held_refresh(void)
{
    rp_held_t *held = &rp_mote.held;
    uint8_t crc[RP_CRC_SIZE];
    held->record = rp_store_find();
    held->size = held->record.size;
    held->source = RP_SOURCE_FLASH;
    if (!held->size) {
        find_compiled(held);
        held->source = held->size ? RP_SOURCE_COMPILED : RP_SOURCE_NONE;
    }
    bool has_crc = held->size > sizeof crc && rp_held_read(held->size - sizeof crc, crc, sizeof crc);
    held->crc = has_crc ? rp_get(crc, sizeof crc) : 0;
}

bool rp_held_read(size_t offset, uint8_t *data, size_t size)
{
    if (rp_mote.held.source == RP_SOURCE_COMPILED) {
        memcpy(data, rp_mote.held.compiled + offset, size);
        return true;
    }
    return rp_store_read(&rp_mote.held.record, offset, data, size);
}

int rp_staged_decode(size_t size, relayplan_config_t *config)
{
    int error = rp_blob_decode(rp_mote.staged, size, config);
    return !error && config->neighbor_count > rp_mote.board.table_size ? RP_E_TABLE : error;
}

int rp_staged_check(const uint8_t *name, relayplan_config_t *config)
{
    size_t size = (size_t)rp_get(name, 2);
    if (size <= RP_CRC_SIZE || size > sizeof rp_mote.staged) {
        return RP_E_ARGUMENT;
    }
    if (memcmp(rp_mote.staged + size - RP_CRC_SIZE, name + 2, RP_CRC_SIZE) != 0) {
        return RP_E_CHECKSUM;
    }
    return rp_staged_decode(size, config);
}

static void run_held(void)
{
    size_t size = rp_mote.held.size;
    if (size && size <= sizeof rp_mote.staged && rp_held_read(0, rp_mote.staged, size) &&
        rp_staged_decode(size, &rp_mote.config) == RP_OK) {
        rp_mote.configured = true;
        rp_mote.running_crc = rp_mote.held.crc;
    }
}

void rp_boot(const rp_board_t *board)
{
    memset(&rp_mote, 0, sizeof rp_mote);
    rp_mote.board = *board;
    rp_survey_boot();
    rp_held_refresh();
#if RELAYPLAN_AIR
    if (!rp_trial_boot()) {
        run_held();
    }
    rp_air_boot();
#else
    run_held();
#endif
}

void rp_applied(uint8_t refused, uint8_t unsupported)
{
    rp_mote.refused = refused;
    rp_mote.unsupported = unsupported;
}

void rp_capacity(uint16_t routes, uint8_t hop_limit)
{
    rp_mote.route_capacity = routes;
    rp_mote.hop_limit = hop_limit;
}

const relayplan_config_t *relayplan_config(void)
{
    return rp_mote.configured ? &rp_mote.config : NULL;
}

const relayplan_neighbor_t *relayplan_neighbor(uint16_t address)
{
    return rp_mote.configured ? rp_config_find(&rp_mote.config, address) : NULL;
}

bool relayplan_is_spare(uint16_t address)
{
    const relayplan_neighbor_t *entry = relayplan_neighbor(address);
    size_t place = entry ? (size_t)(entry - rp_mote.config.neighbors) : 0;
    return entry && (rp_mote.config.spare_bits[place >> 3] >> (place & 7) & 1);
}

uint16_t relayplan_route(uint8_t tree)
{
    return rp_mote.configured && tree < RELAYPLAN_TREES ? rp_mote.config.routes[tree] : 0;
}

bool relayplan_long_address(uint16_t address, uint8_t long_address[RELAYPLAN_EUI_SIZE])
{
    uint8_t *at = rp_put(long_address, 2, LOCALLY_ADMINISTERED);
    rp_put(rp_put(at, 4, rp_mote.config.network_id), SHORT_ADDRESS_SIZE, address);
    return rp_mote.configured;
}

uint16_t relayplan_short_address(const uint8_t *link_address, size_t size)
{
    uint8_t ours[RELAYPLAN_EUI_SIZE];
    if (size == SHORT_ADDRESS_SIZE || (size == sizeof ours && relayplan_long_address(0, ours) &&
                                       memcmp(link_address, ours, PREFIX_SIZE) == 0)) {
        return (uint16_t)rp_get(link_address + size - SHORT_ADDRESS_SIZE, SHORT_ADDRESS_SIZE);
    }
    return 0;
}

bool rp_frame_received(const rp_frame_t *frame)
{
#if RELAYPLAN_AIR
    if (rp_air_frame(frame)) {
        return false;
    }
#endif
    if (rp_survey_frame(frame)) { /* before the filter, so that senders outside the table count too */
        return false;
    }
    if (!rp_mote.configured || !rp_mote.config.filter_frames) {
        return true;
    }
    const relayplan_neighbor_t *entry =
        relayplan_neighbor(relayplan_short_address(frame->source, frame->source_size));
    return entry && (entry->direction & RELAYPLAN_HEARS);
}
