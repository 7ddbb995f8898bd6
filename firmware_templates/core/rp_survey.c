/* A survey's terms, and what was heard from each sender. */
#include "rp_survey.h"

#include <string.h>

#include "rp_bytes.h"
#include "rp_mote.h"

#define GUARD_ROUNDS 4 /* of lead-in that a mote must see to count as there from the start */
#define NEVER_HEARD 0xffff
#define WEAKEST_DBM (-200)
#define STRONGEST_DBM 55
#define COUNTERS_A_PAGE 3
#define NEIGHBORS_A_PAGE 8
#define HEARD_TO_THE_END 0x8000u
#define READINGS_SHIFT 20

rp_survey_t rp_survey;

/* It outlasts the drift between two motes' clocks. */
static uint32_t tail_rounds(const rp_terms_t *terms)
{
    return 4u + (terms->count >> 5);
}

bool rp_terms_parse(const uint8_t bytes[RP_TERMS_SIZE], rp_terms_t *terms)
{
    terms->id = rp_get(bytes, 4);
    terms->count = (uint16_t)rp_get(bytes + 4, 2);
    terms->interval_ms = (uint16_t)rp_get(bytes + 6, 2);
    terms->round = (uint16_t)rp_get(bytes + 8, 2);
    terms->spread = bytes[10];
    return terms->id && terms->count && terms->count <= RP_SURVEY_MAX_COUNT && terms->round &&
           terms->round <= RP_SURVEY_MAX_ROUNDS && terms->interval_ms >= RP_SURVEY_MIN_INTERVAL_MS &&
           (uint32_t)terms->round * terms->interval_ms <= RP_SURVEY_MAX_LENGTH_MS &&
           terms->spread <= RP_SPREAD_ALL;
}

uint8_t *rp_terms_put(uint8_t bytes[RP_TERMS_SIZE], const rp_terms_t *terms)
{
    uint8_t *at = rp_put(rp_put(bytes, 4, terms->id), 2, terms->count);
    return rp_put(rp_put(rp_put(at, 2, terms->interval_ms), 2, terms->round), 1, terms->spread);
}

uint16_t rp_survey_address(void)
{
    return rp_mote.configured ? rp_mote.config.address
                              : (uint16_t)rp_crc32(0, rp_mote.board.eui, RELAYPLAN_EUI_SIZE);
}

/* No counter is ever given up for another, so each has seen all of its sender's beacons. */
static rp_counter_t *counter_for(uint16_t address)
{
    rp_counter_t *counter = rp_survey.counters;
    for (size_t i = 0; i < rp_survey.counter_count; i++, counter++) {
        if (counter->address == address) {
            return counter;
        }
    }
    if (rp_survey.counter_count == sizeof rp_survey.counters / sizeof *counter) {
        rp_survey.flags |= RP_SURVEY_FULL;
        return NULL;
    }
    rp_survey.counter_count++;
    counter->address = address;
    counter->last_round = NEVER_HEARD;
    return counter;
}

void rp_survey_begin(const rp_terms_t *terms, uint8_t flags)
{
    memset(&rp_survey, 0, sizeof rp_survey);
    rp_survey.terms = *terms;
    rp_survey.flags = flags;
    if (terms->round > GUARD_ROUNDS + terms->count + tail_rounds(terms)) {
        rp_survey.flags |= RP_SURVEY_WHOLE;
    }
    for (size_t i = 0; rp_mote.configured && i < rp_mote.config.neighbor_count; i++) {
        counter_for(rp_mote.config.neighbors[i].address);
    }
}

void rp_survey_count(uint16_t sender, uint16_t round, int16_t rssi_dbm)
{
    uint32_t tail = tail_rounds(&rp_survey.terms);
    rp_counter_t *counter = counter_for(sender);
    if (!counter || round >= counter->last_round) { /* a copy, or a replay */
        return;
    }
    counter->last_round = round;
    if (round > tail && round <= tail + rp_survey.terms.count) {
        counter->received++;
        if (rssi_dbm >= WEAKEST_DBM && rssi_dbm <= STRONGEST_DBM) {
            counter->readings++;
            counter->rssi_sum += (uint32_t)(rssi_dbm - WEAKEST_DBM);
        }
    }
}

static uint8_t *put_summary(uint8_t *at)
{
    const char *name = rp_mote.configured ? rp_mote.config.id : "";
    at = rp_put(rp_terms_put(at, &rp_survey.terms), 1, rp_survey.flags | (rp_mote.keyed ? RP_SURVEY_KEYED : 0u));
    at = rp_put(rp_put(at, 2, rp_survey.counter_count), 2, rp_survey_address());
    at = rp_put(at, RP_CRC_SIZE, rp_crc32(0, name, strlen(name)));
    return rp_put(at, RP_CRC_SIZE, rp_mote.running_crc);
}

static uint8_t *put_table(uint8_t *at, size_t first)
{
    size_t count = rp_mote.configured ? rp_mote.config.neighbor_count : 0;
    at = rp_put(at, RP_CRC_SIZE, rp_mote.running_crc);
    for (size_t i = first; i < count && i - first < NEIGHBORS_A_PAGE; i++) {
        const relayplan_neighbor_t *entry = &rp_mote.config.neighbors[i];
        at = rp_put(rp_put(at, 2, entry->address), 1, entry->direction);
    }
    return at;
}

static uint8_t *put_counter(uint8_t *at, const rp_counter_t *counter)
{
    bool to_the_end = counter->last_round <= tail_rounds(&rp_survey.terms) + 1;
    at = rp_put(rp_put(at, 2, counter->address), 2, counter->received | (to_the_end ? HEARD_TO_THE_END : 0));
    return rp_put(at, 4, (uint32_t)counter->readings << READINGS_SHIFT | counter->rssi_sum);
}

size_t rp_survey_page(uint16_t page, uint8_t bytes[RP_PAYLOAD_MAX_SIZE])
{
    if (page == RP_SUMMARY_PAGE) {
        return (size_t)(put_summary(bytes) - bytes);
    }
    if (page >= RP_TABLE_PAGE) {
        return (size_t)(put_table(bytes, page - RP_TABLE_PAGE) - bytes);
    }
    uint8_t *at = rp_put(bytes, 4, rp_survey.terms.id);
    for (size_t i = page; i < rp_survey.counter_count && i - page < COUNTERS_A_PAGE; i++) {
        at = put_counter(at, &rp_survey.counters[i]);
    }
    return (size_t)(at - bytes);
}
