/* Forced into tsch.c alone, which would start and join only the PAN that was compiled in. */
#ifndef RP_CONTIKI_TSCH_H
#define RP_CONTIKI_TSCH_H

#include "contiki.h"
#include "net/mac/framer/frame802154.h"
#include "relayplan.h"

static inline uint16_t rp_contiki_pan_id(void)
{
    return relayplan_config() ? relayplan_config()->pan_id : IEEE802154_PANID;
}

#undef IEEE802154_PANID
#define IEEE802154_PANID rp_contiki_pan_id()

#endif /* RP_CONTIKI_TSCH_H */
