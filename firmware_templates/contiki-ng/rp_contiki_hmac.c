/* HMAC-SHA-256, from Contiki-NG's library, which uses the chip's own engine where it has one. */
#include "rp_port.h"

#if RELAYPLAN_AIR
#include "lib/sha-256.h"

void rp_port_hmac(const uint8_t *key, size_t key_size, const uint8_t *data, size_t size,
                  uint8_t digest[RP_DIGEST_SIZE])
{
    sha_256_hmac(key, key_size, data, size, digest);
}
#endif
