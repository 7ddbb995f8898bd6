/* Requests arrive through the shell if the application has one, or else straight from the serial line. */
#include <stdio.h>
#include <string.h>

#include "contiki.h"
#include "rp_contiki.h"
#include "rp_line.h"

void rp_port_send_line(const char *line)
{
    if (!rp_contiki_slip_reply(line)) {
        printf("%s", line);
    }
}

#if BUILD_WITH_SHELL
#include "shell.h"

#include "shell-commands.h"

static PT_THREAD(request_command(struct pt *pt, shell_output_func output, char *args))
{
    PT_BEGIN(pt);
    if (args) {
        rp_serial_request(args, strlen(args));
    }
    PT_END(pt);
}

void rp_contiki_serial_init(void)
{
    static const struct shell_command_t commands[] = {
        { RP_REQUEST_WORD, request_command, "'> rp': relayplan's serial protocol" },
        { NULL, NULL, NULL },
    };
    static struct shell_command_set_t set = { NULL, commands };
    shell_command_set_register(&set);
}

#else
#include "dev/serial-line.h"

PROCESS(relayplan_serial_process, "relayplan serial");

PROCESS_THREAD(relayplan_serial_process, ev, data)
{
    PROCESS_BEGIN();
    for (;;) {
        PROCESS_WAIT_EVENT_UNTIL(ev == serial_line_event_message && data);
        rp_serial_line(data, strlen(data));
    }
    PROCESS_END();
}

void rp_contiki_serial_init(void)
{
    process_start(&relayplan_serial_process, NULL);
}
#endif
