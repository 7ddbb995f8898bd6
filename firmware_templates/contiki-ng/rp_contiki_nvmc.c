/* The two slots, as two pages of the nRF52840's own flash. */
#include <string.h>

#include "rp_port.h"

#if RP_HAS_NVMC
#include "nrf_nvmc.h"
#include "rp_contiki_sectors.h"

/* The controller reports no failure. The core reads back what it wrote. */
bool rp_port_flash_erase(uint8_t slot)
{
    nrf_nvmc_page_erase(address_of(slot, 0));
    return true;
}

bool rp_port_flash_write(uint8_t slot, size_t offset, const uint8_t block[RP_BLOCK_SIZE])
{
    uint32_t words[RP_BLOCK_SIZE / sizeof(uint32_t)];
    memcpy(words, block, sizeof words);
    nrf_nvmc_write_words(address_of(slot, offset), words, sizeof words / sizeof words[0]);
    return true;
}

bool rp_port_flash_read(uint8_t slot, size_t offset, uint8_t *data, size_t size)
{
    memcpy(data, (const void *)(uintptr_t)address_of(slot, offset), size);
    return true;
}
#endif
