/* Usage: mote socket|pty LINE RADIO FLASH_FILE EUI64 TABLE_SIZE [FAULT=VALUE]...
 *
 * LINE and RADIO are descriptors.
 * It runs until standard input closes, so it cannot outlive the program that started it.
 */
#define _POSIX_C_SOURCE 200809L

#include <errno.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "host.h"

#define EXIT_USAGE 2
#define EXIT_POWER_CUT 3

enum { ARG_KIND = 1, ARG_LINE, ARG_RADIO, ARG_FLASH, ARG_EUI, ARG_TABLE_SIZE, ARG_FAULTS };

host_faults_t host_faults;

static rp_board_t board = { .system = RP_SYSTEM_HOST };
static jmp_buf power_on;

void rp_port_restart(void)
{
    longjmp(power_on, 1);
}

void host_lose_power(bool returns)
{
    if (returns) {
        rp_port_restart();
    }
    _exit(EXIT_POWER_CUT);
}

static bool set_fault(const char *setting)
{
    static const struct {
        const char *prefix;
        double *value;
    } faults[] = {
        { "lose=", &host_faults.lose },
        { "repeat=", &host_faults.repeat },
        { "corrupt=", &host_faults.corrupt },
        { "log=", &host_faults.log },
        { "echo=", &host_faults.echo },
        { "reset-on-open=", &host_faults.reset_on_open },
        { "no-storage=", &host_faults.no_storage },
        { "worn-flash=", &host_faults.worn_flash },
        { "power-cut=", &host_faults.power_cut },
        { "brownout=", &host_faults.brownout },
        { "unplug=", &host_faults.unplug },
        { "routes=", &host_faults.routes },
        { "hop-limit=", &host_faults.hop_limit },
        { "seed=", &host_faults.seed },
    };
    for (size_t i = 0; i < sizeof faults / sizeof faults[0]; i++) {
        size_t size = strlen(faults[i].prefix);
        if (strncmp(setting, faults[i].prefix, size) == 0) {
            *faults[i].value = atof(setting + size);
            return true;
        }
    }
    return false;
}

static bool configure(int argc, char **argv)
{
    if (argc < ARG_FAULTS) {
        return false;
    }
    for (int i = ARG_FAULTS; i < argc; i++) {
        if (!set_fault(argv[i])) {
            return false;
        }
    }
    unsigned long long eui = strtoull(argv[ARG_EUI], NULL, 16);
    for (size_t i = sizeof board.eui; i--; eui >>= 8) {
        board.eui[i] = (uint8_t)eui;
    }
    int table_size = atoi(argv[ARG_TABLE_SIZE]);
    board.table_size = (uint8_t)table_size;
    board.has_storage = !host_faults.no_storage;
    return table_size >= 1 && table_size <= RELAYPLAN_MAX_NEIGHBORS;
}

static void run(void)
{
    for (;;) {
        struct pollfd watched[2 + HOST_SERIAL_DESCRIPTORS] = {
            { STDIN_FILENO, POLLIN, 0 },
            { host_radio_descriptor(), POLLIN, 0 },
        };
        char byte;
        host_serial_watch(watched + 2);
        if (poll(watched, sizeof watched / sizeof watched[0], -1) < 0 && errno != EINTR) {
            return;
        }
        if (watched[0].revents && read(STDIN_FILENO, &byte, 1) <= 0) {
            return;
        }
        if (watched[1].revents) {
            host_radio_serve();
        }
        host_serial_serve(watched + 2);
    }
}

int main(int argc, char **argv)
{
    if (!configure(argc, argv)) {
        fputs("usage: mote socket|pty LINE RADIO FLASH_FILE EUI64 TABLE_SIZE [FAULT=VALUE]...\n", stderr);
        return EXIT_USAGE;
    }
    if (!host_flash_open(argv[ARG_FLASH])) {
        perror(argv[ARG_FLASH]);
        return EXIT_FAILURE;
    }
    signal(SIGPIPE, SIG_IGN);
    host_radio_open(atoi(argv[ARG_RADIO]));
    host_serial_open(atoi(argv[ARG_LINE]), strcmp(argv[ARG_KIND], "socket") == 0);
    if (setjmp(power_on)) {
        host_serial_boot_noise();
    }
    rp_boot(&board);
    rp_capacity((uint16_t)host_faults.routes, (uint8_t)host_faults.hop_limit);
    rp_port_wake();
    host_radio_resume();
    run();
    return EXIT_SUCCESS;
}
