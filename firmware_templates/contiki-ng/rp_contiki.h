/* What the files of the Contiki-NG port share. */
#ifndef RP_CONTIKI_H
#define RP_CONTIKI_H

#include "rp_port.h"

/* RP_SET_ bits, as rp_applied takes them. */
typedef struct {
    uint8_t refused;
    uint8_t unsupported;
} rp_contiki_unset_t;

rp_contiki_unset_t rp_contiki_set_radio(const relayplan_config_t *config);

/* Call it once the application has had its chance to start a root. */
void rp_contiki_rpl_start(void);

/* Call it after each frame that went up the stack. */
void rp_contiki_rpl_heard(void);

/* True while a frame from the air is on its way up the stack. */
bool rp_contiki_is_receiving(void);

/* False if the request did not come through SLIP, so that the reply is still to be sent. */
bool rp_contiki_slip_reply(const char *line);

void rp_contiki_slip_init(void);
void rp_contiki_uart_init(void);
void rp_contiki_serial_init(void);
void rp_contiki_survey_init(void);

#endif /* RP_CONTIKI_H */
