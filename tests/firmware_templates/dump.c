/* Prints, as JSON, what the core makes of each blob on standard input (a 2-byte size, then the bytes).
 * With an EUI-64's last byte as argument it prints the compiled-in config that such a mote boots with. */
#include "ram_port.h"
#include "rp_mote.h"

static void print(const relayplan_config_t *config)
{
    static const char *const roles[] = { "sensor", "gateway", "relay" };
    printf("{\"network\":%u,\"plan\":%u,\"address\":%u,\"role\":\"%s\",\"channel\":%u,\"pan\":%u,"
           "\"tx_dbm\":%d,\"filter\":%s,\"closer\":%u,\"id\":\"",
           (unsigned)config->network_id, (unsigned)config->plan_id, config->address, roles[config->role],
           config->channel, config->pan_id, config->tx_power_dbm, config->filter_frames ? "true" : "false",
           config->closer_count);
    for (const char *letter = config->id; *letter; letter++) {
        printf("%02x", (uint8_t)*letter);
    }
    printf("\",\"neighbors\":[");
    for (int i = 0; i < config->neighbor_count; i++) {
        printf("%s[%u,%u]", i ? "," : "", config->neighbors[i].address, config->neighbors[i].direction);
    }
    printf("],\"next_hops\":[");
    for (int i = 0; i < config->next_hop_count; i++) {
        printf("%s%u", i ? "," : "", config->next_hops[i]);
    }
    printf("],\"spare\":[");
    for (int i = 0, count = 0; i < config->neighbor_count; i++) {
        if (relayplan_is_spare(config->neighbors[i].address)) {
            printf("%s%u", count++ ? "," : "", config->neighbors[i].address);
        }
    }
    printf("],\"routes\":[");
    for (uint8_t tree = 0; relayplan_route(tree); tree++) {
        printf("%s%u", tree ? "," : "", relayplan_route(tree));
    }
    printf("],\"first_tree\":%u}\n", config->first_tree);
}

int main(int argc, char **argv)
{
    uint8_t head[2];
    if (argc == 2) {
        rp_board_t own = board;
        own.eui[7] = (uint8_t)atoi(argv[1]);
        rp_boot(&own);
        relayplan_config() ? print(relayplan_config()) : (void)puts("null");
        return 0;
    }
    while (fread(head, 1, sizeof head, stdin) == sizeof head) {
        size_t size = rp_get(head, sizeof head);
        uint8_t *blob = malloc(size);
        CHECK(fread(blob, 1, size, stdin) == size);
        int error = rp_blob_decode(blob, size, &rp_mote.config);
        rp_mote.configured = true;
        error ? (void)printf("%d\n", error) : print(relayplan_config());
        free(blob);
    }
    return 0;
}
