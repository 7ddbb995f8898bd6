/* A mote as a POSIX process: the real core, a file for flash, and a socket or pty for its serial line. */
#ifndef HOST_H
#define HOST_H

#include <poll.h>

#include "rp_port.h"

/* How the mote misbehaves. Shares are chances for each line; a count of 0 means never. */
typedef struct {
    double lose, repeat, corrupt, log;
    double echo, reset_on_open, no_storage, worn_flash;
    double power_cut, brownout; /* at this flash operation */
    double unplug;              /* at this line, counting both directions */
    double routes, hop_limit;   /* the capacity that it reports */
    double seed;
} host_faults_t;

extern host_faults_t host_faults;

/* main.c */
void host_lose_power(bool returns);

/* flash.c */
bool host_flash_open(const char *path);

/* serial.c: `descriptor` is a listening socket or the master side of a pty. */
#define HOST_SERIAL_DESCRIPTORS 2
void host_serial_open(int descriptor, bool listens);
void host_serial_watch(struct pollfd watched[HOST_SERIAL_DESCRIPTORS]);
void host_serial_serve(const struct pollfd watched[HOST_SERIAL_DESCRIPTORS]);
void host_serial_boot_noise(void);

/* radio.c: `descriptor` is a socket to the medium. */
void host_radio_open(int descriptor);
int host_radio_descriptor(void);
void host_radio_serve(void);
void host_radio_resume(void);

/* noise.c: passes a line to `deliver`, damaged as host_faults asks. */
typedef void host_sink_t(const char *bytes, size_t size);
void host_noise_pass(const char *line, size_t size, bool outgoing, host_sink_t *deliver);

#endif /* HOST_H */
