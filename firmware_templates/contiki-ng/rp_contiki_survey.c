/* The clock, and the process that sends a survey's frames. */
#include "contiki.h"
#include "net/mac/framer/frame802154.h"
#include "net/netstack.h"
#include "net/packetbuf.h"
#include "rp_contiki.h"

PROCESS(relayplan_survey_process, "relayplan survey");

/* clock_time() wraps at no round number of milliseconds, so its steps are added up. */
uint32_t rp_port_now_ms(void)
{
    static clock_time_t last;
    static uint32_t now_ms, remainder;
    uint32_t ticks = (clock_time_t)(clock_time() - last);
    last += ticks;
    remainder += ticks % CLOCK_SECOND * 1000;
    now_ms += ticks / CLOCK_SECOND * 1000 + remainder / CLOCK_SECOND;
    remainder %= CLOCK_SECOND;
    return now_ms;
}

void rp_port_lock(bool locked)
{
    (void)locked; /* no process interrupts another */
}

void rp_port_wake(void)
{
    process_poll(&relayplan_survey_process);
}

static void broadcast(const uint8_t *frame, size_t size)
{
    packetbuf_clear();
    packetbuf_copyfrom(frame, size);
    packetbuf_set_attr(PACKETBUF_ATTR_FRAME_TYPE, FRAME802154_DATAFRAME);
    packetbuf_set_addr(PACKETBUF_ADDR_RECEIVER, &linkaddr_null);
    packetbuf_set_addr(PACKETBUF_ADDR_SENDER, &linkaddr_node_addr);
    NETSTACK_MAC.send(NULL, NULL);
}

static void send_what_is_due(struct etimer *timer)
{
    uint8_t frame[RP_FRAME_MAX_SIZE];
    uint32_t wait_ms;
    size_t size = rp_survey_poll(frame, &wait_ms);
    if (size) {
        broadcast(frame, size);
    }
    if (wait_ms != RP_IDLE) {
        etimer_set(timer, (wait_ms * CLOCK_SECOND + 999) / 1000);
    }
}

PROCESS_THREAD(relayplan_survey_process, ev, data)
{
    static struct etimer timer;
    PROCESS_BEGIN();
    for (;;) {
        PROCESS_WAIT_EVENT_UNTIL(ev == PROCESS_EVENT_POLL || ev == PROCESS_EVENT_TIMER);
        send_what_is_due(&timer);
    }
    PROCESS_END();
}

void rp_contiki_survey_init(void)
{
    process_start(&relayplan_survey_process, NULL);
    rp_port_wake();
}
