/* Applies the config to Contiki-NG. It is a network driver, so it starts by itself and sees every frame. */
#include <string.h>

#include "contiki.h"
#include "dev/watchdog.h"
#include "net/nbr-table.h"
#include "net/netstack.h"
#include "net/packetbuf.h"
#include "rp_contiki.h"

#if NETSTACK_CONF_WITH_IPV6
#include "net/ipv6/uip-ds6-nbr.h"
#include "net/ipv6/uip-ds6.h"
#endif

#ifdef CONTIKI_TARGET_NATIVE
#include <unistd.h>
extern char **contiki_argv;
#endif

#if defined(RELAYPLAN_CONF_NETWORK)
#define WRAPPED RELAYPLAN_CONF_NETWORK
#elif NETSTACK_CONF_WITH_IPV6
#define WRAPPED sicslowpan_driver
#else
#define WRAPPED nullnet_driver
#endif

#if LINKADDR_SIZE != 2 && LINKADDR_SIZE != 8
#error "relayplan needs 802.15.4 addresses, of 2 or 8 bytes"
#endif

#define REFRESH_INTERVAL (30 * CLOCK_SECOND)

extern const struct network_driver WRAPPED;

PROCESS(relayplan_process, "relayplan");
NBR_TABLE(relayplan_neighbor_t, planned);

static rp_contiki_unset_t unset;
static bool receiving;

static void to_linkaddr(uint16_t address, linkaddr_t *linkaddr)
{
    uint8_t long_address[RELAYPLAN_EUI_SIZE];
    relayplan_long_address(address, long_address);
    memcpy(linkaddr->u8, long_address + sizeof long_address - LINKADDR_SIZE, LINKADDR_SIZE);
}

static bool install_in_ipv6(const linkaddr_t *linkaddr)
{
#if NETSTACK_CONF_WITH_IPV6
    uip_ipaddr_t address;
    uip_lladdr_t lladdr;
    memcpy(&lladdr, linkaddr, sizeof lladdr);
    uip_create_linklocal_prefix(&address);
    uip_ds6_set_addr_iid(&address, &lladdr);
    return uip_ds6_nbr_ll_lookup(&lladdr) ||
           uip_ds6_nbr_add(&address, &lladdr, 0, NBR_REACHABLE, NBR_TABLE_REASON_UNDEFINED, NULL);
#else
    (void)linkaddr;
    return true;
#endif
}

/* A lock in any one table keeps a neighbour from being evicted from all of them. */
static bool install(const relayplan_neighbor_t *neighbor)
{
    linkaddr_t linkaddr;
    to_linkaddr(neighbor->address, &linkaddr);
    relayplan_neighbor_t *entry = nbr_table_get_from_lladdr(planned, &linkaddr);
    if (!entry) {
        entry = nbr_table_add_lladdr(planned, &linkaddr, NBR_TABLE_REASON_UNDEFINED, NULL);
    }
    if (!entry) {
        return false;
    }
    *entry = *neighbor;
    return nbr_table_lock(planned, entry) && install_in_ipv6(&linkaddr);
}

static void install_neighbors(const relayplan_config_t *config)
{
    unset.refused &= ~RP_SET_NEIGHBORS;
    for (size_t i = 0; i < config->neighbor_count; i++) {
        if (!nbr_table_is_registered(planned) || !install(&config->neighbors[i])) {
            unset.refused |= RP_SET_NEIGHBORS;
        }
    }
    rp_applied(unset.refused, unset.unsupported);
}

PROCESS_THREAD(relayplan_process, ev, data)
{
    static struct etimer refresh;
    PROCESS_BEGIN();
    PROCESS_PAUSE(); /* the platform has yet to set the radio to its defaults, and the shell to start */
    rp_contiki_serial_init();
    if (relayplan_config()) {
        unset = rp_contiki_set_radio(relayplan_config());
        nbr_table_register(planned, NULL);
    }
    rp_contiki_rpl_start();
    while (relayplan_config()) { /* neighbour discovery and RPL remove entries that go quiet */
        install_neighbors(relayplan_config());
        etimer_set(&refresh, REFRESH_INTERVAL);
        PROCESS_WAIT_EVENT_UNTIL(etimer_expired(&refresh));
    }
    PROCESS_END();
}

/* This runs before IPv6 derives its addresses from the link-layer address. */
static void init(void)
{
    rp_board_t board = { .system = RP_SYSTEM_CONTIKI_NG, .has_storage = RP_HAS_STORAGE };
    board.table_size = MIN(RELAYPLAN_MAX_NEIGHBORS, NBR_TABLE_MAX_NEIGHBORS);
    memcpy(board.eui + sizeof board.eui - LINKADDR_SIZE, &linkaddr_node_addr, LINKADDR_SIZE);
    rp_boot(&board);
    if (relayplan_config()) {
        linkaddr_t own;
        to_linkaddr(relayplan_config()->address, &own);
        linkaddr_set_node_addr(&own);
    }
    WRAPPED.init();
    rp_contiki_uart_init(); /* before SLIP and the application, which may take the UART for themselves */
    rp_contiki_slip_init();
    rp_contiki_survey_init();
    process_start(&relayplan_process, NULL);
}

static void input(void)
{
    const rp_frame_t frame = {
        .source = packetbuf_addr(PACKETBUF_ADDR_SENDER)->u8,
        .source_size = LINKADDR_SIZE,
        .payload = packetbuf_dataptr(),
        .payload_size = packetbuf_datalen(),
        .rssi_dbm = (int16_t)packetbuf_attr(PACKETBUF_ATTR_RSSI),
    };
    if (rp_frame_received(&frame)) {
        receiving = true;
        WRAPPED.input();
        receiving = false;
        rp_contiki_rpl_heard();
    }
}

bool rp_contiki_is_receiving(void)
{
    return receiving;
}

static uint8_t output(const linkaddr_t *destination)
{
    return WRAPPED.output(destination);
}

const struct network_driver relayplan_network_driver = { "relayplan", init, input, output };

void rp_port_restart(void)
{
#ifdef CONTIKI_TARGET_NATIVE /* its watchdog cannot reboot */
    execv("/proc/self/exe", contiki_argv);
    execvp(contiki_argv[0], contiki_argv);
#endif
    watchdog_reboot();
}
