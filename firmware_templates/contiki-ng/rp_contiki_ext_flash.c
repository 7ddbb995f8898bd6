/* The two slots, as two sectors of the flash chip on a CC26x0 or CC13x0 LaunchPad. */
#include "contiki.h"
#include "rp_port.h"

#if RP_HAS_EXT_FLASH
#include "ext-flash.h"
#include "rp_contiki_sectors.h"

/* Closing waits for the chip to finish, powers it down and frees the bus. */
static bool finish(bool done)
{
    ext_flash_close(NULL);
    return done;
}

bool rp_port_flash_erase(uint8_t slot)
{
    return ext_flash_open(NULL) && finish(ext_flash_erase(NULL, address_of(slot, 0), RP_SECTOR_SIZE));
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
