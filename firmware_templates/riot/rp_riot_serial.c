/* Requests arrive through the shell if the application has one, or else through a thread of our own. */
#include <stdio.h>
#include <string.h>

#include "modules.h"
#include "rp_riot.h"

void rp_port_send_line(const char *line)
{
    printf("%s", line);
#if defined(MODULE_NEWLIB) || defined(MODULE_PICOLIBC) || defined(CPU_NATIVE)
    fflush(stdout);
#endif
}

#if IS_USED(MODULE_SHELL)
#include "shell.h"

static int request_command(int argc, char **argv)
{
    if (argc == 2) {
        rp_serial_request(argv[1], strlen(argv[1]));
    }
    return 0;
}

SHELL_COMMAND(rp, "relayplan's serial protocol", request_command);

void rp_riot_serial_init(void) {}

#else
#include "stdio_base.h"
#include "thread.h"

/* Below main, since on native a read blocks every thread of lower priority. */
#define READER_PRIORITY (THREAD_PRIORITY_MAIN + 1)
#define READ_SIZE 72

static char stack[THREAD_STACKSIZE_MAIN + sizeof(relayplan_config_t)];

static void *read_requests(void *unused)
{
    uint8_t bytes[READ_SIZE + 1]; /* ethos writes one byte more than it is asked for */
    ssize_t size;
    /* Ethos gives whole frames, and an error or nothing for one that is too long or empty. */
    while ((size = stdio_read(bytes, READ_SIZE)) > 0 || IS_USED(MODULE_STDIO_ETHOS)) {
        for (ssize_t i = 0; i < size; i++) {
            rp_serial_byte(bytes[i]);
        }
    }
    return unused;
}

void rp_riot_serial_init(void)
{
    thread_create(stack, sizeof stack, READER_PRIORITY, 0, read_requests, NULL, "relayplan");
}
#endif
