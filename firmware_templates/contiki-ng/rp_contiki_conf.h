/* Contiki-NG's settings for one plan. They follow the application's, which win, and precede the board's. */
#ifndef RP_CONTIKI_CONF_H
#define RP_CONTIKI_CONF_H

#ifdef RP_APP_CONF_PATH
/* cppcheck-suppress preprocessorErrorDirective ; the Makefile names the header */
#include RP_APP_CONF_PATH
#endif

#ifndef NBR_TABLE_CONF_MAX_NEIGHBORS
#define NBR_TABLE_CONF_MAX_NEIGHBORS RELAYPLAN_MAX_NEIGHBORS
#endif

#ifndef NETSTACK_MAX_ROUTE_ENTRIES
#define NETSTACK_MAX_ROUTE_ENTRIES (RP_ROUTES + 1) /* the root takes one itself */
#endif

#ifndef UIP_CONF_TTL
#define UIP_CONF_TTL RP_HOP_LIMIT
#endif

/* By default a node whose way round a failure is over 8 hops longer stays cut off for five minutes. */
#ifndef RPL_CONF_MAX_RANKINC
#define RPL_CONF_MAX_RANKINC (RP_HOP_LIMIT * 128)
#endif

#if MAC_CONF_WITH_TSCH
/* With the default of 17, the nodes near a gateway have too few slots to relay for the rest. */
#ifndef ORCHESTRA_CONF_UNICAST_PERIOD
#define ORCHESTRA_CONF_UNICAST_PERIOD 7
#endif
#else
/* After a failure, routes turn round one hop at a time, and each hop waits for a DIO and a DAO. The longest
 * DIO interval stays the default one, so a quiet network sends no more. */
#if !defined(RPL_CONF_DIO_INTERVAL_MIN) && !defined(RPL_CONF_DIO_INTERVAL_DOUBLINGS)
#define RPL_CONF_DIO_INTERVAL_MIN 10
#define RPL_CONF_DIO_INTERVAL_DOUBLINGS 10
#endif
#ifndef RPL_CONF_DAO_DELAY
#define RPL_CONF_DAO_DELAY CLOCK_SECOND
#endif
#ifndef RPL_CONF_DAO_MAX_RETRANSMISSIONS
#define RPL_CONF_DAO_MAX_RETRANSMISSIONS 12 /* or the last nodes give up before the turn reaches them */
#endif
#endif

/* A node joins another gateway only once it has left its own. */
#ifndef RPL_CONF_DELAY_BEFORE_LEAVING
#define RPL_CONF_DELAY_BEFORE_LEAVING (30 * CLOCK_SECOND)
#endif

/* A join priority adds up ETX, not hops, so it gets all the room there is. 255 means none. */
#ifndef TSCH_CONF_MAX_JOIN_PRIORITY
#define TSCH_CONF_MAX_JOIN_PRIORITY 254
#endif

/* Boards with two bands choose one when they are built. */
#if CONTIKI_TARGET_SIMPLELINK && !defined(RF_CONF_MODE) && !defined(DOT_15_4G_CONF_FREQ_BAND_ID)
#if RP_CHANNEL >= 11
#define RF_CONF_MODE RF_MODE_2_4_GHZ
#define DOT_15_4G_CONF_FREQ_BAND_ID DOT_15_4G_FREQ_BAND_2450
#define PROP_MODE_CONF_CENTER_FREQ 0 /* the unused sub-GHz driver must still compile */
#define PROP_MODE_CONF_LO_DIVIDER 0
#elif RP_CHANNEL >= 1
#define DOT_15_4G_CONF_FREQ_BAND_ID DOT_15_4G_FREQ_BAND_915
#endif
#endif

#if CONTIKI_TARGET_ZOUL && !defined(ZOUL_CONF_USE_CC1200_RADIO) && RP_CHANNEL == 0
#define ZOUL_CONF_USE_CC1200_RADIO 1
#endif

#endif /* RP_CONTIKI_CONF_H */
