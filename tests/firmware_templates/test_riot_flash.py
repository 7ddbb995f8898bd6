"""The RIOT port's flash, built against stand-ins for the three headers of RIOT's that it needs."""

from planner.motes.firmware import sources
from tests.firmware_templates.support import HERE, SANITIZERS, run
from tests.support import need_tool

HEADERS = {
    "modules.h": "#define IS_USED(module) 1",
    "net/gnrc/netif.h": "typedef struct netif gnrc_netif_t;",
    "periph/flashpage.h": """
        #include <stddef.h>
        #define FLASHPAGE_SIZE 256
        #define FLASHPAGE_WRITE_BLOCK_SIZE 16
        #define FLASHPAGE_WRITE_BLOCK_ALIGNMENT 4
        #define FLASH_WRITABLE_INIT(name, pages) _Alignas(256) unsigned char name[256 * pages]
        unsigned flashpage_page(const void *address);
        void flashpage_erase(unsigned page);
        void flashpage_write(void *address, const void *data, size_t size);
    """,
}


def test_a_row_of_a_samr21_takes_at_most_eight_writes_between_erases(tmp_path):
    for name, text in HEADERS.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    files = {path.name: path for path in sources("core", "riot")}
    used = [files[name] for name in ("rp_store.c", "rp_bytes.c", "rp_riot_flash.c")]
    includes = ["-DRELAYPLAN_AIR=1", f"-I{tmp_path}", f"-I{used[0].parent}"]
    run(need_tool("cc"), *SANITIZERS, *includes, *used, HERE / "riot_flash_test.c", "-o", tmp_path / "test")
    assert 0 < int(run(tmp_path / "test")) <= 8
