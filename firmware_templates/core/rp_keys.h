/* A mote's keys, and what is signed with them. Ports and applications do not include this. */
#ifndef RP_KEYS_H
#define RP_KEYS_H

#include "rp_line.h"
#include "rp_port.h"

#define RP_KEY_SIZE 16
#define RP_TAG_SIZE 8
#define RP_SALT_SIZE 4

/* As the flash holds them. The host gives all that comes before `ceiling`. */
typedef struct {
    uint8_t own[RP_KEY_SIZE];    /* signs the host's requests to this mote, and its answers */
    uint8_t shared[RP_KEY_SIZE]; /* signs each frame for the motes that hear it */
    uint8_t salt[RP_SALT_SIZE];  /* lets the host derive `own` again */
    uint8_t survey[4];           /* the id of the last survey, so that no restart lets it be replayed */
    uint8_t ceiling[4];          /* no request with a higher counter has been obeyed */
    uint8_t unused[4];
} rp_keys_t;

/* A mote without keys signs with ones that anyone can make, and obeys only requests that change nothing. */
extern rp_keys_t rp_keys;

/* Sets rp_keys and rp_mote.keyed from the held record. */
void rp_keys_load(void);

/* The serial command that stores the staged keys. */
int rp_keys_command(const uint8_t *staged_crc);

/* Writes the tag of `data` after it, or checks the one that is there. */
void rp_sign(const uint8_t *key, uint8_t *data, size_t size);
bool rp_is_signed(const uint8_t *key, const uint8_t *data, size_t size);

/* The counter of the last request that was obeyed, or a higher one. */
uint32_t rp_keys_counter(void);

/* Uses up the next counter for good. Returns RP_OK or RP_E_FLASH. */
int rp_keys_count(void);

/* Stores the id of the survey, if it is a new one. */
void rp_keys_note_survey(void);

#endif /* RP_KEYS_H */
