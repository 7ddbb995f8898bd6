/* The serial commands. Each may be repeated without harm, so the host retries freely. */
#include <string.h>

#include "rp_air.h"
#include "rp_bytes.h"
#include "rp_error.h"
#include "rp_mote.h"
#include "rp_survey.h"

#define PROTOCOL_VERSION 1
#define OFFSET_SIZE 2
#define RESTART 'B'

enum { HAS_STORAGE = 1, RUNS_WHAT_IT_HOLDS = 2, HAS_KEYS = 4, ON_TRIAL = 8 };

/* What this core can do that the first could not. A new key of the blob, or a new command, takes a bit. */
enum { SKIPS_UNKNOWN_KEYS = 1, READS_SPARE = 2, READS_ROUTES = 4, OVER_THE_AIR = 8 };
#define FEATURES (SKIPS_UNKNOWN_KEYS | READS_SPARE | READS_ROUTES | (RELAYPLAN_AIR ? OVER_THE_AIR : 0))

/* Fills in the reply's payload and returns its size, or returns an error. */
typedef int handler_t(const rp_message_t *request, uint8_t *reply);

static int hello(const rp_message_t *request, uint8_t *reply)
{
    const rp_board_t *board = &rp_mote.board;
    const rp_held_t *held = &rp_mote.held;
    uint8_t *at = reply;
    (void)request;
    rp_held_refresh();
    *at++ = PROTOCOL_VERSION;
    *at++ = board->system;
    memcpy(at, board->eui, sizeof board->eui);
    at += sizeof board->eui;
    *at++ = board->table_size;
    *at++ = (uint8_t)((board->has_storage ? HAS_STORAGE : 0) |
                      (held->crc == rp_mote.running_crc ? RUNS_WHAT_IT_HOLDS : 0));
#if RELAYPLAN_AIR
    at[-1] |= (uint8_t)((rp_mote.keyed ? HAS_KEYS : 0) | (rp_on_trial() ? ON_TRIAL : 0));
#endif
    *at++ = held->source;
    at = rp_put(rp_put(at, 2, held->size), RP_CRC_SIZE, held->crc);
    *at++ = rp_mote.refused;
    *at++ = rp_mote.unsupported;
    at = rp_put(rp_put(at, 2, FEATURES), 2, sizeof rp_mote.staged);
    at = rp_put(at, 2, rp_mote.route_capacity);
    *at++ = rp_mote.hop_limit;
    return (int)(at - reply);
}

static int read_part(const rp_message_t *request, uint8_t *reply)
{
    size_t offset = (size_t)rp_get(request->payload, OFFSET_SIZE);
    if (offset >= rp_mote.held.size) {
        return RP_E_ARGUMENT;
    }
    size_t size = rp_mote.held.size - offset;
    if (size > RP_PAYLOAD_MAX_SIZE) {
        size = RP_PAYLOAD_MAX_SIZE;
    }
    return rp_held_read(offset, reply, size) ? (int)size : RP_E_FLASH;
}

static int stage_part(const rp_message_t *request, uint8_t *reply)
{
    size_t offset = (size_t)rp_get(request->payload, OFFSET_SIZE);
    size_t size = request->size - (size_t)OFFSET_SIZE;
    (void)reply;
    if (offset > sizeof rp_mote.staged - size) {
        return RP_E_ARGUMENT;
    }
    memcpy(rp_mote.staged + offset, request->payload + OFFSET_SIZE, size);
    return 0;
}

/* Requests that change the flash name their mote, since ports swap when cables are replugged. */
static int check_writable(const rp_message_t *request)
{
    if (memcmp(request->payload, rp_mote.board.eui, RELAYPLAN_EUI_SIZE) != 0) {
        return RP_E_IDENTITY;
    }
    return rp_mote.board.has_storage ? RP_OK : RP_E_NO_STORAGE;
}

static int store(size_t size, uint32_t crc)
{
    const rp_held_t *held = &rp_mote.held;
    rp_held_refresh();
    if (held->record.size == size && (size ? held->crc == crc : held->record.kind != RP_RECORD_KEYED)) {
        return RP_OK; /* a repeated request must not wear the flash */
    }
    const uint8_t *keys = NULL;
#if RELAYPLAN_AIR
    keys = size && rp_mote.keyed ? (const uint8_t *)&rp_keys : NULL;
#endif
    int error = rp_store_write(rp_mote.staged, size, keys);
    rp_held_refresh();
    return error;
}

static int commit(const rp_message_t *request, uint8_t *reply)
{
    relayplan_config_t config;
    const uint8_t *name = request->payload + RELAYPLAN_EUI_SIZE;
    int error = check_writable(request);
    (void)reply;
    error = error ? error : rp_staged_check(name, &config);
    return error ? error : store((size_t)rp_get(name, 2), rp_get(name + 2, RP_CRC_SIZE));
}

static int erase(const rp_message_t *request, uint8_t *reply)
{
    int error = check_writable(request);
    (void)reply;
    if (error || (error = store(0, 0)) != RP_OK) {
        return error;
    }
#if RELAYPLAN_AIR
    rp_keys_load();
#endif
    return rp_store_erase_spare(); /* it may hold keys, or a trial */
}

#if RELAYPLAN_AIR
static int store_keys(const rp_message_t *request, uint8_t *reply)
{
    int error = check_writable(request);
    (void)reply;
    return error ? error : rp_keys_command(request->payload + RELAYPLAN_EUI_SIZE);
}
#endif

static int acknowledge(const rp_message_t *request, uint8_t *reply)
{
    (void)request;
    (void)reply;
    return 0;
}

static const struct {
    char code;
    uint8_t least_size, most_size;
    handler_t *handler;
} commands[] = {
    { 'H', 0, 0, hello },
    { 'R', OFFSET_SIZE, OFFSET_SIZE, read_part },
    { 'W', OFFSET_SIZE + 1, RP_PAYLOAD_MAX_SIZE, stage_part },
    { 'C', RELAYPLAN_EUI_SIZE + 2 + RP_CRC_SIZE, RELAYPLAN_EUI_SIZE + 2 + RP_CRC_SIZE, commit },
    { 'X', RELAYPLAN_EUI_SIZE, RELAYPLAN_EUI_SIZE, erase },
    { RESTART, 0, 0, acknowledge },
#if RELAYPLAN_AIR
    { 'K', RELAYPLAN_EUI_SIZE + RP_CRC_SIZE, RELAYPLAN_EUI_SIZE + RP_CRC_SIZE, store_keys },
    { 'O', 2, RP_PAYLOAD_MAX_SIZE, rp_air_write },
    { 'F', 3, 3, rp_air_send },
    { 'I', 3, 3, rp_air_read },
#endif
};

int rp_dispatch(const rp_message_t *request, uint8_t *reply)
{
    for (size_t i = 0; i < sizeof commands / sizeof commands[0]; i++) {
        if (commands[i].code == request->code) {
            bool fits = commands[i].least_size <= request->size && request->size <= commands[i].most_size;
            return fits ? commands[i].handler(request, reply) : RP_E_ARGUMENT;
        }
    }
    return rp_survey_request(request, reply);
}

void rp_serial_request(const char *text, size_t size)
{
    rp_message_t request, reply;
    char line[RP_LINE_MAX_SIZE];
    if (!rp_line_parse(text, size, &request)) {
        return; /* the host repeats a request that gets no reply */
    }
    rp_port_lock(true);
    int result = rp_dispatch(&request, reply.payload);
    rp_port_lock(false);
    reply.sequence = request.sequence;
    reply.code = result < 0 ? 'E' : 'K';
    reply.size = result < 0 ? 1 : (uint8_t)result;
    if (result < 0) {
        reply.payload[0] = (uint8_t)-result;
    }
    rp_line_format(&reply, line);
    rp_port_send_line(line);
    if (request.code == RESTART && result >= 0) {
        rp_port_restart();
    }
}

void rp_serial_line(const char *line, size_t size)
{
    static const char word[] = RP_REQUEST_WORD " ";
    size_t skip = sizeof word - 1;
    if (size > skip && memcmp(line, word, skip) == 0) {
        rp_serial_request(line + skip, size - skip);
    }
}

void rp_serial_byte(uint8_t byte)
{
    size_t size = rp_mote.line_size;
    if (byte == '\n' || byte == '\r') {
        rp_mote.line_size = 0;
        rp_serial_line(rp_mote.line, size);
    } else if (size < sizeof rp_mote.line) { /* a full buffer is longer than any request, so it fails */
        rp_mote.line[rp_mote.line_size++] = (char)byte;
    }
}
