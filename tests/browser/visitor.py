"""A person at the browser, whose clicks are counted."""

from playwright.sync_api import expect

from tests.conftest import PASSWORD


class Visitor:
    def __init__(self, page):
        self.page, self.clicks = page, 0

    def click(self, target):
        self.clicks += 1
        target.click()
        self.page.wait_for_load_state()

    def press(self, name, within="body"):
        area = self.page.locator(within)
        self.click(area.get_by_role("button", name=name).or_(area.get_by_role("link", name=name)))

    def type(self, field, text):
        """A field that lacks the focus costs a click."""
        expect(field).to_be_visible()
        self.page.evaluate("new Promise(requestAnimationFrame)")
        if not field.evaluate("field => field === document.activeElement"):
            self.click(field)
        self.page.keyboard.insert_text(text)

    def log_in(self, username):
        """On the login form, wherever it was reached from."""
        self.type(self.page.locator("[name=username]"), username)
        self.page.keyboard.press("Tab")
        self.type(self.page.locator("[name=password]"), PASSWORD)
        self.press("Log in")

    def arrive(self, username):
        """At their own desk, with nobody logged in."""
        self.page.context.clear_cookies()
        self.page.goto("/")
        self.log_in(username)
