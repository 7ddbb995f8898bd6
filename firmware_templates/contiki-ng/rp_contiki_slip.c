/* A border router's UART carries SLIP, so there each request is a frame, and each reply a debug frame. */
#include <string.h>

#include "contiki.h"
#include "rp_contiki.h"

#if BUILD_WITH_RPL_BORDER_ROUTER && !CONTIKI_TARGET_NATIVE
#include "dev/slip.h"
#include "net/ipv6/uip.h"
#include "net/netstack.h"
#include "rp_line.h"

/* The first byte of a frame of text, to the mote and from it. No IP packet starts with either. */
#define TEXT_FRAME '\n'
#define DEBUG_FRAME '\r'

static bool answering;

/* Packets from the air pass here too, and must never be taken for requests. */
static enum netstack_ip_action take_request(void)
{
    if (rp_contiki_is_receiving() || uip_len == 0 || uip_buf[0] != TEXT_FRAME) {
        return NETSTACK_IP_PROCESS;
    }
    answering = true;
    for (size_t i = 0; i < uip_len; i++) {
        rp_serial_byte(uip_buf[i]);
    }
    answering = false;
    return NETSTACK_IP_DROP;
}

void rp_contiki_slip_init(void)
{
    static struct netstack_ip_packet_processor processor = { .process_input = take_request };
    netstack_ip_packet_processor_add(&processor);
}

bool rp_contiki_slip_reply(const char *line)
{
    if (answering) {
        char frame[1 + RP_LINE_MAX_SIZE] = { DEBUG_FRAME };
        size_t size = MIN(strlen(line), RP_LINE_MAX_SIZE);
        memcpy(frame + 1, line, size);
        slip_write(frame, (int)(1 + size));
    }
    return answering;
}

#else
void rp_contiki_slip_init(void) {}

bool rp_contiki_slip_reply(const char *line)
{
    (void)line;
    return false;
}
#endif
