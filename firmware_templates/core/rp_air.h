/* Requests over the air, as docs/protocol.md specifies them. Ports and applications do not include this. */
#ifndef RP_AIR_H
#define RP_AIR_H

#include "rp_keys.h"

/* The target's address (2), the counter (4) and the command; or in an answer, the error. */
#define RP_REQUEST_HEAD_SIZE 7
#define RP_REQUEST_MAX_SIZE (RP_REQUEST_HEAD_SIZE + RP_PAYLOAD_MAX_SIZE + RP_TAG_SIZE)
#define RP_ANSWER_MAX_SIZE (1 + RP_PAYLOAD_MAX_SIZE + RP_TAG_SIZE)

/* --- rp_air.c: passing frames along a path --- */

void rp_air_boot(void);

/* True if the frame is dealt with. False if it is none of ours, or a survey's on a mote without keys. */
bool rp_air_frame(const rp_frame_t *frame);

/* Signs the survey's frame of this size, or else writes one of its own. It may shorten `wait_ms`. */
size_t rp_air_poll(uint8_t frame[RP_FRAME_MAX_SIZE], size_t size, uint32_t *wait_ms);

/* The serial commands with which the host sends a request and fetches its answer. */
int rp_air_write(const rp_message_t *request, uint8_t *reply);
int rp_air_send(const rp_message_t *request, uint8_t *reply);
int rp_air_read(const rp_message_t *request, uint8_t *reply);

/* How many times slower than 250 kbit/s frames get through. */
uint32_t rp_air_pace(void);

/* --- rp_air_serve.c: obeying requests, and configs on trial --- */

/* Stages and runs the config that is waiting for its trial, if there is one. It gets no second boot. */
bool rp_trial_boot(void);
bool rp_on_trial(void);

/* Puts the answer in the request's place, which has room for it, and returns its size. */
size_t rp_air_serve(uint8_t *body, size_t size);

/* How long until the mote must restart, or RP_IDLE. */
uint32_t rp_restart_wait_ms(void);

#endif /* RP_AIR_H */
