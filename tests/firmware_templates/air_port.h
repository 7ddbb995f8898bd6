/* The host's side of requests over the air, for tests. Include it after ram_port.h. */
#ifndef AIR_PORT_H
#define AIR_PORT_H

#include "rp_air.h"
#include "rp_mote.h"
#include "rp_survey.h"

#define NO_ANSWER (-1)
#define ORIGIN 1

static const uint8_t test_keys[40] = "the own key.....the shared key..salt";
static uint16_t last_trip;

static inline bool give_keys(void)
{
    uint8_t payload[RP_PAYLOAD_MAX_SIZE];
    for (uint32_t at = 0; at < sizeof test_keys; at += 20) {
        memcpy(rp_put(payload, 2, at), test_keys + at, 20);
        request('W', payload, 22);
    }
    memcpy(payload, board.eui, 8);
    rp_put(payload + 8, 4, rp_crc32(0, test_keys, sizeof test_keys));
    return request('K', payload, 12);
}

/* A request from a neighbour, without the frame's own tag. Returns the size. */
static inline size_t put_request(uint8_t *frame, const uint8_t *key, uint32_t counter, char code,
                                 const uint8_t *payload, size_t size)
{
    uint8_t *body = rp_put(rp_put(rp_put(rp_put(frame, 3, RP_MARK), 1, 4), 2, ++last_trip), 3, 0x010100 | ORIGIN);
    uint8_t *at = rp_put(rp_put(rp_put(body, 1, 1), 2, rp_mote.config.address), 4, counter);
    *at++ = (uint8_t)code;
    if (size) {
        memcpy(at, payload, size);
    }
    rp_sign(key, body, (size_t)(at - body) + size); /* the label stands where the path's end will */
    *body = (uint8_t)rp_mote.config.address;
    return (size_t)(at - frame) + size + RP_TAG_SIZE;
}

/* The error in the mote's answer, or 0, or NO_ANSWER. */
static inline int deliver(const uint8_t *frame, size_t size)
{
    uint8_t sent[RP_FRAME_MAX_SIZE];
    uint32_t wait_ms;
    now_ms += 100;
    hear(frame, size, -70);
    size_t sent_size = rp_survey_poll(sent, &wait_ms);
    return sent_size && sent[3] == 4 && memcmp(sent + 4, frame + 4, 2) == 0 ? sent[10] : NO_ANSWER;
}

static inline int sign_and_deliver(uint8_t *frame, size_t size)
{
    rp_sign(rp_keys.shared, frame, size);
    return deliver(frame, size + RP_TAG_SIZE);
}

static inline int ask(char code, const uint8_t *payload, size_t size)
{
    uint8_t frame[RP_FRAME_MAX_SIZE];
    return sign_and_deliver(frame, put_request(frame, rp_keys.own, rp_keys_counter() + 1, code, payload, size));
}

#endif /* AIR_PORT_H */
