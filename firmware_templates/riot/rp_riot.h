/* What the files of the RIOT port share. */
#ifndef RP_RIOT_H
#define RP_RIOT_H

#include "net/gnrc/netif.h"
#include "rp_port.h"

#ifndef RP_RIOT_RPL
#define RP_RIOT_RPL 0 /* 1 where the module was written for a plan and the application has RPL */
#endif

/* Prepares the flash. False if this board has none for configs. */
bool rp_riot_flash_init(void);

/* Starts reading requests, unless the application's shell does. */
void rp_riot_serial_init(void);

/* Starts the clock, and sending on this interface, which may be NULL. */
void rp_riot_survey_init(gnrc_netif_t *radio);

/* The frame in a packet that the driver received. False if it has no link-layer header. */
struct gnrc_pktsnip;
bool rp_riot_frame(struct gnrc_pktsnip *packet, rp_frame_t *frame);

#if RELAYPLAN_AIR
/* Has the sending thread give this packet to the core, and release it. */
void rp_riot_defer(struct gnrc_pktsnip *packet);
#endif

#if RP_RIOT_RPL
/* Starts RPL on a configured mote's radio, as the root if it is a gateway. */
void rp_riot_rpl_init(gnrc_netif_t *radio);

/* Has the neighbour with this link-local address probed, if a route leads through it. */
void rp_riot_rpl_unacknowledged(const ipv6_addr_t *neighbor);

/* Wraps the interface's `ops` and its device, so that they call rp_riot_rpl_unacknowledged. */
void rp_riot_watch_acks(netdev_t *device, gnrc_netif_ops_t *ops);
#endif

#endif /* RP_RIOT_H */
