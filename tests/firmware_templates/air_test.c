/* Keys, trials and forwarding on one mote. The arguments are files: the old blob of node 2, a new one, and
 * one with another channel. Standard input is HMAC vectors: a key, data and a digest, each after its size. */
#include "ram_port.h"

#include "air_port.h"

#define TRIAL_S 60
#define DAY_MS 86400000

typedef struct {
    uint8_t bytes[RP_BLOB_MAX_SIZE];
    size_t size;
    uint32_t crc;
} blob_t;

static blob_t old_blob, new_blob, other_channel;

static void load(blob_t *blob, const char *path)
{
    FILE *file = fopen(path, "rb");
    CHECK(file);
    blob->size = fread(blob->bytes, 1, sizeof blob->bytes, file);
    blob->crc = rp_get(blob->bytes + blob->size - 4, 4);
    fclose(file);
}

static size_t read_field(uint8_t *field)
{
    int size = getchar();
    return size == EOF ? 0 : fread(field, 1, (size_t)size, stdin);
}

static void the_cipher_matches_its_vectors(void)
{
    uint8_t key[256], data[256], expected[256], digest[RP_DIGEST_SIZE];
    size_t key_size, vectors = 0;
    for (; (key_size = read_field(key)) != 0; vectors++) {
        rp_port_hmac(key, key_size, data, read_field(data), digest);
        CHECK(read_field(expected) == sizeof digest && memcmp(digest, expected, sizeof digest) == 0);
    }
    CHECK(vectors);
}

static void start(bool keyed)
{
    start_blank();
    CHECK(push(old_blob.bytes, old_blob.size));
    rp_boot(&board);
    CHECK(!keyed || give_keys());
}

static int stage(const blob_t *blob)
{
    uint8_t payload[RP_PAYLOAD_MAX_SIZE];
    int error = 0;
    for (size_t at = 0; !error && at < blob->size; at += 28) {
        size_t size = blob->size - at < 28 ? blob->size - at : 28;
        memcpy(rp_put(payload, 2, (uint32_t)at), blob->bytes + at, size);
        error = ask('W', payload, 2 + size);
    }
    return error;
}

static int begin_trial(const blob_t *blob)
{
    uint8_t payload[8];
    rp_put(rp_put(rp_put(payload, 2, (uint32_t)blob->size), 4, blob->crc), 2, TRIAL_S);
    int error = stage(blob);
    error = error ? error : ask('Y', payload, sizeof payload);
    run_for(1000);
    return error;
}

static int confirm(const blob_t *blob)
{
    uint8_t payload[14];
    memcpy(payload, board.eui, 8);
    rp_put(rp_put(payload + 8, 2, (uint32_t)blob->size), 4, blob->crc);
    return ask('C', payload, sizeof payload);
}

static bool settles_on(const blob_t *blob)
{
    run_for(DAY_MS);
    return rp_mote.running_crc == blob->crc && rp_mote.held.crc == blob->crc && ask('H', NULL, 0) == 0;
}

static void a_power_cut_after_any_byte_leaves_the_old_config_or_the_confirmed_one(void)
{
    bool was_cut = true;
    for (long bytes = 0; was_cut; bytes++) {
        start(true);
        bytes_until_power_cut = bytes;
        bool tried = begin_trial(&new_blob) == 0 && rp_mote.running_crc == new_blob.crc;
        bool confirmed = tried && confirm(&new_blob) == 0;
        uint32_t counter = rp_keys_counter();
        was_cut = bytes_until_power_cut == 0;
        bytes_until_power_cut = -1;
        rp_boot(&board);
        CHECK(rp_mote.keyed && memcmp(&rp_keys, test_keys, 36) == 0 && rp_keys_counter() >= counter);
        CHECK(confirmed || was_cut);
        CHECK(settles_on(&new_blob) ? tried : !confirmed && settles_on(&old_blob));
    }
}

static void a_trial_ends_by_itself(void)
{
    start(true);
    CHECK(begin_trial(&new_blob) == 0 && rp_on_trial());
    run_for(TRIAL_S * 1000 - 2000);
    CHECK(rp_mote.running_crc == new_blob.crc && rp_mote.held.crc == old_blob.crc);
    run_for(3000);
    CHECK(rp_mote.running_crc == old_blob.crc && confirm(&new_blob) == -RP_E_CABLE);
}

static void only_a_cable_skips_the_trial_or_changes_the_channel_or_the_keys(void)
{
    start(true);
    CHECK(stage(&new_blob) == 0 && confirm(&new_blob) == -RP_E_CABLE);
    CHECK(begin_trial(&other_channel) == -RP_E_CABLE);
    for (int code = 0; code < 256; code++) {
        CHECK((code && strchr("HRPWYB", code)) || ask((char)code, board.eui, 8) == -RP_E_CABLE);
    }
    CHECK(settles_on(&old_blob));
    start(false);
    CHECK(begin_trial(&new_blob) == -RP_E_CABLE && ask('B', NULL, 0) == -RP_E_CABLE && settles_on(&old_blob));
}

static void wrong_keys_changed_bits_and_old_counters_change_nothing(void)
{
    static uint8_t flash_before[sizeof flash];
    static const uint8_t part[] = { 0, 0, 'x' }, no_key[RP_KEY_SIZE];
    uint8_t frame[RP_FRAME_MAX_SIZE], good[RP_FRAME_MAX_SIZE];
    start(true);
    CHECK(ask('H', NULL, 0) == 0);
    memcpy(flash_before, flash, sizeof flash);
    size_t size = put_request(frame, no_key, 2, 'W', part, sizeof part);
    CHECK(sign_and_deliver(frame, size) == -RP_E_CHALLENGE);
    put_request(frame, rp_keys.shared, 2, 'W', part, sizeof part); /* as from a stolen mote */
    CHECK(sign_and_deliver(frame, size) == -RP_E_CHALLENGE);
    for (size_t bit = 0; bit < 8 * (size + RP_TAG_SIZE); bit++) {
        put_request(frame, rp_keys.own, 2, 'W', part, sizeof part);
        rp_sign(rp_keys.shared, frame, size);
        frame[bit / 8] ^= (uint8_t)(1 << bit % 8);
        CHECK(deliver(frame, size + RP_TAG_SIZE) == NO_ANSWER);
        CHECK(bit / 8 < 10 || bit / 8 >= size || sign_and_deliver(frame, size) != 0);
    }
    CHECK(rp_mote.staged[0] != 'x' && rp_keys_counter() == 1 && !memcmp(flash_before, flash, sizeof flash));
    put_request(good, rp_keys.own, 2, 'W', part, sizeof part);
    CHECK(sign_and_deliver(good, size) == 0 && rp_mote.staged[0] == 'x');
    for (int restarts = 0; restarts < 3; restarts++) {
        rp_mote.staged[0] = 0;
        good[4]++; /* another trip */
        CHECK(sign_and_deliver(good, size) == -RP_E_CHALLENGE && rp_mote.staged[0] == 0);
        rp_boot(&board);
    }
}

static bool joins(uint32_t id, const uint8_t *key)
{
    const rp_terms_t terms = { id, 10, 100, 30, RP_SPREAD_ALL };
    uint8_t frame[24 + RP_TAG_SIZE];
    uint8_t *at = rp_put(rp_put(rp_put(rp_put(frame, 3, RP_MARK), 1, 1), 4, 0x12345678), 2, ORIGIN);
    rp_put(rp_terms_put(at, &terms), 3, RP_SURVEY_WHOLE);
    rp_sign(key ? key : test_keys, frame, 24);
    hear(frame, key ? sizeof frame : 24, -70);
    return run_for(DAY_MS) != 0;
}

static void only_a_signed_and_new_beacon_starts_a_survey(void)
{
    start(true);
    CHECK(!joins(5, NULL) && !joins(5, rp_keys.own) && joins(5, rp_keys.shared));
    rp_boot(&board);
    CHECK(!joins(5, rp_keys.shared) && !joins(4, rp_keys.shared) && joins(6, rp_keys.shared));
    start(false);
    CHECK(joins(5, NULL));
}

static void blanking_leaves_no_key_in_the_flash(void)
{
    start(true);
    CHECK(ask('H', NULL, 0) == 0 && request('X', board.eui, 8) && !rp_mote.keyed);
    for (size_t at = 0; at + 8 <= sizeof flash; at++) {
        CHECK(memcmp((const uint8_t *)flash + at, test_keys, 4) != 0);
    }
    CHECK(memcmp(&rp_keys, test_keys, 4) != 0);
}

static void a_flood_of_frames_gets_a_tenth_of_the_air_at_most(void)
{
    uint8_t frame[RP_FRAME_MAX_SIZE], sent[RP_FRAME_MAX_SIZE];
    uint32_t wait_ms, on_air_us = 0;
    start(true);
    for (int ms = 0; ms < 5000; ms++, now_ms++) {
        size_t size = put_request(frame, test_keys, 0, 'H', NULL, 0);
        rp_sign(rp_keys.shared, frame, size);
        hear(frame, size + RP_TAG_SIZE, -70);
        size = rp_survey_poll(sent, &wait_ms);
        on_air_us += size ? (uint32_t)(23 + size) * 32 : 0;
    }
    CHECK(on_air_us > 400000 && on_air_us <= 500000);
}

int main(int argc, char **argv)
{
    CHECK(argc == 4);
    load(&old_blob, argv[1]);
    load(&new_blob, argv[2]);
    load(&other_channel, argv[3]);
    now_ms = UINT32_MAX - 3000;
    the_cipher_matches_its_vectors();
    a_trial_ends_by_itself();
    only_a_cable_skips_the_trial_or_changes_the_channel_or_the_keys();
    wrong_keys_changed_bits_and_old_counters_change_nothing();
    only_a_signed_and_new_beacon_starts_a_survey();
    blanking_leaves_no_key_in_the_flash();
    a_flood_of_frames_gets_a_tenth_of_the_air_at_most();
    a_power_cut_after_any_byte_leaves_the_old_config_or_the_confirmed_one();
    puts("ok");
    return 0;
}
