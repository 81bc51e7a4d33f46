"""A real Chromium on a live server. `page.goto` takes paths, such as `reverse` gives."""

import shutil

import pytest
from django.conf import settings
from django.core.servers.basehttp import ThreadedWSGIServer
from django.db import connections
from django.test import Client
from playwright.sync_api import expect, sync_playwright

from tests.workers import with_stack_room

# The first has no window to draw, and is the quickest.
BROWSERS = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
TIMEOUT_MS = 20_000
# This list replaces Playwright's own, so it repeats the part that keeps the browser to our server.
UNWANTED_FEATURES = (
    *("AimEnabled", "HttpsFirstBalancedModeAutoEnable", "HttpsUpgrades", "LensOverlay"),
    *("MediaRouter", "NetworkTimeServiceQuerying", "OptimizationHints", "PreconnectToSearch"),
    # And the part that Playwright relies on to follow a page.
    *("AvoidUnnecessaryBeforeUnloadCheckSync", "DestroyProfileOnBrowserClose", "PaintHolding"),
    # Each of these starts a process or a frame that no test sees: a third of the browser's time.
    *("RenderDocument", "SpareRendererForSitePerProcess"),
    *("WebUIOmniboxAimPopup", "WebUIOmniboxPopup"),
)
FLAGS = ["--disable-gpu", f"--disable-features={','.join(UNWANTED_FEATURES)}"]


@pytest.fixture(scope="package")
def browser(django_db_setup):
    """Playwright keeps an event loop running in this thread, so it must end with this package."""
    executable = next(filter(None, map(shutil.which, BROWSERS)), None)
    if not executable:
        pytest.skip("Chromium is not on PATH")
    with pytest.MonkeyPatch.context() as patch, sync_playwright() as playwright:
        # That loop is idle whenever a test's own code runs, so the ORM blocks nothing.
        patch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "true")
        answer = with_stack_room(ThreadedWSGIServer.process_request_thread)
        patch.setattr(ThreadedWSGIServer, "process_request_thread", answer)
        expect.set_options(timeout=TIMEOUT_MS)
        chromium = playwright.chromium.launch(executable_path=executable, args=FLAGS)
        yield chromium
        chromium.close()
        # Django opens separate connections under a loop, and they are out of reach afterwards.
        connections.close_all()


@pytest.fixture
def console_errors():
    """Whatever is left here fails the test. One that expects an error checks and clears it."""
    errors = []
    yield errors
    assert not errors, f"The browser logged errors: {errors}"


@pytest.fixture
def page(browser, live_server, transactional_db, console_errors):
    """A page in English, with nobody logged in."""
    context = browser.new_context(
        base_url=live_server.url, locale="en-US", viewport={"width": 1366, "height": 900}
    )
    context.set_default_timeout(TIMEOUT_MS)

    def note(message):
        if message.type == "error":
            console_errors.append(f"{message.text} ({message.location['url']})")

    context.on("console", note)
    context.on("weberror", lambda event: console_errors.append(str(event.error)))
    yield context.new_page()
    context.close()


@pytest.fixture
def set_cookie(page, live_server):
    return lambda name, value: page.context.add_cookies(
        [{"name": name, "value": value, "url": live_server.url}]
    )


@pytest.fixture
def log_in(set_cookie):
    """`log_in(user)` gives the page that person's session, without the login form."""

    def enter(user):
        client = Client()
        client.force_login(user)
        set_cookie(settings.SESSION_COOKIE_NAME, client.session.session_key)

    return enter


@pytest.fixture
def choose_language(set_cookie):
    """`choose_language("pt-br")` applies from the next page on."""
    return lambda code: set_cookie(settings.LANGUAGE_COOKIE_NAME, code)
