#include "rp_blob.h"

#include <string.h>

#include "rp_bytes.h"
#include "rp_error.h"

#define MAX_ADDRESS 0xfffdu
#define MAX_PAN_ID 0xfffeu

/* The msgpack tags that a blob uses. */
enum {
    FIXMAP = 0x80,
    FIXARRAY = 0x90,
    FIXSTR = 0xa0,
    NIL = 0xc0,
    NEVER_USED = 0xc1,
    BOOL_FALSE = 0xc2,
    BOOL_TRUE = 0xc3,
    UINT8 = 0xcc,
    UINT32 = 0xce,
    INT8 = 0xd0,
    STR8 = 0xd9,
    ARRAY16 = 0xdc,
    MAP16 = 0xde,
    NEGATIVE_FIXINT = 0xe0
};

/* The first error sticks and later reads give zeros, so callers check once, at the end. */
typedef struct {
    const uint8_t *at;
    size_t left;
    int error;
    const uint8_t *blob;
    size_t size;
} reader_t;

static bool require(reader_t *reader, bool condition, int error)
{
    if (!condition && !reader->error) {
        reader->error = error;
    }
    return !reader->error;
}

static bool expect(reader_t *reader, bool condition)
{
    return require(reader, condition, RP_E_FORMAT);
}

/* The only place that advances, and so the only bounds check. */
static const uint8_t *take(reader_t *reader, size_t size)
{
    if (!expect(reader, size <= reader->left)) {
        return NULL;
    }
    reader->at += size;
    reader->left -= size;
    return reader->at - size;
}

static uint32_t take_number(reader_t *reader, size_t size)
{
    const uint8_t *bytes = take(reader, size);
    return bytes ? rp_get(bytes, size) : 0;
}

static uint32_t read_uint(reader_t *reader, uint32_t least, uint32_t most)
{
    uint32_t value = take_number(reader, 1);
    if (value >= UINT8 && value <= UINT32) {
        value = take_number(reader, (size_t)1 << (value - UINT8));
    } else {
        expect(reader, value < FIXMAP);
    }
    return expect(reader, least <= value && value <= most) ? value : 0;
}

static int8_t read_int8(reader_t *reader)
{
    int value = (int)take_number(reader, 1);
    if (value == INT8) {
        value = (int)take_number(reader, 1);
    } else {
        expect(reader, value < FIXMAP || value >= NEGATIVE_FIXINT);
    }
    return (int8_t)(value > INT8_MAX ? value - 256 : value);
}

static bool read_bool(reader_t *reader)
{
    uint32_t tag = take_number(reader, 1);
    expect(reader, tag == BOOL_FALSE || tag == BOOL_TRUE);
    return tag == BOOL_TRUE;
}

/* The number of items in an array (FIXARRAY, ARRAY16) or of keys in a map (FIXMAP, MAP16). */
static size_t read_length(reader_t *reader, uint32_t short_tag, uint32_t long_tag)
{
    uint32_t tag = take_number(reader, 1);
    uint32_t length = tag - short_tag;
    if (tag - long_tag < 2) {
        length = take_number(reader, (size_t)2 << (tag - long_tag));
    } else {
        expect(reader, length < 16);
    }
    return expect(reader, length <= reader->left) ? (size_t)length : 0;
}

/* How many entries follow: at most a table's worth. */
static uint8_t read_count(reader_t *reader)
{
    size_t count = read_length(reader, FIXARRAY, ARRAY16);
    return require(reader, count <= RELAYPLAN_MAX_NEIGHBORS, RP_E_TABLE) ? (uint8_t)count : 0;
}

/* Passes over values of any type. What they nest is counted, so no depth can exhaust the stack. */
static void skip(reader_t *reader, uint32_t values)
{
    /* For each tag from NIL on: the bytes that follow it, and in the top three bits those of a length. */
    static const uint8_t follows[] = {
        0, 0, 0, 0, 0x20, 0x40, 0x80, 0x21, 0x41, 0x81, 4,    8,    1,    2,    4,    8,
        1, 2, 4, 8, 2,    3,    5,    9,    17,   0x20, 0x40, 0x80, 0x40, 0x80, 0x40, 0x80,
    };
    while (values-- && !reader->error) {
        uint32_t tag = take_number(reader, 1), length = 0;
        if (tag >= NIL && tag < NEGATIVE_FIXINT) {
            length = take_number(reader, follows[tag - NIL] >> 5);
            take(reader, follows[tag - NIL] & 31u);
        } else if (tag >= FIXMAP && tag < NIL) {
            length = tag & (tag < FIXSTR ? 15u : 31u);
        }
        expect(reader, tag != NEVER_USED && length <= reader->left);
        if (tag < FIXSTR || tag >= ARRAY16) {
            values += tag < FIXARRAY || tag >= MAP16 ? 2 * length : length;
        } else {
            take(reader, (size_t)length);
        }
    }
}

static void read_text(reader_t *reader, char text[RELAYPLAN_MAX_ID_SIZE + 1])
{
    size_t size = (size_t)take_number(reader, 1);
    if (size == STR8) {
        size = (size_t)take_number(reader, 1);
    } else {
        size -= FIXSTR;
        expect(reader, size < 32);
    }
    text[0] = '\0';
    expect(reader, size >= 1 && size <= RELAYPLAN_MAX_ID_SIZE);
    const uint8_t *bytes = take(reader, size);
    if (bytes) {
        memcpy(text, bytes, size);
        text[size] = '\0';
        expect(reader, strlen(text) == size);
    }
}

/* Moves to the value of a key, wherever in the map it is. False if there is no such key. */
static bool find(reader_t *reader, const char *name)
{
    size_t size = strlen(name), left = 0;
    reader->at = reader->blob;
    reader->left = reader->size;
    for (size_t keys = read_length(reader, FIXMAP, MAP16); keys; keys--) {
        const uint8_t *at = reader->at;
        skip(reader, 1);
        if (!reader->error && at[0] == FIXSTR + size && memcmp(at + 1, name, size) == 0) {
            left = reader->left;
        }
        skip(reader, 1);
    }
    expect(reader, reader->left == 0);
    reader->at = reader->blob + reader->size - left;
    reader->left = left;
    return left != 0;
}

/* For a key that must be there. Returns the reader, to read the value from. */
static reader_t *key(reader_t *reader, const char *name)
{
    expect(reader, find(reader, name));
    return reader;
}

static uint8_t read_role(reader_t *reader)
{
    static const char names[][8] = { "sensor", "gateway", "relay" };
    char text[RELAYPLAN_MAX_ID_SIZE + 1];
    uint8_t role = RELAYPLAN_SENSOR;
    read_text(reader, text);
    while (role <= RELAYPLAN_RELAY && strcmp(text, names[role]) != 0) {
        role++;
    }
    expect(reader, role <= RELAYPLAN_RELAY);
    return role;
}

static void read_neighbors(reader_t *reader, relayplan_config_t *config)
{
    uint16_t address = 0;
    config->neighbor_count = read_count(reader);
    for (size_t i = 0; i < config->neighbor_count; i++) {
        size_t items = read_length(reader, FIXARRAY, ARRAY16);
        expect(reader, items >= 2);
        address = (uint16_t)read_uint(reader, address + 1u, MAX_ADDRESS);
        expect(reader, address != config->address);
        config->neighbors[i].address = address;
        config->neighbors[i].direction = (uint8_t)read_uint(reader, 1, RELAYPLAN_SENDS_TO | RELAYPLAN_HEARS);
        skip(reader, (uint32_t)items - 2);
    }
}

/* Reads the address of a neighbour that this mote sends to, and returns its place in the table. */
static size_t read_receiver(reader_t *reader, const relayplan_config_t *config)
{
    const relayplan_neighbor_t *entry = rp_config_find(config, (uint16_t)read_uint(reader, 1, MAX_ADDRESS));
    bool sends_to = entry && (entry->direction & RELAYPLAN_SENDS_TO);
    return expect(reader, sends_to) ? (size_t)(entry - config->neighbors) : 0;
}

static void read_hops(reader_t *reader, const relayplan_config_t *config, uint16_t *hops, size_t count)
{
    while (count--) {
        *hops++ = config->neighbors[read_receiver(reader, config)].address;
    }
}

static void read_optional_keys(reader_t *reader, relayplan_config_t *config)
{
    for (size_t count = find(reader, "spare") ? read_count(reader) : 0; count; count--) {
        size_t place = read_receiver(reader, config);
        config->spare_bits[place >> 3] |= (uint8_t)(1u << (place & 7));
    }
    if (find(reader, "routes")) {
        size_t trees = read_length(reader, FIXARRAY, ARRAY16);
        read_hops(reader, config, config->routes, trees < RELAYPLAN_TREES ? trees : RELAYPLAN_TREES);
    }
    if (find(reader, "first_tree")) {
        config->first_tree = (uint8_t)read_uint(reader, 0, RELAYPLAN_TREES - 1);
    }
}

int rp_blob_decode(const uint8_t *blob, size_t size, relayplan_config_t *config)
{
    size_t checked = size - RP_CRC_SIZE;
    if (size <= RP_CRC_SIZE || rp_crc32(0, blob, checked) != rp_get(blob + checked, RP_CRC_SIZE)) {
        return RP_E_CHECKSUM;
    }
    reader_t body = { blob, size, RP_OK, blob, size };
    reader_t *reader = &body;
    memset(config, 0, sizeof *config);
    require(reader, read_uint(key(reader, "relayplan"), 0, UINT32_MAX) == RP_BLOB_MAJOR, RP_E_VERSION);

    config->network_id = read_uint(key(reader, "network"), 0, UINT32_MAX);
    config->plan_id = read_uint(key(reader, "plan"), 0, UINT32_MAX);
    read_text(key(reader, "id"), config->id);
    config->address = (uint16_t)read_uint(key(reader, "address"), 1, MAX_ADDRESS);
    config->role = read_role(key(reader, "role"));
    config->channel = (uint8_t)read_uint(key(reader, "channel"), 0, UINT8_MAX);
    config->pan_id = (uint16_t)read_uint(key(reader, "pan"), 0, MAX_PAN_ID);
    config->tx_power_dbm = read_int8(key(reader, "tx_dbm"));
    config->filter_frames = read_bool(key(reader, "filter"));
    read_neighbors(key(reader, "neighbors"), config);
    config->next_hop_count = read_count(key(reader, "next_hops"));
    read_hops(reader, config, config->next_hops, config->next_hop_count);
    config->closer_count = (uint8_t)read_uint(key(reader, "closer"), 0, config->next_hop_count);
    read_optional_keys(reader, config);
    expect(reader, take_number(key(reader, "crc"), 1) == UINT32);
    expect(reader, body.left == RP_CRC_SIZE);
    return body.error;
}

const relayplan_neighbor_t *rp_config_find(const relayplan_config_t *config, uint16_t address)
{
    for (size_t i = 0; i < config->neighbor_count; i++) {
        if (config->neighbors[i].address == address) {
            return &config->neighbors[i];
        }
    }
    return NULL;
}
