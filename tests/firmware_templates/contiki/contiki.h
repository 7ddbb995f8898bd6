/* As much of Contiki-NG's interface as rp_contiki_radio.c uses. The test makes its other headers empty. */
#ifndef CONTIKI_H
#define CONTIKI_H

#include <stddef.h>
#include <stdint.h>

#define LINKADDR_SIZE 8
#define RADIO_RX_MODE_ADDRESS_FILTER 1

typedef int radio_value_t;
typedef enum { RADIO_RESULT_OK, RADIO_RESULT_NOT_SUPPORTED, RADIO_RESULT_ERROR } radio_result_t;

enum {
    RADIO_PARAM_CHANNEL,
    RADIO_PARAM_PAN_ID,
    RADIO_PARAM_16BIT_ADDR,
    RADIO_PARAM_64BIT_ADDR,
    RADIO_PARAM_TXPOWER,
    RADIO_PARAM_RX_MODE,
    RADIO_CONST_CHANNEL_MIN,
    RADIO_CONST_CHANNEL_MAX
};

extern const struct radio_driver {
    radio_result_t (*get_value)(int param, radio_value_t *value);
    radio_result_t (*set_value)(int param, radio_value_t value);
    radio_result_t (*set_object)(int param, const void *object, size_t size);
} NETSTACK_RADIO;

void frame802154_set_pan_id(uint16_t pan_id);

#endif /* CONTIKI_H */
