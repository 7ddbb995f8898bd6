/* Tells how large a network RPL can hold, makes a gateway its root, and mends two stalls of RPL Lite. */
#include "contiki.h"
#include "rp_contiki.h"

#if UIP_CONF_IPV6_RPL
#include "net/ipv6/uip-ds6-route.h"
#include "net/ipv6/uip-sr.h"
#include "net/routing/routing.h"

#if MAC_CONF_WITH_TSCH
#include "net/mac/tsch/tsch.h"
#define MAC_HOPS (TSCH_MAX_JOIN_PRIORITY - 1)
#else
#define MAC_HOPS UINT8_MAX
#endif

/* A source route must fit the first fragment. It names each hop but the first, by the bytes in which the
 * addresses differ. */
#define SOURCE_ROUTE_SIZE 72
#if RP_HIGHEST_ADDRESS > UINT8_MAX
#define SOURCE_ROUTE_HOPS (1 + SOURCE_ROUTE_SIZE / 2)
#else
#define SOURCE_ROUTE_HOPS (1 + SOURCE_ROUTE_SIZE)
#endif

static void report_capacity(void)
{
    const uint8_t hops = MIN(UIP_TTL, MAC_HOPS);
#if UIP_MAX_ROUTES
    rp_capacity(UIP_MAX_ROUTES, hops);
#else
    rp_capacity(MAX(UIP_SR_LINK_NUM, 1) - 1, MIN(hops, SOURCE_ROUTE_HOPS)); /* the root takes one itself */
#endif
}

/* A border router waits for its host's prefix, and then starts the root itself. */
#if RP_ROOT && !BUILD_WITH_RPL_BORDER_ROUTER
#include "rp_plan.h"

static void start_root(void)
{
    const relayplan_config_t *config = relayplan_config();
    if (config && config->role == RELAYPLAN_GATEWAY && !NETSTACK_ROUTING.node_is_root()) {
        uip_ipaddr_t prefix = { { RP_PLAN_PREFIX_BYTES } };
        NETSTACK_ROUTING.root_set_prefix(&prefix, NULL);
        NETSTACK_ROUTING.root_start();
    }
}
#else
static void start_root(void) {}
#endif

void rp_contiki_rpl_start(void)
{
    report_capacity();
    start_root();
}

#else
void rp_contiki_rpl_start(void) {}
#endif

#if RP_PLANNED && ROUTING_CONF_RPL_LITE
#include "net/routing/rpl-lite/rpl.h"

/* The Makefile has rpl-dag.c call this. When two nodes swap places and their DAOs arrive in the wrong order,
 * the root sees a loop and keeps the old parent, but acknowledges the DAO. The node then sends no other, and
 * a failure on the old path cuts off its replies. With the loop kept, it repeats its DAO instead. */
uip_sr_node_t *rp_contiki_take_dao(void *graph, const uip_ipaddr_t *child, const uip_ipaddr_t *parent,
                                   uint32_t lifetime)
{
    uip_sr_node_t *node = uip_sr_update_node(graph, child, parent, lifetime);
    if (node) {
        node->parent = uip_sr_get_node(graph, parent);
    }
    return node;
}

/* RPL Lite stops the DIO timer of a node that has no parent, and does not start it again if it was at its
 * shortest interval. The node then delivers, but nobody can join through it. */
void rp_contiki_rpl_heard(void)
{
    rpl_dag_t *dag = &curr_instance.dag;
    if (rpl_dag_ready_to_advertise() && dag->dio_intcurrent == curr_instance.dio_intmin &&
        ctimer_expired(&dag->dio_timer)) {
        dag->dio_intcurrent = 0;
        rpl_timers_dio_reset("relayplan");
    }
}
#else
void rp_contiki_rpl_heard(void) {}
#endif
