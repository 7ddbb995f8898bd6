/* Passes one frame at a time along the path that it carries: out to the target, and back with the answer.
 * A frame is sent again until a later step of its trip is overheard. No mote knows any route. */
#include "rp_air.h"

#if RELAYPLAN_AIR
#include <string.h>

#include "rp_bytes.h"
#include "rp_error.h"
#include "rp_mote.h"
#include "rp_survey.h"

/* For a MAC layer that makes frames wait, as TSCH does. Every mote of a network needs the same value. */
#ifndef RELAYPLAN_AIR_SLOWDOWN
#define RELAYPLAN_AIR_SLOWDOWN 1
#endif

#define SUB_GHZ_PACE 5 /* 50 kbit/s */
#define FIRST_2400_MHZ_CHANNEL 11
#define TRIES 8
#define RETRY_MS 60 /* more than the next mote's silence after its longest frame */
#define TRIP_MS 1500
#define TRIP_MS_A_HOP 200
#define OVERHEAD_SIZE 23 /* of the PHY and MAC layers */
#define LONGEST_WAIT_MS 30000

/* A frame's fields. The parcel is the number of hops, the path with both of its ends, and the body. */
enum { KIND_AT = 3, TRIP_AT, STEP_AT = TRIP_AT + 2, PARCEL_AT };
#define PARCEL_MAX_SIZE (RP_FRAME_MAX_SIZE - PARCEL_AT - RP_TAG_SIZE)
#define MAX_HOPS (PARCEL_MAX_SIZE - 2 - RP_REQUEST_MAX_SIZE)

enum { ROUTED = 4, ACK };
enum { NO_TRIP, UNDER_WAY, ENDED };

/* Step N of a trip takes the frame to the Nth mote, counting out and then back. */
typedef struct {
    uint16_t trip;
    uint8_t step;
} mark_t;

static struct {
    uint32_t sent_ms, silence_ms, retry_ms, give_up_ms;
    mark_t next, earlier, ack; /* the step that this mote makes, that of its last trip, and one to tell of */
    uint16_t own_trip;
    uint8_t own_state;
    uint8_t tries_left, size, mail_size;
    bool must_pass, must_serve, must_ack;
    uint8_t parcel[PARCEL_MAX_SIZE];
    uint8_t mail[PARCEL_MAX_SIZE]; /* the host's parcel, and then the body that came back */
} air;

void rp_air_boot(void)
{
    memset(&air, 0, sizeof air);
    rp_keys_load();
}

uint32_t rp_air_pace(void)
{
    return RELAYPLAN_AIR_SLOWDOWN * (rp_mote.config.channel < FIRST_2400_MHZ_CHANNEL ? SUB_GHZ_PACE : 1u);
}

static size_t body_at(const uint8_t *parcel)
{
    return 2u + parcel[0];
}

/* Whether the parcel is whole, and this step brings it to this mote. A path has each address's low byte. */
static bool is_for_us(const uint8_t *parcel, size_t size, unsigned step)
{
    unsigned hops = parcel[0];
    if (hops > MAX_HOPS || size <= body_at(parcel) || step > 2 * hops) {
        return false;
    }
    size_t body_size = size - body_at(parcel);
    if (body_size > RP_REQUEST_MAX_SIZE) {
        return false;
    }
    if (step == hops) {
        return body_size >= RP_REQUEST_HEAD_SIZE + RP_TAG_SIZE &&
               rp_get(parcel + body_at(parcel), 2) == rp_mote.config.address;
    }
    return parcel[1 + (step < hops ? step : 2 * hops - step)] == (uint8_t)rp_mote.config.address;
}

static void end_trip(uint16_t trip, const uint8_t *parcel, size_t size)
{
    if (air.own_state == UNDER_WAY && trip == air.own_trip) {
        air.own_state = ENDED;
        air.mail_size = (uint8_t)(size - body_at(parcel));
        memcpy(air.mail, parcel + body_at(parcel), air.mail_size);
    }
}

/* The held parcel has made this step. */
static void pass_on(unsigned step)
{
    air.next.step = (uint8_t)(step + 1);
    air.must_pass = step < 2u * air.parcel[0];
    air.tries_left = TRIES;
    air.retry_ms = rp_port_now_ms();
    if (!air.must_pass) {
        end_trip(air.next.trip, air.parcel, air.size);
    }
}

static void take(mark_t mark, const uint8_t *parcel, size_t size)
{
    if (mark.trip != air.next.trip) {
        air.earlier = air.next;
    }
    air.next.trip = mark.trip;
    air.size = (uint8_t)size;
    memcpy(air.parcel, parcel, size);
    air.must_serve = mark.step == parcel[0];
    air.must_pass = false;
    air.next.step = (uint8_t)(mark.step + 1);
    if (!air.must_serve) {
        pass_on(mark.step);
    }
}

static bool is_past(mark_t mark, mark_t other)
{
    return mark.trip == other.trip && mark.step > other.step;
}

static void hear(const uint8_t *frame, size_t size)
{
    const uint8_t *parcel = frame + PARCEL_AT;
    mark_t mark = { (uint16_t)rp_get(frame + TRIP_AT, 2), frame[STEP_AT] };
    if (is_past(mark, air.next)) {
        air.must_pass = false;
    }
    size -= PARCEL_AT;
    if (frame[KIND_AT] != ROUTED || !mark.step || !size || !is_for_us(parcel, size, mark.step)) {
        return;
    }
    bool is_last = mark.step == 2u * parcel[0], is_held = is_past(air.next, mark);
    if (is_last) {
        end_trip(mark.trip, parcel, size);
    }
    if (!is_last && !is_held && !is_past(air.earlier, mark)) {
        take(mark, parcel, size);
    } else if (!is_held || !(air.must_pass || air.must_serve)) { /* no frame of ours will tell the sender */
        air.ack.trip = mark.trip;
        air.ack.step = (uint8_t)(mark.step + 1);
        air.must_ack = true;
    }
    rp_port_wake();
}

bool rp_is_own_frame(const rp_frame_t *frame)
{
    return frame->payload_size >= PARCEL_AT + 3 && rp_get(frame->payload, RP_MARK_SIZE) == RP_MARK;
}

bool rp_air_frame(const rp_frame_t *frame)
{
    if (!rp_is_own_frame(frame)) {
        return false;
    }
    rp_frame_t bare = *frame;
    bool is_survey = frame->payload[KIND_AT] < ROUTED;
    if (is_survey && !rp_mote.keyed) {
        return false;
    }
    if (frame->payload_size < PARCEL_AT + RP_TAG_SIZE || frame->payload_size > RP_FRAME_MAX_SIZE) {
        return true;
    }
    bare.payload_size -= RP_TAG_SIZE;
    rp_port_lock(true);
    bool is_signed = rp_is_signed(rp_keys.shared, bare.payload, bare.payload_size);
    if (is_signed && !is_survey && rp_mote.configured) {
        hear(bare.payload, bare.payload_size);
    }
    rp_port_lock(false);
    if (is_signed && is_survey) {
        rp_survey_frame(&bare);
    }
    return true;
}

/* On the way out, the host is told which step failed. On the way back, nothing can tell it. */
static void give_up(void)
{
    unsigned hops = air.parcel[0], step = air.next.step;
    air.must_pass = false;
    if (step <= hops) {
        air.parcel[body_at(air.parcel)] = (uint8_t)step;
        air.size = (uint8_t)(body_at(air.parcel) + 1);
        pass_on(2 * hops - step + 1);
    }
}

static void do_what_is_due(void)
{
    rp_keys_note_survey();
    if (air.must_serve) {
        size_t at = body_at(air.parcel);
        air.must_serve = false;
        air.size = (uint8_t)(at + rp_air_serve(air.parcel + at, air.size - at));
        pass_on(air.parcel[0]);
    }
    if (air.must_pass && !air.tries_left && !rp_until(air.retry_ms, rp_port_now_ms())) {
        give_up();
    }
    if (air.own_state == UNDER_WAY && !rp_until(air.give_up_ms, rp_port_now_ms())) {
        air.own_state = ENDED;
        air.mail_size = 0;
    }
}

static size_t put_head(uint8_t *frame, uint8_t kind, mark_t mark)
{
    rp_put(rp_put(rp_put(rp_put(frame, RP_MARK_SIZE, RP_MARK), 1, kind), 2, mark.trip), 1, mark.step);
    return PARCEL_AT;
}

static uint32_t silence_left_ms(uint32_t now_ms)
{
    return now_ms - air.sent_ms < air.silence_ms ? air.silence_ms - (now_ms - air.sent_ms) : 0;
}

static size_t put_next_frame(uint8_t *frame, uint32_t now_ms)
{
    size_t size = 0;
    if (air.must_pass && air.tries_left && !rp_until(air.retry_ms, now_ms)) {
        size = put_head(frame, ROUTED, air.next) + air.size;
        memcpy(frame + PARCEL_AT, air.parcel, air.size);
        /* Two motes that cannot hear each other must not keep sending together. */
        uint32_t jitter_ms = (uint32_t)rp_mote.config.address * air.tries_left-- * 5 & 15;
        air.retry_ms = now_ms + (RETRY_MS + jitter_ms) * rp_air_pace();
    } else if (air.must_ack) {
        air.must_ack = false;
        size = put_head(frame, ACK, air.ack);
    }
    if (size) { /* a byte takes 0.032 ms, so at 0.33 ms a byte the mote sends a tenth of the time at most */
        air.sent_ms = now_ms;
        air.silence_ms = ((uint32_t)(size + RP_TAG_SIZE + OVERHEAD_SIZE) * 21 / 64 + 1) * rp_air_pace();
    }
    return size;
}

static uint32_t least(uint32_t first, uint32_t second)
{
    return first < second ? first : second;
}

static uint32_t next_wait_ms(uint32_t now_ms)
{
    uint32_t send_ms = air.must_ack ? 0 : air.must_pass ? rp_until(air.retry_ms, now_ms) : RP_IDLE;
    uint32_t wait_ms = send_ms < silence_left_ms(now_ms) ? silence_left_ms(now_ms) : send_ms;
    if (air.own_state == UNDER_WAY) {
        wait_ms = least(wait_ms, rp_until(air.give_up_ms, now_ms));
    }
    wait_ms = least(wait_ms, rp_restart_wait_ms());
    return wait_ms == RP_IDLE ? RP_IDLE : least(wait_ms, LONGEST_WAIT_MS); /* a port's timer may be short */
}

size_t rp_air_poll(uint8_t frame[RP_FRAME_MAX_SIZE], size_t size, uint32_t *wait_ms)
{
    rp_port_lock(true);
    do_what_is_due();
    uint32_t now_ms = rp_port_now_ms();
    bool is_open = size && !rp_mote.keyed; /* a survey's frame, as the first firmware sends it */
    if (!size && !silence_left_ms(now_ms)) {
        size = put_next_frame(frame, now_ms);
    }
    if (size && !is_open) {
        rp_sign(rp_keys.shared, frame, size);
        size += RP_TAG_SIZE;
    }
    *wait_ms = least(*wait_ms, next_wait_ms(now_ms));
    bool must_restart = rp_restart_wait_ms() == 0;
    rp_port_lock(false);
    if (must_restart) {
        rp_port_restart();
    }
    return size;
}

int rp_air_write(const rp_message_t *request, uint8_t *reply)
{
    size_t offset = request->payload[0], size = request->size - 1u;
    (void)reply;
    if (offset + size > sizeof air.mail) {
        return RP_E_ARGUMENT;
    }
    air.own_state = NO_TRIP;
    memcpy(air.mail + offset, request->payload + 1, size);
    return 0;
}

int rp_air_send(const rp_message_t *request, uint8_t *reply)
{
    const mark_t start = { (uint16_t)rp_get(request->payload, 2), 0 };
    size_t size = request->payload[2];
    (void)reply;
    if (air.own_state != NO_TRIP && start.trip == air.own_trip) {
        return 0; /* a repeated request */
    }
    if (!rp_mote.configured || !is_for_us(air.mail, size, 0)) {
        return RP_E_ARGUMENT;
    }
    air.own_trip = start.trip;
    air.own_state = UNDER_WAY;
    air.give_up_ms = rp_port_now_ms() + (TRIP_MS + TRIP_MS_A_HOP * (uint32_t)air.mail[0]) * rp_air_pace();
    take(start, air.mail, size);
    rp_port_wake();
    return 0;
}

int rp_air_read(const rp_message_t *request, uint8_t *reply)
{
    size_t offset = request->payload[2];
    if (air.own_state == NO_TRIP || rp_get(request->payload, 2) != air.own_trip) {
        return RP_E_ARGUMENT;
    }
    if (air.own_state == UNDER_WAY) {
        return 0;
    }
    if (offset > air.mail_size) {
        return RP_E_ARGUMENT;
    }
    size_t size = (size_t)least((uint32_t)(air.mail_size - offset), RP_PAYLOAD_MAX_SIZE - 1);
    reply[0] = air.mail_size;
    memcpy(reply + 1, air.mail + offset, size);
    return (int)(1 + size);
}
#endif
