/* Link surveys, as docs/protocol.md specifies them. Ports and applications do not include this. */
#ifndef RP_SURVEY_H
#define RP_SURVEY_H

#include "rp_line.h"
#include "rp_port.h"

/* Senders outside the table that a mote can count. Those in the table always have room. */
#ifndef RELAYPLAN_SURVEY_STRANGERS
#define RELAYPLAN_SURVEY_STRANGERS 16
#endif

#define RP_SURVEY_MAX_COUNT 1000 /* so that no counter can wrap */
#define RP_SURVEY_MAX_ROUNDS 4000
#define RP_SURVEY_MIN_INTERVAL_MS 50
#define RP_SURVEY_MAX_LENGTH_MS UINT32_C(3600000)

#define RP_MARK UINT32_C(0x3e7270) /* starts each frame; its first byte tells 6LoWPAN that it is not for it */
#define RP_MARK_SIZE 3

#define RP_TERMS_SIZE 11
#define RP_SUMMARY_PAGE 0xffff
#define RP_TABLE_PAGE 0x8000 /* plus the place of the first entry */

/* Who joins on hearing a beacon. */
enum { RP_SPREAD_NONE, RP_SPREAD_ONE_HOP, RP_SPREAD_ALL };

enum {
    RP_SURVEY_WHOLE = 1,  /* it joined before the counted beacons began */
    RP_SURVEY_BY_AIR = 2, /* a beacon started it */
    RP_SURVEY_FULL = 4,   /* a sender found no room */
    RP_SURVEY_KEYED = 8   /* it counts only signed beacons */
};

/* Rounds count down to 0, in step on every mote: a lead-in, `count` that are counted, and a tail. */
typedef struct {
    uint32_t id;
    uint16_t count;
    uint16_t interval_ms;
    uint16_t round;
    uint8_t spread;
} rp_terms_t;

typedef struct {
    uint32_t rssi_sum; /* of dB above -200 dBm */
    uint16_t address;
    uint16_t received;
    uint16_t readings;
    uint16_t last_round;
} rp_counter_t;

typedef struct {
    rp_terms_t terms;
    uint8_t flags;
    uint16_t counter_count;
    rp_counter_t counters[RELAYPLAN_MAX_NEIGHBORS + RELAYPLAN_SURVEY_STRANGERS];
} rp_survey_t;

extern rp_survey_t rp_survey;

/* --- rp_survey.c: the terms and the counters --- */

/* False if the terms are out of bounds. */
bool rp_terms_parse(const uint8_t bytes[RP_TERMS_SIZE], rp_terms_t *terms);
uint8_t *rp_terms_put(uint8_t bytes[RP_TERMS_SIZE], const rp_terms_t *terms);

/* The node's address. A blank mote makes one of its EUI-64. */
uint16_t rp_survey_address(void);

/* Forgets the last survey. */
void rp_survey_begin(const rp_terms_t *terms, uint8_t flags);
void rp_survey_count(uint16_t sender, uint16_t round, int16_t rssi_dbm);

/* Writes the summary, or the counters from number `page` on, and returns the size. */
size_t rp_survey_page(uint16_t page, uint8_t bytes[RP_PAYLOAD_MAX_SIZE]);

/* --- rp_survey_air.c: frames, timing and requests --- */

void rp_survey_boot(void);

/* True if this is a survey frame, which the network layer has no use for. */
bool rp_survey_frame(const rp_frame_t *frame);

/* Fills in the reply's payload and returns its size, or returns an error. */
int rp_survey_request(const rp_message_t *request, uint8_t *reply);

#endif /* RP_SURVEY_H */
