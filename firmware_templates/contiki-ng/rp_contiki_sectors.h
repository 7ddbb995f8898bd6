/* Two slots in consecutive sectors of raw flash, from RP_FLASH_ADDRESS. */
#ifndef RP_CONTIKI_SECTORS_H
#define RP_CONTIKI_SECTORS_H

#include "rp_port.h"

#define RP_SECTOR_SIZE 4096

#if RP_SLOT_SIZE > RP_SECTOR_SIZE || RP_FLASH_ADDRESS % RP_SECTOR_SIZE
#error "each slot must lie in one sector"
#endif

static inline uint32_t address_of(uint8_t slot, size_t offset)
{
    return RP_FLASH_ADDRESS + slot * RP_SECTOR_SIZE + offset;
}

#endif /* RP_CONTIKI_SECTORS_H */
