/* SHA-256 from FIPS 180-4 and HMAC from RFC 2104, so that a simulated mote needs only a C compiler. */
#include <string.h>

#include "rp_bytes.h"
#include "rp_port.h"

#define BLOCK_SIZE 64
#define ROUNDS 64

typedef struct {
    uint32_t state[8];
    uint8_t block[BLOCK_SIZE];
    uint32_t size;
} hash_t;

/* The first 32 bits of the fractions of the cube roots of the first primes, and then of their square roots. */
static const uint32_t constants[ROUNDS] = {
    0x428a2f98, 0x71374491, 0xb5c0fbcf, 0xe9b5dba5, 0x3956c25b, 0x59f111f1, 0x923f82a4, 0xab1c5ed5,
    0xd807aa98, 0x12835b01, 0x243185be, 0x550c7dc3, 0x72be5d74, 0x80deb1fe, 0x9bdc06a7, 0xc19bf174,
    0xe49b69c1, 0xefbe4786, 0x0fc19dc6, 0x240ca1cc, 0x2de92c6f, 0x4a7484aa, 0x5cb0a9dc, 0x76f988da,
    0x983e5152, 0xa831c66d, 0xb00327c8, 0xbf597fc7, 0xc6e00bf3, 0xd5a79147, 0x06ca6351, 0x14292967,
    0x27b70a85, 0x2e1b2138, 0x4d2c6dfc, 0x53380d13, 0x650a7354, 0x766a0abb, 0x81c2c92e, 0x92722c85,
    0xa2bfe8a1, 0xa81a664b, 0xc24b8b70, 0xc76c51a3, 0xd192e819, 0xd6990624, 0xf40e3585, 0x106aa070,
    0x19a4c116, 0x1e376c08, 0x2748774c, 0x34b0bcb5, 0x391c0cb3, 0x4ed8aa4a, 0x5b9cca4f, 0x682e6ff3,
    0x748f82ee, 0x78a5636f, 0x84c87814, 0x8cc70208, 0x90befffa, 0xa4506ceb, 0xbef9a3f7, 0xc67178f2,
};
static const uint32_t initial[8] = {
    0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19,
};

static uint32_t rotate(uint32_t word, int bits)
{
    return word >> bits | word << (32 - bits);
}

static void compress(hash_t *hash)
{
    uint32_t w[ROUNDS];
    uint32_t *s = hash->state;
    uint32_t a = s[0], b = s[1], c = s[2], d = s[3], e = s[4], f = s[5], g = s[6], h = s[7];
    for (int t = 0; t < ROUNDS; t++) {
        if (t < 16) {
            w[t] = rp_get(hash->block + 4 * t, 4);
        } else {
            uint32_t x = w[t - 15], y = w[t - 2];
            w[t] = (rotate(y, 17) ^ rotate(y, 19) ^ y >> 10) + w[t - 7] +
                   (rotate(x, 7) ^ rotate(x, 18) ^ x >> 3) + w[t - 16];
        }
        uint32_t t1 =
            h + (rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25)) + ((e & f) ^ (~e & g)) + constants[t] + w[t];
        uint32_t t2 = (rotate(a, 2) ^ rotate(a, 13) ^ rotate(a, 22)) + ((a & b) ^ (a & c) ^ (b & c));
        h = g, g = f, f = e, e = d + t1, d = c, c = b, b = a, a = t1 + t2;
    }
    s[0] += a, s[1] += b, s[2] += c, s[3] += d, s[4] += e, s[5] += f, s[6] += g, s[7] += h;
}

static void add(hash_t *hash, const uint8_t *data, size_t size)
{
    while (size--) {
        hash->block[hash->size++ % BLOCK_SIZE] = *data++;
        if (hash->size % BLOCK_SIZE == 0) {
            compress(hash);
        }
    }
}

/* Hashes the key, padded to a block and masked, and then the data. */
static void hash_keyed(const uint8_t *key, size_t key_size, uint8_t mask, const uint8_t *data, size_t size,
                       uint8_t digest[RP_DIGEST_SIZE])
{
    hash_t hash = { .size = BLOCK_SIZE };
    uint8_t tail[BLOCK_SIZE + 8] = { 0x80 };
    memcpy(hash.state, initial, sizeof initial);
    for (size_t i = 0; i < BLOCK_SIZE; i++) {
        hash.block[i] = (uint8_t)((i < key_size ? key[i] : 0) ^ mask);
    }
    compress(&hash);
    add(&hash, data, size);
    size_t tail_size = sizeof tail - (hash.size + 8) % BLOCK_SIZE;
    rp_put(tail + tail_size - 4, 4, hash.size * 8);
    add(&hash, tail, tail_size);
    for (int i = 0; i < 8; i++) {
        rp_put(digest + 4 * i, 4, hash.state[i]);
    }
}

void rp_port_hmac(const uint8_t *key, size_t key_size, const uint8_t *data, size_t size,
                  uint8_t digest[RP_DIGEST_SIZE])
{
    uint8_t inner[RP_DIGEST_SIZE];
    hash_keyed(key, key_size, 0x36, data, size, inner);
    hash_keyed(key, key_size, 0x5c, inner, sizeof inner, digest);
}
