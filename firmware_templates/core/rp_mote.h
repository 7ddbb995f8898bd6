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

#endif /* RP_MOTE_H */
