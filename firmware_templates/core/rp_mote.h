/* The state that the core's files share. Ports and applications do not include this. */
#ifndef RP_MOTE_H
#define RP_MOTE_H

#include "rp_line.h"
#include "rp_port.h"

enum { RP_SOURCE_NONE, RP_SOURCE_FLASH, RP_SOURCE_COMPILED };

/* The blob that the next boot would load. */
typedef struct {
    const uint8_t *compiled;
    rp_record_t record;
    uint32_t crc;
    uint16_t size;
    uint8_t source;
} rp_held_t;

typedef struct {
    rp_board_t board;
    rp_held_t held;
    uint32_t running_crc; /* 0 on a blank mote */
    uint16_t route_capacity;
    uint8_t hop_limit;
    bool configured;
    bool keyed;
    uint8_t refused;
    uint8_t unsupported;
    uint8_t line_size;
    char line[RP_LINE_MAX_SIZE];
    relayplan_config_t config;
    uint8_t staged[RP_BLOB_MAX_SIZE];
} rp_mote_t;

extern rp_mote_t rp_mote;

/* Sets rp_mote.held from the flash as it is now. */
void rp_held_refresh(void);
bool rp_held_read(size_t offset, uint8_t *data, size_t size);

/* Decodes the first `size` staged bytes, and checks that this board can hold the table. */
int rp_staged_decode(size_t size, relayplan_config_t *config);

/* The same for the blob that a request names by its size (2) and CRC (4). */
int rp_staged_check(const uint8_t *name, relayplan_config_t *config);

/* Runs a command, with the lock held. Fills in the reply's payload and returns its size, or returns an error. */
int rp_dispatch(const rp_message_t *request, uint8_t *reply);

/* 0 once the time has come. The clock may wrap. */
static inline uint32_t rp_until(uint32_t time_ms, uint32_t now_ms)
{
    return time_ms - now_ms > INT32_MAX ? 0 : time_ms - now_ms;
}

#endif /* RP_MOTE_H */
