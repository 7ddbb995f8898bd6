/* A survey on the air: when to send, what to make of a frame, and the serial requests behind both.
 * No frame reaches the config, and none is answered with more than one. */
#include <string.h>

#include "rp_air.h"
#include "rp_bytes.h"
#include "rp_error.h"
#include "rp_mote.h"
#include "rp_survey.h"

#define HEAD_SIZE (RP_MARK_SIZE + 7) /* then the kind, the network (4) and the sender (2) */
#define BEACON_SIZE (RP_TERMS_SIZE + 3)
#define QUESTION_SIZE 6 /* the node asked, the page, and a tag that tells this question from others */
#define GAP_MS 10       /* between any two frames that this mote sends */

#if HEAD_SIZE + QUESTION_SIZE + RP_PAYLOAD_MAX_SIZE > RP_FRAME_MAX_SIZE
#error "an answer must fit a frame"
#endif

enum { BEACON = 1, QUESTION, ANSWER };

static struct {
    uint32_t round_end_ms, beacon_ms, sent_ms;
    bool beacon_due, must_ask, must_answer;
    uint8_t ours[QUESTION_SIZE], theirs[QUESTION_SIZE];
    uint8_t answer_size;
    uint8_t answer[RP_PAYLOAD_MAX_SIZE];
} air;

void rp_survey_boot(void)
{
    memset(&rp_survey, 0, sizeof rp_survey);
    memset(&air, 0, sizeof air);
}

static uint32_t network(void)
{
    return rp_mote.configured ? rp_mote.config.network_id : 0;
}

static void begin(const rp_terms_t *terms, uint8_t flags, uint32_t rest_ms)
{
    rp_survey_begin(terms, flags);
    air.round_end_ms = rp_port_now_ms() + rest_ms;
    air.beacon_due = false;
    rp_port_wake();
}

/* The beacon's place differs from round to round, so that two motes do not keep colliding. */
static void next_round(rp_terms_t *terms)
{
    uint32_t draw = ((uint32_t)rp_survey_address() << 16 | --terms->round) ^ terms->id;
    for (int i = 0; i < 2; i++) {
        draw = (draw ^ draw >> 16) * UINT32_C(0x9e3779b1);
    }
    air.beacon_ms = air.round_end_ms + ((draw >> 16) * terms->interval_ms >> 16);
    air.round_end_ms += terms->interval_ms;
    air.beacon_due = terms->round != 0;
}

static uint8_t *put_head(uint8_t *frame, uint8_t kind)
{
    uint8_t *at = rp_put(rp_put(frame, RP_MARK_SIZE, RP_MARK), 1, kind);
    return rp_put(rp_put(at, 4, network()), 2, rp_survey_address());
}

static uint8_t *put_question(uint8_t *at, const uint8_t *question)
{
    memcpy(at, question, QUESTION_SIZE);
    return at + QUESTION_SIZE;
}

/* Returns the end of the frame, which is its start if there is nothing to send. */
static uint8_t *put_next_frame(uint8_t *at, uint32_t now_ms)
{
    if (air.beacon_due && !rp_until(air.beacon_ms, now_ms)) {
        air.beacon_due = false;
        at = rp_terms_put(put_head(at, BEACON), &rp_survey.terms);
        at = rp_put(rp_put(at, 2, rp_until(air.round_end_ms, now_ms)), 1, rp_survey.flags & RP_SURVEY_WHOLE);
    } else if (air.must_ask) {
        air.must_ask = false;
        at = put_question(put_head(at, QUESTION), air.ours);
    } else if (air.must_answer) {
        air.must_answer = false;
        at = put_question(put_head(at, ANSWER), air.theirs);
        at += rp_survey_page((uint16_t)rp_get(air.theirs + 2, 2), at);
    }
    return at;
}

size_t rp_survey_poll(uint8_t frame[RP_FRAME_MAX_SIZE], uint32_t *wait_ms)
{
    size_t size = 0;
    rp_port_lock(true);
    uint32_t now_ms = rp_port_now_ms();
    if (rp_survey.terms.round && !air.beacon_due && !rp_until(air.round_end_ms, now_ms)) {
        next_round(&rp_survey.terms);
    }
    if (now_ms - air.sent_ms < GAP_MS) {
        *wait_ms = GAP_MS - (now_ms - air.sent_ms);
    } else if ((size = (size_t)(put_next_frame(frame, now_ms) - frame)) != 0) {
        air.sent_ms = now_ms;
        *wait_ms = GAP_MS;
    } else if (rp_survey.terms.round) {
        *wait_ms = rp_until(air.beacon_due ? air.beacon_ms : air.round_end_ms, now_ms);
    } else {
        *wait_ms = RP_IDLE;
    }
    rp_port_lock(false);
#if RELAYPLAN_AIR
    size = rp_air_poll(frame, size, wait_ms);
#endif
    return size;
}

/* Only a later survey is joined, and only for the rounds that it has left, so every flood dies out. */
static void hear_beacon(uint16_t sender, const uint8_t *body, int16_t rssi_dbm)
{
    const rp_terms_t *own = &rp_survey.terms;
    rp_terms_t terms;
    uint32_t rest_ms = rp_get(body + RP_TERMS_SIZE, 2);
    if (!rp_terms_parse(body, &terms) || rest_ms > terms.interval_ms) {
        return;
    }
    if (!own->round && terms.id > own->id && terms.spread != RP_SPREAD_NONE) {
        if (terms.spread == RP_SPREAD_ONE_HOP) {
            terms.spread = RP_SPREAD_NONE;
        }
        begin(&terms, RP_SURVEY_BY_AIR, rest_ms);
    }
    if (own->round && terms.id == own->id && (body[BEACON_SIZE - 1] & RP_SURVEY_WHOLE)) {
        rp_survey_count(sender, terms.round, rssi_dbm);
    }
}

static void hear(uint8_t kind, uint16_t sender, const uint8_t *body, size_t size, int16_t rssi_dbm)
{
    if (kind == BEACON && size >= BEACON_SIZE) {
        hear_beacon(sender, body, rssi_dbm);
    } else if (kind == QUESTION && size == QUESTION_SIZE && rp_get(body, 2) == rp_survey_address()) {
        put_question(air.theirs, body);
        air.must_answer = true;
        rp_port_wake();
    } else if (kind == ANSWER && size > QUESTION_SIZE && size <= QUESTION_SIZE + sizeof air.answer &&
               memcmp(body, air.ours, QUESTION_SIZE) == 0) {
        air.answer_size = (uint8_t)(size - QUESTION_SIZE);
        memcpy(air.answer, body + QUESTION_SIZE, air.answer_size);
    }
}

bool rp_survey_frame(const rp_frame_t *frame)
{
    const uint8_t *head = frame->payload;
    if (frame->payload_size < HEAD_SIZE || rp_get(head, RP_MARK_SIZE) != RP_MARK) {
        return false;
    }
    uint16_t sender = (uint16_t)rp_get(head + HEAD_SIZE - 2, 2);
    if (rp_get(head + RP_MARK_SIZE + 1, 4) == network() && sender != rp_survey_address()) {
        rp_port_lock(true);
        hear(head[RP_MARK_SIZE], sender, head + HEAD_SIZE, frame->payload_size - HEAD_SIZE, frame->rssi_dbm);
        rp_port_lock(false);
    }
    return true;
}

static int start(const uint8_t *payload)
{
    rp_terms_t terms;
    if (!rp_terms_parse(payload, &terms)) {
        return RP_E_ARGUMENT;
    }
    if (terms.id != rp_survey.terms.id) { /* or else the request is repeated, or a beacon came first */
        begin(&terms, 0, 0);
    }
    return 0;
}

/* Returns the answer if it has come, and otherwise asks again. */
static int ask(const uint8_t *question, uint8_t *reply)
{
    if (memcmp(question, air.ours, QUESTION_SIZE) != 0) {
        put_question(air.ours, question);
        air.answer_size = 0;
    }
    air.must_ask = !air.answer_size;
    rp_port_wake();
    memcpy(reply, air.answer, air.answer_size);
    return air.answer_size;
}

static int serve(char code, const uint8_t *payload, size_t size, uint8_t *reply)
{
    if (code == 'S') {
        return size == RP_TERMS_SIZE ? start(payload) : RP_E_ARGUMENT;
    }
    if (code == 'P') {
        return size == 2 ? (int)rp_survey_page((uint16_t)rp_get(payload, 2), reply) : RP_E_ARGUMENT;
    }
    if (code == 'A') {
        return size == QUESTION_SIZE ? ask(payload, reply) : RP_E_ARGUMENT;
    }
    return RP_E_COMMAND;
}

int rp_survey_request(const rp_message_t *request, uint8_t *reply)
{
#ifdef RELAYPLAN_SIMULATED
    if (request->code == 'T' && request->size == 4) {
        rp_port_lock(false);
        rp_port_pass_time(rp_get(request->payload, 4));
        rp_port_lock(true);
        return 0;
    }
#endif
    return serve(request->code, request->payload, request->size, reply);
}
