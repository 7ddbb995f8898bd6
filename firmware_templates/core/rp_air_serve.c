/* What a mote does with a request that came over the air. A config that comes this way is only tried: it is
 * wiped from the flash as it boots, so that every restart brings the old one back until it is confirmed. */
#include "rp_air.h"

#if RELAYPLAN_AIR
#include <string.h>

#include "rp_bytes.h"
#include "rp_error.h"
#include "rp_mote.h"

#define REQUEST_LABEL 1 /* signed along with each, so that neither passes for the other */
#define ANSWER_LABEL 2
#define ANSWER_MS 600 /* for the answer to leave, before a restart */
#define TRY_SIZE 8    /* the blob's size (2) and CRC (4), and the trial's seconds (2) */

static enum { NEVER, UNLESS_CONFIRMED, AS_ASKED } restarts;
static uint32_t restart_ms;

bool rp_trial_boot(void)
{
    rp_record_t trial = rp_store_take_trial(rp_mote.staged);
    restarts = NEVER;
    if (!trial.size || rp_staged_decode(trial.size, &rp_mote.config) != RP_OK) {
        return false;
    }
    rp_mote.configured = true;
    rp_mote.running_crc = rp_get(rp_mote.staged + trial.size - RP_CRC_SIZE, RP_CRC_SIZE);
    restarts = UNLESS_CONFIRMED;
    restart_ms = rp_port_now_ms() + trial.generation * 1000;
    return true;
}

bool rp_on_trial(void)
{
    return restarts == UNLESS_CONFIRMED && rp_mote.held.crc != rp_mote.running_crc;
}

uint32_t rp_restart_wait_ms(void)
{
    if (restarts == UNLESS_CONFIRMED && !rp_on_trial()) {
        restarts = NEVER;
    }
    return restarts == NEVER ? RP_IDLE : rp_until(restart_ms, rp_port_now_ms());
}

static int restart_soon(void)
{
    restarts = AS_ASKED;
    restart_ms = rp_port_now_ms() + ANSWER_MS * rp_air_pace();
    return RP_OK;
}

/* With another channel, PAN or address, the mote could not be told that the trial went well. */
static int try_staged(const uint8_t *payload)
{
    const relayplan_config_t *now = &rp_mote.config;
    relayplan_config_t next;
    int error = rp_staged_check(payload, &next);
    if (error) {
        return error;
    }
    if (next.network_id != now->network_id || next.address != now->address || next.channel != now->channel ||
        next.pan_id != now->pan_id || strcmp(next.id, now->id) != 0) {
        return RP_E_CABLE;
    }
    error = rp_store_write_trial(rp_mote.staged, (size_t)rp_get(payload, 2), rp_get(payload + 6, 2));
    return error ? error : restart_soon();
}

static int obey(const rp_message_t *request, uint8_t *reply)
{
    char code = request->code;
    if (code == 'H' || code == 'R' || code == 'P') {
        return rp_dispatch(request, reply);
    }
    if (!rp_mote.keyed) {
        return RP_E_CABLE;
    }
    if (code == 'Y') {
        return request->size == TRY_SIZE ? try_staged(request->payload) : RP_E_ARGUMENT;
    }
    if (code == 'B') {
        return restart_soon();
    }
    /* Only the config that the mote runs may be stored, since this very request shows that it works. */
    bool confirms =
        code == 'C' && rp_get(request->payload + RELAYPLAN_EUI_SIZE + 2, RP_CRC_SIZE) == rp_mote.running_crc;
    return confirms || code == 'W' ? rp_dispatch(request, reply) : RP_E_CABLE;
}

static bool is_authentic_and_fresh(const uint8_t *body, size_t size)
{
    uint8_t text[1 + RP_REQUEST_MAX_SIZE] = { REQUEST_LABEL };
    memcpy(text + 1, body, size);
    return rp_is_signed(rp_keys.own, text, 1 + size - RP_TAG_SIZE) &&
           rp_get(body + 2, 4) == rp_keys_counter() + 1;
}

/* Any other request is told what the host needs for a good one. */
static size_t put_challenge(uint8_t *reply)
{
    memcpy(reply, rp_mote.board.eui, RELAYPLAN_EUI_SIZE);
    memcpy(reply + RELAYPLAN_EUI_SIZE, rp_keys.salt, RP_SALT_SIZE);
    return (size_t)(rp_put(reply + RELAYPLAN_EUI_SIZE + RP_SALT_SIZE, 4, rp_keys_counter()) - reply);
}

size_t rp_air_serve(uint8_t *body, size_t size)
{
    uint8_t text[1 + RP_TAG_SIZE + RP_ANSWER_MAX_SIZE] = { ANSWER_LABEL };
    uint8_t *answer = text + 1 + RP_TAG_SIZE;
    size_t answer_size = 1;
    memcpy(text + 1, body + size - RP_TAG_SIZE, RP_TAG_SIZE); /* so that it answers no other request */
    if (is_authentic_and_fresh(body, size)) {
        rp_message_t request = { 0, (char)body[RP_REQUEST_HEAD_SIZE - 1], 0, { 0 } };
        request.size = (uint8_t)(size - RP_REQUEST_HEAD_SIZE - RP_TAG_SIZE);
        memcpy(request.payload, body + RP_REQUEST_HEAD_SIZE, request.size);
        int result = rp_keys_count();
        result = result ? result : obey(&request, answer + 1);
        answer[0] = result < 0 ? (uint8_t)-result : 0;
        answer_size += result < 0 ? 0 : (size_t)result;
    } else {
        answer[0] = -RP_E_CHALLENGE;
        answer_size += put_challenge(answer + 1);
    }
    rp_sign(rp_keys.own, text, 1 + RP_TAG_SIZE + answer_size);
    memcpy(body, answer, answer_size + RP_TAG_SIZE);
    return answer_size + RP_TAG_SIZE;
}
#endif
