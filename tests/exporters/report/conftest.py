import pytest
from playwright.sync_api import sync_playwright

from planner.exporters import export
from tests.map_page import CHROMIUM_FLAGS, MapPage
from tests.support import need_tool


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=need_tool("chromium"), args=CHROMIUM_FLAGS)


@pytest.fixture
def open_map(browser, tmp_path):
    """Export a plan and open its page, offline. The test fails on any error or unexpected request."""
    pages = []

    def open_map(plan, device=None, **options):
        path = export(plan, tmp_path / str(len(pages)), "html", **options)[0]
        pages.append(MapPage(browser, path, plan, device))
        return pages[-1]

    yield open_map
    for page in pages:
        page.page.context.close()
        assert page.complaints == []
        assert page.requests == []
