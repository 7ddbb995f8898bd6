/* The clock, the lock and the thread that sends a survey's frames. */
#include "cib.h"
#include "irq.h"
#include "mutex.h"
#include "net/gnrc.h"
#include "rp_riot.h"
#include "thread.h"
#include "ztimer.h"

#define NATIVE_SLEEP_MS 100

#define CIPHER_STACK_SIZE (RELAYPLAN_AIR ? 768 + sizeof(relayplan_config_t) : 0)
#define INBOX_SIZE 8

static char stack[THREAD_STACKSIZE_DEFAULT + CIPHER_STACK_SIZE];
static mutex_t state = MUTEX_INIT;
static mutex_t asleep = MUTEX_INIT_LOCKED;

uint32_t rp_port_now_ms(void)
{
    return ztimer_now(ZTIMER_MSEC);
}

void rp_port_lock(bool locked)
{
    if (locked) {
        mutex_lock(&state);
    } else {
        mutex_unlock(&state);
    }
}

void rp_port_wake(void)
{
    mutex_unlock(&asleep);
}

static void broadcast(gnrc_netif_t *radio, const uint8_t *frame, size_t size)
{
    gnrc_pktsnip_t *packet = gnrc_netif_hdr_build(NULL, 0, NULL, 0);
    if (!packet) {
        return;
    }
    ((gnrc_netif_hdr_t *)packet->data)->flags |= GNRC_NETIF_HDR_FLAGS_BROADCAST;
    packet->next = gnrc_pktbuf_add(NULL, frame, size, GNRC_NETTYPE_UNDEF);
    if (!packet->next || gnrc_netif_send(radio, packet) < 1) {
        gnrc_pktbuf_release(packet);
    }
}

#if RELAYPLAN_AIR
static gnrc_pktsnip_t *inbox[INBOX_SIZE];
static cib_t inbox_places = CIB_INIT(INBOX_SIZE);

void rp_riot_defer(gnrc_pktsnip_t *packet)
{
    unsigned interrupts = irq_disable();
    int place = cib_put(&inbox_places);
    if (place >= 0) {
        inbox[place] = packet;
    }
    irq_restore(interrupts);
    if (place < 0) {
        gnrc_pktbuf_release(packet);
    }
    rp_port_wake();
}

static void read_inbox(void)
{
    for (;;) {
        rp_frame_t frame;
        unsigned interrupts = irq_disable();
        int place = cib_get(&inbox_places);
        gnrc_pktsnip_t *packet = place < 0 ? NULL : inbox[place];
        irq_restore(interrupts);
        if (!rp_riot_frame(packet, &frame)) {
            return;
        }
        rp_frame_received(&frame);
        gnrc_pktbuf_release(packet);
    }
}
#endif

static void *send_frames(void *radio)
{
    for (;;) {
        uint8_t frame[RP_FRAME_MAX_SIZE];
        uint32_t wait_ms;
#if RELAYPLAN_AIR
        read_inbox();
#endif
        size_t size = rp_survey_poll(frame, &wait_ms);
        if (size) {
            broadcast(radio, frame, size);
        }
#ifdef CPU_NATIVE /* it can fall asleep with serial input pending, and then is deaf until its next interrupt */
        wait_ms = wait_ms < NATIVE_SLEEP_MS ? wait_ms : NATIVE_SLEEP_MS;
#endif
        if (wait_ms == RP_IDLE) {
            mutex_lock(&asleep);
        } else if (wait_ms) {
            ztimer_mutex_lock_timeout(ZTIMER_MSEC, &asleep, wait_ms);
        }
    }
    return NULL;
}

void rp_riot_survey_init(gnrc_netif_t *radio)
{
    ztimer_acquire(ZTIMER_MSEC);
    if (radio) { /* above main, so that a busy application does not make beacons late */
        thread_create(stack, sizeof stack, THREAD_PRIORITY_MAIN - 1, 0, send_frames, radio, "rp_survey");
    }
}
