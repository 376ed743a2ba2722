import pytest

from fluewatch.web.routes.app import build_app
from tests.support.browser import chromium, new_tab
from tests.support.web import polled_service, served
from tests.web.mill import PLANT_TEXT, table


# Not for the whole session: Playwright holds the thread's event loop while it runs.
@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def tab(browser):
    with new_tab(browser) as opened:
        yield opened


@pytest.fixture(scope="session")
def mill(tmp_path_factory):
    """The address of a plant whose furnaces all read one simulated history."""
    folder = tmp_path_factory.mktemp("mill")
    with polled_service(PLANT_TEXT, table(), folder) as service, served(build_app(service)) as url:
        yield url
