/* HMAC-SHA-256, from RIOT's module `hashes`. */
#include "rp_port.h"

#if RELAYPLAN_AIR
#include "hashes/sha256.h"

void rp_port_hmac(const uint8_t *key, size_t key_size, const uint8_t *data, size_t size,
                  uint8_t digest[RP_DIGEST_SIZE])
{
    static hmac_context_t context; /* under the core's lock, and off the caller's stack */
    hmac_sha256_init(&context, key, key_size);
    hmac_sha256_update(&context, data, size);
    hmac_sha256_final(&context, digest);
}
#endif
