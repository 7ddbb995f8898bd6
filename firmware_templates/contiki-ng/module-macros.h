/* Contiki-NG forces this into every file. Our driver wraps the one that RELAYPLAN_CONF_NETWORK names. */
#define NETSTACK_CONF_NETWORK relayplan_network_driver

#if RP_PLANNED
#undef PROJECT_CONF_PATH
#define PROJECT_CONF_PATH "rp_contiki_conf.h"
#endif
