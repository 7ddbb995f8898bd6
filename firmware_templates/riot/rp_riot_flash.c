/* The two slots: on an MTD, in the CPU's own flash, or nowhere. */
#include <string.h>

#include "modules.h"
#include "rp_riot.h"

#if IS_USED(MODULE_PERIPH_FLASHPAGE_IN_ADDRESS_SPACE)
#include "periph/flashpage.h"
#endif

#if defined(CPU_NATIVE) && !defined(RELAYPLAN_MTD)
#define RELAYPLAN_MTD 0
#endif

#if defined(RELAYPLAN_MTD)
/* The last sectors of the MTD with this index. */
#include "mtd.h"

static mtd_dev_t *mtd;
static uint32_t sectors_a_slot;

bool rp_riot_flash_init(void)
{
    mtd_dev_t *device = mtd_dev_get(RELAYPLAN_MTD);
    if (!device || mtd_init(device) < 0) {
        return false;
    }
    uint32_t sector_size = device->pages_per_sector * device->page_size;
    sectors_a_slot = (RP_SLOT_SIZE + sector_size - 1) / sector_size;
    mtd = device->sector_count >= 2 * sectors_a_slot ? device : NULL;
    return mtd != NULL;
}

static uint32_t first_sector(uint8_t slot)
{
    return mtd->sector_count - (2u - slot) * sectors_a_slot;
}

bool rp_port_flash_erase(uint8_t slot)
{
    return mtd_erase_sector(mtd, first_sector(slot), sectors_a_slot) == 0;
}

bool rp_port_flash_write(uint8_t slot, size_t offset, const uint8_t block[RP_BLOCK_SIZE])
{
    uint32_t page = first_sector(slot) * mtd->pages_per_sector;
    return mtd_write_page_raw(mtd, block, page, offset, RP_BLOCK_SIZE) == 0;
}

bool rp_port_flash_read(uint8_t slot, size_t offset, uint8_t *data, size_t size)
{
    return mtd && mtd_read_page(mtd, data, first_sector(slot) * mtd->pages_per_sector, offset, size) == 0;
}

#elif IS_USED(MODULE_PERIPH_FLASHPAGE_IN_ADDRESS_SPACE) && defined(FLASHPAGE_SIZE)
#define PAGES_A_SLOT ((RP_SLOT_SIZE + FLASHPAGE_SIZE - 1) / FLASHPAGE_SIZE)

FLASH_WRITABLE_INIT(relayplan_slots, (2 * PAGES_A_SLOT));

_Static_assert(RP_BLOCK_SIZE % FLASHPAGE_WRITE_BLOCK_SIZE == 0, "this flash writes larger blocks");

bool rp_riot_flash_init(void)
{
    return true;
}

static uintptr_t place(uint8_t slot, size_t offset)
{
    return (uintptr_t)relayplan_slots + slot * PAGES_A_SLOT * FLASHPAGE_SIZE + offset;
}

bool rp_port_flash_erase(uint8_t slot)
{
    for (unsigned page = 0; page < PAGES_A_SLOT; page++) {
        flashpage_erase(flashpage_page((void *)place(slot, page * FLASHPAGE_SIZE)));
    }
    return true;
}

/* A SAM D21 or R21 allows eight writes to a row of 256 bytes between erases, and it holds sixteen blocks.
 * So blocks are gathered, up to each fourth or until the core reads them back. */
static _Alignas(FLASHPAGE_WRITE_BLOCK_ALIGNMENT) uint8_t gathered[4 * RP_BLOCK_SIZE];
static size_t gathered_size;
static uintptr_t gathered_end;

static void write_gathered(void)
{
    if (gathered_size) {
        flashpage_write((void *)(gathered_end - gathered_size), gathered, gathered_size);
    }
    gathered_size = 0;
}

bool rp_port_flash_write(uint8_t slot, size_t offset, const uint8_t block[RP_BLOCK_SIZE])
{
    memcpy(gathered + gathered_size, block, RP_BLOCK_SIZE);
    gathered_size += RP_BLOCK_SIZE;
    gathered_end = place(slot, offset + RP_BLOCK_SIZE);
    if ((offset + RP_BLOCK_SIZE) % sizeof gathered == 0) {
        write_gathered();
    }
    return true;
}

bool rp_port_flash_read(uint8_t slot, size_t offset, uint8_t *data, size_t size)
{
    write_gathered();
    /* Volatile, or the compiler takes an array that has no initialiser for zeros. */
    const volatile uint8_t *cells = (const volatile uint8_t *)place(slot, offset);
    while (size--) {
        *data++ = *cells++;
    }
    return true;
}

#else
#include "rp_no_flash.h"

bool rp_riot_flash_init(void)
{
    return false;
}
#endif
