/* The two slots, as two pages of the nRF52840's own flash. */
#include <string.h>

#include "rp_port.h"

#ifdef RP_NVMC_ADDRESS
#include "nrf_nvmc.h"

#define PAGE_SIZE 4096

#if RP_SLOT_SIZE > PAGE_SIZE || RP_NVMC_ADDRESS % PAGE_SIZE
#error "each slot must lie in one page"
#endif

static uint32_t address_of(uint8_t slot, size_t offset)
{
    return RP_NVMC_ADDRESS + slot * PAGE_SIZE + offset;
}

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
