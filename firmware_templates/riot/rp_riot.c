/* Applies the config to RIOT's GNRC stack, before main() runs. */
#include <errno.h>
#include <string.h>

#include "auto_init_utils.h"
#include "net/gnrc.h"
#include "net/gnrc/netif.h"
#include "net/gnrc/netif/internal.h"
#include "periph/pm.h"
#include "rp_riot.h"
#include "ztimer.h"

#if IS_USED(MODULE_GNRC_IPV6_NIB)
#include "net/gnrc/ipv6/nib.h"
#endif

#define INIT_PRIORITY 1900 /* after every module of RIOT's own */
#define BUSY_LIMIT_MS 500  /* IPv6 is already soliciting routers when we start */

static gnrc_netif_t *radio;
static const gnrc_netif_ops_t *driver_ops;
static gnrc_netif_ops_t our_ops;
static uint8_t refused, unsupported;

static gnrc_netif_t *next_radio(gnrc_netif_t *netif)
{
    do {
        netif = gnrc_netif_iter(netif);
    } while (netif && netif->device_type != NETDEV_TYPE_IEEE802154);
    return netif;
}

static bool is_2400_mhz(uint16_t channel)
{
    return channel >= IEEE802154_CHANNEL_MIN && channel <= IEEE802154_CHANNEL_MAX;
}

/* Below 1 GHz the multi-rate PHYs give the same channel numbers to other frequencies. */
static bool is_on_band(gnrc_netif_t *netif, uint16_t channel)
{
    uint16_t now = channel;
    uint8_t phy = IEEE802154_PHY_OQPSK;
    gnrc_netapi_get(netif->pid, NETOPT_CHANNEL, 0, &now, sizeof now);
    gnrc_netapi_get(netif->pid, NETOPT_IEEE802154_PHY, 0, &phy, sizeof phy);
    return is_2400_mhz(now) == is_2400_mhz(channel) && (is_2400_mhz(now) || phy < IEEE802154_PHY_MR_OQPSK);
}

/* Some boards have an interface for each band. */
static gnrc_netif_t *radio_for(uint16_t channel)
{
    gnrc_netif_t *netif = next_radio(NULL);
    while (netif && !is_on_band(netif, channel)) {
        netif = next_radio(netif);
    }
    return netif;
}

/* Some drivers report success for a value that they ignore, so each setting is read back. */
static void set(uint8_t setting, netopt_t option, const void *value, size_t size)
{
    uint32_t now[2];
    int result, waited_ms = 0;
    while ((result = gnrc_netapi_set(radio->pid, option, 0, value, size)) == -EBUSY &&
           waited_ms++ < BUSY_LIMIT_MS) {
        ztimer_sleep(ZTIMER_MSEC, 1);
    }
    /* Without the planned channel, PAN or long address, no neighbour would hear this mote. */
    if (result == -ENOTSUP && (option == NETOPT_TX_POWER || option == NETOPT_ADDRESS)) {
        unsupported |= setting;
    } else if (result < 0 ||
               (gnrc_netapi_get(radio->pid, option, 0, now, size) > 0 && memcmp(now, value, size) != 0)) {
        refused |= setting;
    }
}

/* While it transmits, RIOT's common radio layer drops a change of channel, yet reports the new one. It does
 * report a dropped change of power, so that serves as the probe. This runs in the interface's thread, where
 * no transmission can start between the two. */
static int set_unless_busy(gnrc_netif_t *netif, const gnrc_netapi_opt_t *option)
{
    int16_t power_dbm;
    gnrc_netapi_opt_t probe = { .opt = NETOPT_TX_POWER, .data = &power_dbm, .data_len = sizeof power_dbm };
    if (option->opt == NETOPT_CHANNEL && driver_ops->get(netif, &probe) > 0 &&
        driver_ops->set(netif, &probe) == -EBUSY) {
        return -EBUSY;
    }
    return driver_ops->set(netif, option);
}

/* Drivers ignore a channel of another band, or assert, so it never reaches them. */
static void set_channel(uint16_t channel)
{
    if (!is_on_band(radio, channel)) {
        refused |= RP_SET_CHANNEL;
        return;
    }
    our_ops.set = set_unless_busy;
    set(RP_SET_CHANNEL, NETOPT_CHANNEL, &channel, sizeof channel);
    our_ops.set = driver_ops->set;
}

#if IS_USED(MODULE_GNRC_IPV6_NIB)
static bool link_local(const uint8_t *long_address, ipv6_addr_t *address)
{
    *address = ipv6_addr_link_local_prefix;
    return gnrc_netif_ipv6_iid_from_addr(radio, long_address, RELAYPLAN_EUI_SIZE,
                                         (eui64_t *)&address->u64[1]) > 0;
}

/* The interface took its link-local address from the EUI-64, which the radio no longer answers to. */
static void replace_link_local(const uint8_t *eui, const uint8_t *long_address)
{
    ipv6_addr_t address;
    if (link_local(eui, &address)) {
        gnrc_netif_ipv6_addr_remove(radio, &address);
    }
    if (!link_local(long_address, &address) ||
        gnrc_netif_ipv6_addr_add(radio, &address, 64, GNRC_NETIF_IPV6_ADDRS_FLAGS_STATE_VALID) < 0) {
        refused |= RP_SET_ADDRESS;
    }
}

static void install_neighbors(const relayplan_config_t *config)
{
    for (size_t i = 0; i < config->neighbor_count; i++) {
        uint8_t long_address[RELAYPLAN_EUI_SIZE];
        ipv6_addr_t address;
        relayplan_long_address(config->neighbors[i].address, long_address);
        if (!link_local(long_address, &address) ||
            gnrc_ipv6_nib_nc_set(&address, (unsigned)radio->pid, long_address, sizeof long_address) < 0) {
            refused |= RP_SET_NEIGHBORS;
        }
    }
}
#endif

static void apply(const relayplan_config_t *config)
{
    uint8_t eui[RELAYPLAN_EUI_SIZE] = { 0 }, long_address[RELAYPLAN_EUI_SIZE];
    int16_t power_dbm = config->tx_power_dbm;
    relayplan_long_address(config->address, long_address);
    gnrc_netapi_get(radio->pid, NETOPT_ADDRESS_LONG, 0, eui, sizeof eui);
    set_channel(config->channel);
    set(RP_SET_PAN, NETOPT_NID, &config->pan_id, sizeof config->pan_id);
    set(RP_SET_POWER, NETOPT_TX_POWER, &power_dbm, sizeof power_dbm);
    set(RP_SET_ADDRESS, NETOPT_ADDRESS, &long_address[RELAYPLAN_EUI_SIZE - 2], 2);
    set(RP_SET_ADDRESS, NETOPT_ADDRESS_LONG, long_address, sizeof long_address);
#if IS_USED(MODULE_GNRC_IPV6_NIB)
    replace_link_local(eui, long_address);
    install_neighbors(config);
#endif
#if RP_RIOT_RPL
    rp_riot_rpl_init(radio);
#endif
}

bool rp_riot_frame(gnrc_pktsnip_t *packet, rp_frame_t *frame)
{
    gnrc_pktsnip_t *snip = gnrc_pktsnip_search_type(packet, GNRC_NETTYPE_NETIF);
    if (!snip) {
        return false;
    }
    const gnrc_netif_hdr_t *header = snip->data;
    *frame = (rp_frame_t){
        .source = gnrc_netif_hdr_get_src_addr(header),
        .source_size = header->src_l2addr_len,
        .payload = packet->data,
        .payload_size = packet->size,
        .rssi_dbm = header->rssi == GNRC_NETIF_HDR_NO_RSSI ? RP_NO_RSSI : header->rssi,
    };
    return true;
}

/* RIOT's l2filter would hide frames from the core, so the driver's receive step is wrapped instead. */
static gnrc_pktsnip_t *receive(gnrc_netif_t *netif)
{
    gnrc_pktsnip_t *packet = driver_ops->recv(netif);
    rp_frame_t frame;
    if (!rp_riot_frame(packet, &frame)) {
        return packet;
    }
#if RELAYPLAN_AIR
    if (rp_is_own_frame(&frame)) { /* this thread has no stack for the cipher */
        rp_riot_defer(packet);
        return NULL;
    }
#endif
    if (rp_frame_received(&frame)) {
        return packet;
    }
    gnrc_pktbuf_release(packet);
    return NULL;
}

static void intercept_frames(void)
{
    gnrc_netif_acquire(radio);
    driver_ops = radio->ops;
    our_ops = *driver_ops;
    our_ops.recv = receive;
#if RP_RIOT_RPL
    rp_riot_watch_acks(radio->dev, &our_ops);
#endif
    radio->ops = &our_ops;
    gnrc_netif_release(radio);
}

static uint8_t table_size(void)
{
#if IS_USED(MODULE_GNRC_IPV6_NIB) && CONFIG_GNRC_IPV6_NIB_NUMOF < RELAYPLAN_MAX_NEIGHBORS
    return CONFIG_GNRC_IPV6_NIB_NUMOF;
#else
    return RELAYPLAN_MAX_NEIGHBORS;
#endif
}

/* The prefix takes one entry of the table of routes. */
static void report_capacity(void)
{
#if IS_USED(MODULE_GNRC_RPL)
    rp_capacity(CONFIG_GNRC_IPV6_NIB_OFFL_NUMOF - 1, CONFIG_GNRC_NETIF_DEFAULT_HL);
#endif
}

static void relayplan_start(void)
{
    rp_board_t board = { .system = RP_SYSTEM_RIOT, .table_size = table_size() };
    board.has_storage = rp_riot_flash_init();
    radio = next_radio(NULL); /* the same one names the mote, whatever the plan's band */
    if (radio) {
        gnrc_netapi_get(radio->pid, NETOPT_ADDRESS_LONG, 0, board.eui, sizeof board.eui);
    }
    rp_boot(&board);
    const relayplan_config_t *config = relayplan_config();
    gnrc_netif_t *on_band = config ? radio_for(config->channel) : NULL;
    radio = on_band ? on_band : radio;
    report_capacity();
    rp_riot_survey_init(radio);
    if (radio) {
        intercept_frames();
        if (config) {
            apply(config);
        }
    } else {
        refused = RP_SET_ALL;
    }
    rp_applied(refused, unsupported);
    rp_riot_serial_init();
}

AUTO_INIT(relayplan_start, INIT_PRIORITY);

void rp_port_restart(void)
{
    pm_reboot();
}
