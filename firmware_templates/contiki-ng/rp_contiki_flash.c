/* The two slots, as two CFS files. */
#include "contiki.h"
#include "rp_port.h"

#if RP_HAS_CFS
#include "cfs/cfs.h"
#if RP_HAS_COFFEE
#include "cfs/cfs-coffee.h"
#endif

static const char *const names[] = { "relayplan.0", "relayplan.1" };

bool rp_port_flash_erase(uint8_t slot)
{
    cfs_remove(names[slot]); /* fails if there is no such file, which is as good */
#if RP_HAS_COFFEE
    return cfs_coffee_reserve(names[slot], RP_SLOT_SIZE) == 0;
#else
    return true;
#endif
}

/* An open file at this offset, or -1. */
static int open_at(uint8_t slot, size_t offset, int flags)
{
    int file = cfs_open(names[slot], flags);
    if (file >= 0 && cfs_seek(file, (cfs_offset_t)offset, CFS_SEEK_SET) != (cfs_offset_t)offset) {
        cfs_close(file);
        return -1;
    }
    return file;
}

static bool finish(int file, bool done)
{
    cfs_close(file);
    return done;
}

bool rp_port_flash_write(uint8_t slot, size_t offset, const uint8_t block[RP_BLOCK_SIZE])
{
    int file = open_at(slot, offset, CFS_WRITE | CFS_APPEND);
    return file >= 0 && finish(file, cfs_write(file, block, RP_BLOCK_SIZE) == RP_BLOCK_SIZE);
}

bool rp_port_flash_read(uint8_t slot, size_t offset, uint8_t *data, size_t size)
{
    int file = open_at(slot, offset, CFS_READ);
    return file >= 0 && finish(file, cfs_read(file, data, size) == (int)size);
}

#elif !RP_HAS_STORAGE
#include "rp_no_flash.h"
#endif
