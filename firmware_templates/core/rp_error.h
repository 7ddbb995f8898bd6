/* Errors. Their magnitudes go over the serial line, so they never change. */
#ifndef RP_ERROR_H
#define RP_ERROR_H

enum {
    RP_OK = 0,
    RP_E_COMMAND = -1,    /* no such command */
    RP_E_ARGUMENT = -2,   /* wrong size, or out of range */
    RP_E_CHECKSUM = -3,   /* the blob is damaged, or is not the one named */
    RP_E_FORMAT = -4,     /* the blob is intact but is no config */
    RP_E_VERSION = -5,    /* the blob is of another format version */
    RP_E_TABLE = -6,      /* more neighbours than this mote holds */
    RP_E_NO_STORAGE = -7, /* the platform has no flash for configs */
    RP_E_FLASH = -8,      /* the flash failed, or did not keep what was written */
    RP_E_IDENTITY = -9,   /* the request is for another mote */
    RP_E_CHALLENGE = -10, /* over the air: the tag or the counter is wrong */
    RP_E_CABLE = -11,     /* over the air: only a request by cable may do that */
    RP_E_CIPHER = -12     /* the system's HMAC fails its test vector */
};

#endif /* RP_ERROR_H */
