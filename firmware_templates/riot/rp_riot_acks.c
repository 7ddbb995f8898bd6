/* Notices frames that a neighbour did not acknowledge. GNRC tells nobody, so the driver is wrapped. */
#include "rp_riot.h"

#if RP_RIOT_RPL
#include <errno.h>

#include "net/gnrc.h"
#include "net/gnrc/netif/internal.h"

static int (*driver_send)(gnrc_netif_t *netif, gnrc_pktsnip_t *packet);
static int (*driver_confirm)(netdev_t *device, void *info);
static netdev_event_cb_t gnrc_event;
static netdev_driver_t our_driver;
static ipv6_addr_t last_receiver;

static int send_and_note(gnrc_netif_t *netif, gnrc_pktsnip_t *packet)
{
    const gnrc_netif_hdr_t *header = packet->data;
    last_receiver = ipv6_addr_link_local_prefix;
    if (packet->type == GNRC_NETTYPE_NETIF && header->dst_l2addr_len == RELAYPLAN_EUI_SIZE) {
        gnrc_netif_ipv6_iid_from_addr(netif, gnrc_netif_hdr_get_dst_addr(header), RELAYPLAN_EUI_SIZE,
                                      (eui64_t *)&last_receiver.u64[1]);
    }
    return driver_send(netif, packet);
}

static int confirm(netdev_t *device, void *info)
{
    int result = driver_confirm(device, info);
    if (result == -EHOSTUNREACH) {
        rp_riot_rpl_unacknowledged(&last_receiver);
    }
    return result;
}

/* Drivers without confirm_send report by an event. */
static void on_event(netdev_t *device, netdev_event_t event)
{
#if IS_USED(MODULE_NETDEV_LEGACY_API)
    if (event == NETDEV_EVENT_TX_NOACK) {
        rp_riot_rpl_unacknowledged(&last_receiver);
    }
#endif
    gnrc_event(device, event);
}

void rp_riot_watch_acks(netdev_t *device, gnrc_netif_ops_t *ops)
{
    driver_send = ops->send;
    ops->send = send_and_note;
    if (device->driver->confirm_send) {
        our_driver = *device->driver;
        driver_confirm = our_driver.confirm_send;
        our_driver.confirm_send = confirm;
        device->driver = &our_driver;
    } else {
        gnrc_event = device->event_callback;
        device->event_callback = on_event;
    }
}
#endif
