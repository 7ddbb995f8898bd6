/* The two slots, as two sectors of the flash chip on a CC26x0 or CC13x0 LaunchPad. */
#include "contiki.h"
#include "rp_port.h"

#ifdef RP_EXT_FLASH_ADDRESS
#include "ext-flash.h"

#define SECTOR_SIZE 4096

#if RP_SLOT_SIZE > SECTOR_SIZE || RP_EXT_FLASH_ADDRESS % SECTOR_SIZE
#error "each slot must lie in one sector"
#endif

static uint32_t address_of(uint8_t slot, size_t offset)
{
    return RP_EXT_FLASH_ADDRESS + slot * SECTOR_SIZE + offset;
}

/* Closing waits for the chip to finish, powers it down and frees the bus. */
static bool finish(bool done)
{
    ext_flash_close(NULL);
    return done;
}

bool rp_port_flash_erase(uint8_t slot)
{
    return ext_flash_open(NULL) && finish(ext_flash_erase(NULL, address_of(slot, 0), SECTOR_SIZE));
}

bool rp_port_flash_write(uint8_t slot, size_t offset, const uint8_t block[RP_BLOCK_SIZE])
{
    return ext_flash_open(NULL) &&
           finish(ext_flash_write(NULL, address_of(slot, offset), RP_BLOCK_SIZE, block));
}

bool rp_port_flash_read(uint8_t slot, size_t offset, uint8_t *data, size_t size)
{
    return ext_flash_open(NULL) && finish(ext_flash_read(NULL, address_of(slot, offset), size, data));
}
#endif
