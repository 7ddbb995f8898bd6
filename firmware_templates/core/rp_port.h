/* Between the core and an operating system: what a port calls, and what it must define. */
#ifndef RP_PORT_H
#define RP_PORT_H

#include "relayplan.h"
#include "rp_store.h"

enum { RP_SYSTEM_OTHER, RP_SYSTEM_HOST, RP_SYSTEM_RIOT, RP_SYSTEM_CONTIKI_NG };

/* The settings that a port applies, as bits. */
enum {
    RP_SET_CHANNEL = 1,
    RP_SET_PAN = 2,
    RP_SET_POWER = 4,
    RP_SET_ADDRESS = 8,
    RP_SET_NEIGHBORS = 16,
    RP_SET_FILTER = 32,
    RP_SET_ALL = 63
};

typedef struct {
    uint8_t eui[RELAYPLAN_EUI_SIZE]; /* the hardware's own, read before any config replaces it */
    uint8_t system;
    uint8_t table_size; /* at most RELAYPLAN_MAX_NEIGHBORS */
    bool has_storage;
} rp_board_t;

#define RP_NO_RSSI INT16_MAX

typedef struct {
    const uint8_t *source; /* the link-layer address */
    size_t source_size;
    const uint8_t *payload;
    size_t payload_size;
    int16_t rssi_dbm;
} rp_frame_t;

/* --- The port calls these. Serial input comes from one thread; frames may come from another. --- */

/* Loads the stored config, or else the compiled-in one. The port then applies relayplan_config(). */
void rp_boot(const rp_board_t *board);

/* Tells the core which settings the system rejected, and which it has no means to make. */
void rp_applied(uint8_t refused, uint8_t unsupported);

/* Tells the core, after rp_boot, how many other nodes the system can route to as a root, and over how many
 * hops. A port that does not know one of them gives 0, and one that knows neither need not call. */
void rp_capacity(uint16_t routes, uint8_t hop_limit);

/* Serial input, in whichever form the system has it: bytes, lines, or the argument of the command `rp`. */
void rp_serial_byte(uint8_t byte);
void rp_serial_line(const char *line, size_t size);
void rp_serial_request(const char *text, size_t size);

/* Every received frame goes here before the network layer sees it. False: drop it. */
bool rp_frame_received(const rp_frame_t *frame);

#if RELAYPLAN_AIR
/* Whether rp_frame_received would keep the frame for itself. It may then call rp_port_hmac, so a port whose
 * radio thread has a small stack passes such a frame on from another thread. */
bool rp_is_own_frame(const rp_frame_t *frame);
#endif

#define RP_FRAME_MAX_SIZE (RELAYPLAN_AIR ? 106 : 46)
#define RP_IDLE UINT32_MAX

/* Returns the size of a frame for the port to broadcast now, or 0. Call it again after `wait_ms`, unless
 * that is RP_IDLE, and after rp_boot and each rp_port_wake. */
size_t rp_survey_poll(uint8_t frame[RP_FRAME_MAX_SIZE], uint32_t *wait_ms);

/* --- The port defines these. --- */

/* A clock, which may wrap. */
uint32_t rp_port_now_ms(void);

/* Has rp_survey_poll called soon, but not from within this call. */
void rp_port_wake(void);

/* Takes or frees a mutex, where serial input, frames and rp_survey_poll run in different threads. */
void rp_port_lock(bool locked);

#if RELAYPLAN_AIR
#define RP_DIGEST_SIZE 32

/* HMAC-SHA-256, with a key of at most 64 bytes. The lock is held. */
void rp_port_hmac(const uint8_t *key, size_t key_size, const uint8_t *data, size_t size,
                  uint8_t digest[RP_DIGEST_SIZE]);
#endif

#ifdef RELAYPLAN_SIMULATED
/* Returns when simulated time has moved on, by this much at most. */
void rp_port_pass_time(uint32_t time_ms);
#endif

/* Sends one line, which ends with a newline. */
void rp_port_send_line(const char *line);

/* Restarts the mote. It may return, as long as rp_boot runs before any more input is handled. */
void rp_port_restart(void);

/* Slots 0 and 1 each hold RP_SLOT_SIZE bytes, and erasing one must not touch the other. After an erase,
 * blocks are written once each, in rising order. All three return false on failure; a read also does
 * where the board has no storage. */
bool rp_port_flash_erase(uint8_t slot);
bool rp_port_flash_write(uint8_t slot, size_t offset, const uint8_t block[RP_BLOCK_SIZE]);
bool rp_port_flash_read(uint8_t slot, size_t offset, uint8_t *data, size_t size);

#endif /* RP_PORT_H */
