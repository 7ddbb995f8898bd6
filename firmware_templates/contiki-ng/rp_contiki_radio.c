/* Sets the radio, and finds out whether it would hear the planned network. */
#include "contiki.h"
#include "net/linkaddr.h"
#include "net/mac/framer/frame802154.h"
#include "net/netstack.h"
#include "rp_contiki.h"

#if CONTIKI_TARGET_SKY || CONTIKI_TARGET_Z1
#include "dev/radio/cc2420/cc2420.h"
#endif

/* Sub-GHz drivers number their channels by 802.15.4g, from 0, so a plan's number may be valid in another
 * band. No driver tells its band, but each band has its own last channel. */
#define LAST_CHANNEL_863_MHZ 33
#define LAST_WIDE_CHANNEL_863_MHZ 3 /* the CC1200 at 1 Mbit/s */
#define LAST_CHANNEL_902_MHZ 128
#define FIRST_CHANNEL_2400_MHZ 11

static bool is_on_other_band(uint8_t channel)
{
    radio_value_t first, last;
    if (NETSTACK_RADIO.get_value(RADIO_CONST_CHANNEL_MIN, &first) != RADIO_RESULT_OK ||
        NETSTACK_RADIO.get_value(RADIO_CONST_CHANNEL_MAX, &last) != RADIO_RESULT_OK) {
        return false;
    }
    if (channel >= FIRST_CHANNEL_2400_MHZ) {
        return first != FIRST_CHANNEL_2400_MHZ;
    }
    if (channel == 0) {
        return last != LAST_CHANNEL_863_MHZ && last != LAST_WIDE_CHANNEL_863_MHZ;
    }
    return last != LAST_CHANNEL_902_MHZ;
}

/* A radio that cannot be told its PAN or address is deaf if it filters by them. If it does not, the MAC
 * layer filters, and has been told. */
static radio_result_t as_filtered(radio_result_t result)
{
    radio_value_t mode;
    if (result != RADIO_RESULT_NOT_SUPPORTED ||
        NETSTACK_RADIO.get_value(RADIO_PARAM_RX_MODE, &mode) != RADIO_RESULT_OK) {
        return result;
    }
    return (mode & RADIO_RX_MODE_ADDRESS_FILTER) ? RADIO_RESULT_ERROR : RADIO_RESULT_OK;
}

static void note(rp_contiki_unset_t *unset, uint8_t setting, radio_result_t result)
{
    if (result == RADIO_RESULT_NOT_SUPPORTED) {
        unset->unsupported |= setting;
    } else if (result != RADIO_RESULT_OK) {
        unset->refused |= setting;
    }
}

static void set_addresses(const relayplan_config_t *config, rp_contiki_unset_t *unset)
{
    uint8_t long_address[RELAYPLAN_EUI_SIZE];
    relayplan_long_address(config->address, long_address);
    frame802154_set_pan_id(config->pan_id);
#if CONTIKI_TARGET_SKY || CONTIKI_TARGET_Z1 /* its driver takes them only this way */
    (void)unset, (void)as_filtered;
    cc2420_set_pan_addr(config->pan_id, config->address, long_address);
#elif ZOUL_CONF_USE_CC1200_RADIO /* its driver filters by linkaddr_node_addr, and not by PAN */
    (void)unset, (void)as_filtered;
#else
    note(unset, RP_SET_PAN, as_filtered(NETSTACK_RADIO.set_value(RADIO_PARAM_PAN_ID, config->pan_id)));
    radio_result_t as_short = NETSTACK_RADIO.set_value(RADIO_PARAM_16BIT_ADDR, config->address);
    radio_result_t as_long =
        NETSTACK_RADIO.set_object(RADIO_PARAM_64BIT_ADDR, long_address, sizeof long_address);
    note(unset, RP_SET_ADDRESS, as_filtered(LINKADDR_SIZE == 2 ? as_short : as_long));
#endif
}

rp_contiki_unset_t rp_contiki_set_radio(const relayplan_config_t *config)
{
    rp_contiki_unset_t unset = { 0, 0 };
    if (is_on_other_band(config->channel)) {
        unset.refused |= RP_SET_CHANNEL;
    } else {
        note(&unset, RP_SET_CHANNEL, NETSTACK_RADIO.set_value(RADIO_PARAM_CHANNEL, config->channel));
    }
    note(&unset, RP_SET_POWER, NETSTACK_RADIO.set_value(RADIO_PARAM_TXPOWER, config->tx_power_dbm));
    set_addresses(config, &unset);
    return unset;
}
