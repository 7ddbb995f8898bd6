#include "rp_keys.h"

#if RELAYPLAN_AIR
#include <string.h>

#include "rp_bytes.h"
#include "rp_error.h"
#include "rp_mote.h"
#include "rp_survey.h"

#define GIVEN_SIZE offsetof(rp_keys_t, ceiling)
#define COUNTERS_A_WRITE 4096 /* reserved at once, to spare the flash */

typedef char keys_fill_their_blocks[sizeof(rp_keys_t) == RP_KEYS_SIZE ? 1 : -1];

rp_keys_t rp_keys;

static uint32_t counter;

void rp_keys_load(void)
{
    rp_mote.keyed = rp_store_read_keys(&rp_mote.held.record, (uint8_t *)&rp_keys);
    if (rp_mote.keyed) {
        rp_survey_boot();
        rp_survey.terms.id = rp_get(rp_keys.survey, 4);
    } else {
        memset(&rp_keys, 0, sizeof rp_keys);
        rp_put(rp_keys.shared, 4, rp_mote.config.network_id);
    }
    counter = rp_get(rp_keys.ceiling, 4);
}

static int save(const uint8_t *keys)
{
    int error = rp_store_write_keys(keys);
    rp_held_refresh();
    return error;
}

/* Test case 2 of RFC 4231. */
static bool cipher_is_sound(void)
{
    static const uint8_t key[] = "Jefe", data[] = "what do ya want for nothing?";
    static const uint8_t expected[RP_TAG_SIZE] = { 0x5b, 0xdc, 0xc1, 0x46, 0xbf, 0x60, 0x75, 0x4e };
    uint8_t digest[RP_DIGEST_SIZE];
    rp_port_hmac(key, sizeof key - 1, data, sizeof data - 1, digest);
    return memcmp(digest, expected, sizeof expected) == 0;
}

int rp_keys_command(const uint8_t *staged_crc)
{
    uint32_t crc = rp_get(staged_crc, RP_CRC_SIZE);
    int error = RP_OK;
    if (!cipher_is_sound()) {
        error = RP_E_CIPHER;
    } else if (rp_mote.keyed && crc == rp_crc32(0, &rp_keys, GIVEN_SIZE)) {
        /* a repeated request */
    } else if (crc != rp_crc32(0, rp_mote.staged, GIVEN_SIZE)) {
        error = RP_E_CHECKSUM;
    } else {
        memset(rp_mote.staged + GIVEN_SIZE, 0, RP_KEYS_SIZE - GIVEN_SIZE);
        error = save(rp_mote.staged);
        rp_keys_load();
    }
    memset(rp_mote.staged, 0, RP_KEYS_SIZE);
    return error ? error : rp_store_erase_spare(); /* which may hold the old keys */
}

void rp_sign(const uint8_t *key, uint8_t *data, size_t size)
{
    uint8_t digest[RP_DIGEST_SIZE];
    rp_port_hmac(key, RP_KEY_SIZE, data, size, digest);
    memcpy(data + size, digest, RP_TAG_SIZE);
}

bool rp_is_signed(const uint8_t *key, const uint8_t *data, size_t size)
{
    uint8_t digest[RP_DIGEST_SIZE], difference = 0;
    rp_port_hmac(key, RP_KEY_SIZE, data, size, digest);
    for (size_t i = 0; i < RP_TAG_SIZE; i++) { /* in constant time */
        difference |= (uint8_t)(digest[i] ^ data[size + i]);
    }
    return difference == 0;
}

uint32_t rp_keys_counter(void)
{
    return counter;
}

int rp_keys_count(void)
{
    if (rp_mote.keyed && counter == rp_get(rp_keys.ceiling, 4)) {
        rp_put(rp_keys.ceiling, 4, counter + COUNTERS_A_WRITE);
        if (save((const uint8_t *)&rp_keys) != RP_OK) {
            rp_put(rp_keys.ceiling, 4, counter);
            return RP_E_FLASH;
        }
    }
    counter++;
    return RP_OK;
}

void rp_keys_note_survey(void)
{
    if (rp_mote.keyed && rp_survey.terms.id != rp_get(rp_keys.survey, 4)) {
        rp_put(rp_keys.survey, 4, rp_survey.terms.id);
        save((const uint8_t *)&rp_keys);
    }
}
#endif
