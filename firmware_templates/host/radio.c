/* The radio and the clock. Both belong to the medium (planner/motes/air.py), which moves all motes in step.
 *
 * Messages are a kind, a size and a body:
 *   to the mote    FRAME age (4), RSSI + 200 (1), tuning (3), payload;  STEP ms (4);  PASSED
 *   to the medium  FRAME age (4), tuning (3), payload;  STEP whether it is busy (1), ms until it is due (4);
 *                  WAKE;  PASS ms (4)
 * A frame's age is how long before the end of the step it was sent.
 */
#define _POSIX_C_SOURCE 200809L

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "host.h"
#include "rp_bytes.h"

#define TUNING_SIZE 3
#define BLANK_TUNING UINT32_C(0x1aabcd) /* channel 26, and a PAN */
#define RSSI_OFFSET_DB 200

enum { FRAME = 'F', STEP = 'S', WAKE = 'W', PASS = 'P', PASSED = 'D' };

static int medium = -1;
static uint32_t now_ms = UINT32_MAX - 5000; /* so that every simulated survey meets the clock's wrap */
static uint32_t left_ms; /* of the step */
static bool passing, stepping;
static struct {
    uint8_t bytes[4096];
    size_t at, size;
} unread;

static void tell(uint8_t kind, const uint8_t *body, size_t size)
{
    uint8_t message[2 + UINT8_MAX] = { kind, (uint8_t)size };
    if (size) {
        memcpy(message + 2, body, size);
    }
    if (write(medium, message, 2 + size) < 0) {
        exit(EXIT_SUCCESS);
    }
}

static uint32_t tuning(void)
{
    const relayplan_config_t *config = relayplan_config();
    return config ? (uint32_t)config->channel << 16 | config->pan_id : BLANK_TUNING;
}

static void hear(const uint8_t *body, size_t size)
{
    const size_t head = 5 + TUNING_SIZE;
    const rp_frame_t frame = { body, 0, body + head, size - head, (int16_t)(body[4] - RSSI_OFFSET_DB) };
    if (rp_get(body + 5, TUNING_SIZE) == tuning()) {
        now_ms -= rp_get(body, 4);
        rp_frame_received(&frame);
        now_ms += rp_get(body, 4);
    }
}

static void finish_step(void)
{
    uint8_t body[4 + TUNING_SIZE + RP_FRAME_MAX_SIZE];
    uint32_t wait_ms = 0;
    while (wait_ms <= left_ms) {
        now_ms += wait_ms;
        left_ms -= wait_ms;
        size_t size = rp_survey_poll(rp_put(rp_put(body, 4, left_ms), TUNING_SIZE, tuning()), &wait_ms);
        if (size) {
            tell(FRAME, body, 4 + TUNING_SIZE + size);
        }
    }
    now_ms += left_ms;
    stepping = false;
    rp_put(rp_put(body, 1, wait_ms != RP_IDLE), 4, wait_ms - left_ms);
    tell(STEP, body, 5);
}

/* The mote may restart within a step, so all that is needed to carry on is kept outside the stack. */
void host_radio_resume(void)
{
    if (stepping) {
        finish_step();
    }
    while (unread.size - unread.at >= 2 && unread.size - unread.at >= 2u + unread.bytes[unread.at + 1]) {
        const uint8_t *message = unread.bytes + unread.at;
        unread.at += 2u + message[1];
        if (message[0] == FRAME) {
            stepping = true; /* a step follows, so the medium need not hear of a wake-up */
            hear(message + 2, message[1]);
            stepping = false;
        } else if (message[0] == STEP) {
            left_ms = rp_get(message + 2, 4);
            stepping = true;
            finish_step();
        } else {
            passing = false;
        }
    }
    unread.size -= unread.at;
    memmove(unread.bytes, unread.bytes + unread.at, unread.size);
    unread.at = 0;
}

void host_radio_serve(void)
{
    ssize_t count = read(medium, unread.bytes + unread.size, sizeof unread.bytes - unread.size);
    if (count < 0 && errno == EINTR) {
        return;
    }
    if (count <= 0) {
        exit(EXIT_SUCCESS);
    }
    unread.size += (size_t)count;
    host_radio_resume();
}

void host_radio_open(int descriptor)
{
    medium = descriptor;
}

int host_radio_descriptor(void)
{
    return medium;
}

void rp_port_pass_time(uint32_t time_ms)
{
    uint8_t body[4];
    rp_put(body, sizeof body, time_ms);
    tell(PASS, body, sizeof body);
    for (passing = true; passing;) {
        host_radio_serve();
    }
}

uint32_t rp_port_now_ms(void)
{
    return now_ms;
}

void rp_port_wake(void)
{
    if (!stepping) {
        tell(WAKE, NULL, 0);
    }
}

void rp_port_lock(bool locked)
{
    (void)locked;
}
