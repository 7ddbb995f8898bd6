/* Usage: radio CHANNEL FIRST LAST TAKES_ADDRESSES RX_MODE, where -1 is a value that the driver does not tell.
 * Prints the refused settings, the unsupported ones, and the channel that the radio was given. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "contiki.h"
#include "rp_contiki.h"

static int first, last, takes_addresses, rx_mode, channel = -1;

static radio_result_t get_value(int param, radio_value_t *value)
{
    *value = param == RADIO_CONST_CHANNEL_MIN ? first : param == RADIO_CONST_CHANNEL_MAX ? last : rx_mode;
    return *value < 0 ? RADIO_RESULT_NOT_SUPPORTED : RADIO_RESULT_OK;
}

static radio_result_t set_value(int param, radio_value_t value)
{
    if (param == RADIO_PARAM_CHANNEL) {
        channel = value;
    }
    bool is_address = param != RADIO_PARAM_CHANNEL && param != RADIO_PARAM_TXPOWER;
    return is_address && !takes_addresses ? RADIO_RESULT_NOT_SUPPORTED : RADIO_RESULT_OK;
}

static radio_result_t set_object(int param, const void *object, size_t size)
{
    (void)object, (void)size;
    return set_value(param, 0);
}

const struct radio_driver NETSTACK_RADIO = { get_value, set_value, set_object };

void frame802154_set_pan_id(uint16_t pan_id)
{
    (void)pan_id;
}

bool relayplan_long_address(uint16_t address, uint8_t long_address[RELAYPLAN_EUI_SIZE])
{
    memset(long_address, address, RELAYPLAN_EUI_SIZE);
    return true;
}

int main(int argc, char **argv)
{
    if (argc != 6) {
        return 2;
    }
    const relayplan_config_t config = { .channel = (uint8_t)atoi(argv[1]) };
    first = atoi(argv[2]);
    last = atoi(argv[3]);
    takes_addresses = atoi(argv[4]);
    rx_mode = atoi(argv[5]);
    rp_contiki_unset_t unset = rp_contiki_set_radio(&config);
    printf("%d %d %d\n", unset.refused, unset.unsupported, channel);
    return 0;
}
