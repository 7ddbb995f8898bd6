/* The two slots, as the last two sectors of a SimpleLink board's internal NVS region. */
#include "contiki.h"
#include "rp_port.h"

#if RP_HAS_NVS
#include <Board.h>
#include <ti/drivers/NVS.h>

/* It is closed after each use, since the application could not open it otherwise. */
typedef struct {
    NVS_Handle handle;
    size_t start;
    size_t size;
} sector_t;

static bool open_sector(uint8_t slot, sector_t *sector)
{
    NVS_Attrs region;
    NVS_init();
    sector->handle = NVS_open(Board_NVSINTERNAL, NULL);
    if (!sector->handle) {
        return false;
    }
    NVS_getAttrs(sector->handle, &region);
    sector->size = region.sectorSize;
    sector->start = region.regionSize - (2 - slot) * region.sectorSize;
    return true;
}

static bool finish(const sector_t *sector, int_fast16_t status)
{
    NVS_close(sector->handle);
    return status == NVS_STATUS_SUCCESS;
}

bool rp_port_flash_erase(uint8_t slot)
{
    sector_t sector;
    return open_sector(slot, &sector) && finish(&sector, NVS_erase(sector.handle, sector.start, sector.size));
}

bool rp_port_flash_write(uint8_t slot, size_t offset, const uint8_t block[RP_BLOCK_SIZE])
{
    sector_t sector;
    return open_sector(slot, &sector) &&
           finish(&sector, NVS_write(sector.handle, sector.start + offset, (void *)block, RP_BLOCK_SIZE, 0));
}

bool rp_port_flash_read(uint8_t slot, size_t offset, uint8_t *data, size_t size)
{
    sector_t sector;
    return open_sector(slot, &sector) &&
           finish(&sector, NVS_read(sector.handle, sector.start + offset, data, size));
}
#endif
