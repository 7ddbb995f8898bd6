/* Makes RIOT's RPL work from the plan: starts the root, and tells RPL when a next hop is gone.
 *
 * RPL alone chooses every route. Left to itself it keeps a dead parent for minutes, and it goes on
 * advertising routes through children that have died or left, which then displace the good ones. */
#include "rp_riot.h"

#if RP_RIOT_RPL
#include <string.h>

#include "net/gnrc.h"
#include "net/gnrc/ipv6/nib.h"
#include "net/gnrc/netif/internal.h"
#include "net/gnrc/rpl.h"
#include "net/icmpv6.h"
#include "random.h"
#include "rp_plan.h"
#include "ztimer.h"

#ifndef RELAYPLAN_QUIET_S
#define RELAYPLAN_QUIET_S 20 /* a next hop that has been silent for this long is probed */
#endif
#ifndef RELAYPLAN_PROBES
#define RELAYPLAN_PROBES 5 /* a second apart; one answer keeps the next hop, so a lossy link does not flap */
#endif

#define ROOT_AFTER_S 2      /* an application's own root comes first */
#define LONGEST_SEARCH_S 32 /* between the solicitations of a node that has no parent */
#define FAREWELLS 3
#define PREFIX_BITS 64
#define QUEUE_SIZE 8

/* A parent or a child. */
typedef struct {
    ipv6_addr_t address;
    uint16_t quiet_s;
    bool in_use;
} next_hop_t;

static next_hop_t next_hops[CONFIG_GNRC_IPV6_NIB_NUMOF];
static gnrc_netif_t *radio;
static char stack[GNRC_RPL_STACK_SIZE];

static gnrc_rpl_dodag_t *our_dodag(void)
{
    for (size_t i = 0; i < GNRC_RPL_INSTANCES_NUMOF; i++) {
        if (gnrc_rpl_instances[i].state && gnrc_rpl_instances[i].dodag.iface == radio->pid) {
            return &gnrc_rpl_instances[i].dodag;
        }
    }
    return NULL;
}

/* Every gateway has the address PREFIX::1 and roots the same DODAG, so a node reaches the nearest one. */
static void become_root(void)
{
    const ipv6_addr_t address = { .u8 = { RP_PLAN_PREFIX_BYTES, 0, 0, 0, 0, 0, 0, 0, 1 } };
    gnrc_rpl_dodag_t *dodag = our_dodag();
    if (dodag && dodag->node_status == GNRC_RPL_ROOT_NODE) {
        return;
    }
    ipv6_addr_t joined_as = address; /* if it has joined another gateway, that address takes the last place */
    if (gnrc_netif_ipv6_get_iid(radio, (eui64_t *)&joined_as.u64[1]) > 0) {
        gnrc_netif_ipv6_addr_remove(radio, &joined_as);
    }
    if (gnrc_netif_ipv6_addr_add(radio, &address, PREFIX_BITS, GNRC_NETIF_IPV6_ADDRS_FLAGS_STATE_VALID) < 0) {
        return;
    }
    gnrc_rpl_configure_root(radio, &address);
    if ((dodag = our_dodag())) { /* a new DTSN asks children for the routes that a restart has lost */
        dodag->dtsn = (uint8_t)random_uint32();
    }
}

static next_hop_t *find_next_hop(const ipv6_addr_t *address)
{
    for (size_t i = 0; i < ARRAY_SIZE(next_hops); i++) {
        if (ipv6_addr_equal(&next_hops[i].address, address)) {
            return &next_hops[i];
        }
    }
    return NULL;
}

static void mark_in_use(const ipv6_addr_t *address)
{
    next_hop_t *hop = find_next_hop(address);
    if (hop || (hop = find_next_hop(&ipv6_addr_unspecified))) {
        hop->address = *address;
        hop->in_use = true;
    }
}

void rp_riot_rpl_unacknowledged(const ipv6_addr_t *neighbor)
{
    next_hop_t *hop = find_next_hop(neighbor);
    /* Not if it has only just spoken, or two nodes would probe each other for as long as acks get lost. */
    if (hop && hop->quiet_s > 1 && hop->quiet_s < RELAYPLAN_QUIET_S) {
        hop->quiet_s = RELAYPLAN_QUIET_S;
    }
}

static bool next_downward_route(const ipv6_addr_t *child, void **state, gnrc_ipv6_nib_ft_t *route)
{
    while (gnrc_ipv6_nib_ft_iter(child, (unsigned)radio->pid, state, route)) {
        if (route->dst_len == IPV6_ADDR_BIT_LEN && ipv6_addr_is_link_local(&route->next_hop)) {
            return true;
        }
    }
    return false;
}

/* Whether a DAO's options name this target, and do not withdraw it. */
static bool advertises(const uint8_t *options, size_t size, const ipv6_addr_t *target)
{
    bool named = false;
    for (size_t at = 0, length; at + sizeof(gnrc_rpl_opt_t) <= size; at += length) {
        const uint8_t *option = options + at;
        length = option[0] == GNRC_RPL_OPT_PAD1 ? 1 : sizeof(gnrc_rpl_opt_t) + option[1];
        if (at + length > size) {
            break;
        }
        if (option[0] == GNRC_RPL_OPT_TARGET && length >= sizeof(gnrc_rpl_opt_target_t)) {
            named |= memcmp(option + offsetof(gnrc_rpl_opt_target_t, target), target, sizeof *target) == 0;
        } else if (named && option[0] == GNRC_RPL_OPT_TRANSIT && length >= sizeof(gnrc_rpl_opt_transit_t)) {
            return option[offsetof(gnrc_rpl_opt_transit_t, path_lifetime)] != 0;
        }
    }
    return named;
}

/* Deletes the routes through a child, but for those that these options of its DAO advertise. */
static void prune_routes(gnrc_rpl_dodag_t *dodag, const ipv6_addr_t *child, const uint8_t *options,
                         size_t size)
{
    gnrc_ipv6_nib_ft_t route;
    bool pruned = false;
    for (void *state = NULL; next_downward_route(child, &state, &route);) {
        if (!advertises(options, size, &route.dst)) {
            gnrc_ipv6_nib_ft_del(&route.dst, route.dst_len);
            pruned = true;
        }
    }
    if (pruned) { /* another child may have those nodes by now, and a new DTSN asks them all */
        dodag->dtsn++;
        trickle_reset_timer(&dodag->trickle);
        gnrc_rpl_delay_dao(dodag);
    }
}

static void drop(gnrc_rpl_dodag_t *dodag, const ipv6_addr_t *neighbor)
{
    prune_routes(dodag, neighbor, NULL, 0);
    if (dodag->parents && ipv6_addr_equal(&dodag->parents->addr, neighbor)) {
        gnrc_rpl_parent_remove(dodag->parents);
        gnrc_rpl_parent_update(dodag, NULL);
    }
}

/* RPL answers a DIS that is addressed to it, which shows more than an acknowledgement does. */
static void probe_next_hops(gnrc_rpl_dodag_t *dodag)
{
    gnrc_ipv6_nib_ft_t route;
    if (dodag->parents) {
        mark_in_use(&dodag->parents->addr);
    }
    for (void *state = NULL; next_downward_route(NULL, &state, &route);) {
        mark_in_use(&route.next_hop);
    }
    for (next_hop_t *hop = next_hops; hop < next_hops + ARRAY_SIZE(next_hops); hop++) {
        if (!hop->in_use) {
            memset(hop, 0, sizeof *hop);
        } else if (hop->quiet_s >= RELAYPLAN_QUIET_S + RELAYPLAN_PROBES) {
            drop(dodag, &hop->address);
            memset(hop, 0, sizeof *hop);
        } else if (hop->quiet_s++ >= RELAYPLAN_QUIET_S) {
            gnrc_rpl_send_DIS(dodag->instance, &hop->address, NULL, 0);
        }
        hop->in_use = false;
    }
}

/* RIOT tells a former parent at most once that its routes through us are void. */
static void follow_parent(gnrc_rpl_dodag_t *dodag)
{
    static ipv6_addr_t parent, former;
    static uint8_t farewells;
    if (!ipv6_addr_equal(&parent, &dodag->parents->addr)) {
        former = parent;
        parent = dodag->parents->addr;
        farewells = ipv6_addr_is_unspecified(&former) ? 0 : FAREWELLS;
    } else if (farewells) {
        farewells--;
        gnrc_rpl_send_DAO(dodag->instance, &former, 0);
    }
    prune_routes(dodag, &parent, NULL, 0);
}

/* Any DAO-ACK cancels the DAO that is due, even one for a farewell, so each change is sent again later. */
static void advertise_changes(gnrc_rpl_dodag_t *dodag)
{
    static uint32_t advertised;
    static uint8_t again_s;
    uint32_t digest = byteorder_ntohl(dodag->parents->addr.u32[3]) * 257 + dodag->parents->dtsn;
    gnrc_ipv6_nib_ft_t route;
    for (void *state = NULL; next_downward_route(NULL, &state, &route);) {
        uint32_t suffix = byteorder_ntohl(route.dst.u32[3]);
        digest += suffix * (suffix * suffix + 1);
    }
    if (digest != advertised) {
        advertised = digest;
        again_s = FAREWELLS + 2;
        gnrc_rpl_delay_dao(dodag);
    } else if (again_s && --again_s == 0) {
        gnrc_rpl_delay_dao(dodag);
    }
}

/* A rising rank may mean a loop. The neighbour that offers a way out may not speak for minutes unasked. */
static void ask_if_rank_rose(const gnrc_rpl_dodag_t *dodag)
{
    static uint16_t rank = GNRC_RPL_INFINITE_RANK;
    if (dodag->my_rank > rank) {
        gnrc_rpl_send_DIS(NULL, NULL, NULL, 0);
    }
    rank = dodag->my_rank;
}

static void each_second(void)
{
    static uint32_t alone_s;
    gnrc_rpl_dodag_t *dodag = our_dodag();
    if (dodag) {
        probe_next_hops(dodag);
    }
    if (dodag && dodag->parents) {
        follow_parent(dodag);
        advertise_changes(dodag);
        ask_if_rank_rose(dodag);
    }
    if (dodag && (dodag->parents || dodag->node_status == GNRC_RPL_ROOT_NODE)) {
        alone_s = 0;
    } else if (++alone_s % LONGEST_SEARCH_S == 0 || (alone_s & (alone_s - 1)) == 0) {
        gnrc_rpl_send_DIS(NULL, NULL, NULL, 0); /* RIOT asks only at boot, before the radio has our PAN */
    }
}

/* RIOT's DAO lists all that lies below its sender, so whatever it leaves out has gone. */
static void overhear(gnrc_pktsnip_t *packet)
{
    const ipv6_hdr_t *ipv6 = gnrc_ipv6_get_header(packet);
    const icmpv6_hdr_t *icmp = packet->data;
    const gnrc_rpl_dao_t *dao = (const gnrc_rpl_dao_t *)(icmp + 1);
    size_t options_at = sizeof *icmp + sizeof *dao;
    gnrc_rpl_dodag_t *dodag = our_dodag();
    if (!dodag || !ipv6 || ipv6_addr_is_multicast(&ipv6->dst)) {
        return;
    }
    next_hop_t *hop = find_next_hop(&ipv6->src);
    if (hop) {
        hop->quiet_s = 0;
    }
    if (icmp->code != GNRC_RPL_ICMPV6_CODE_DAO || packet->size < options_at) {
        return;
    }
    options_at += (dao->k_d_flags & GNRC_RPL_DAO_D_BIT) ? sizeof(ipv6_addr_t) : 0;
    if (dao->instance_id == dodag->instance->id && packet->size >= options_at) {
        prune_routes(dodag, &ipv6->src, (const uint8_t *)icmp + options_at, packet->size - options_at);
    }
}

static void *supervise(void *unused)
{
    static msg_t queue[QUEUE_SIZE];
    gnrc_netreg_entry_t entry = GNRC_NETREG_ENTRY_INIT_PID(ICMPV6_RPL_CTRL, thread_getpid());
    msg_init_queue(queue, QUEUE_SIZE);
    gnrc_netreg_register(GNRC_NETTYPE_ICMPV6, &entry);
    bool is_root_due = RELAYPLAN_ROOT && relayplan_config()->role == RELAYPLAN_GATEWAY;
    uint32_t seconds = 0, last_ms = ztimer_now(ZTIMER_MSEC);
    for (;;) {
        msg_t message;
        uint32_t passed_ms = ztimer_now(ZTIMER_MSEC) - last_ms;
        if (passed_ms >= MS_PER_SEC) {
            last_ms += passed_ms;
            if (is_root_due && ++seconds == ROOT_AFTER_S) {
                is_root_due = false;
                become_root();
            }
            each_second();
        } else if (ztimer_msg_receive_timeout(ZTIMER_MSEC, &message, MS_PER_SEC - passed_ms) >= 0 &&
                   message.type == GNRC_NETAPI_MSG_TYPE_RCV) {
            thread_yield(); /* RPL goes first, since it installs even the routes that a DAO withdraws */
            overhear(message.content.ptr);
            gnrc_pktbuf_release(message.content.ptr);
        }
    }
    return unused;
}

void rp_riot_rpl_init(gnrc_netif_t *planned_radio)
{
    radio = planned_radio;
    gnrc_rpl_init(radio->pid); /* RIOT does this by itself only where there is one interface */
    /* At RPL's own priority, so that neither thread interrupts the other. */
    thread_create(stack, sizeof stack, GNRC_RPL_PRIO, 0, supervise, NULL, "rp_rpl");
}
#endif
