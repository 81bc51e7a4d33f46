from django.urls import reverse
from playwright.sync_api import expect

from mam.core.models import Installation
from mam.demo import people


def test_one_click_enters_as_a_demonstration_person(page):
    Installation.objects.create(pk=1, is_demo=True)
    people.add_people()

    page.goto(reverse("home"))
    page.get_by_role("button", name="compliance").click()

    expect(page.locator(".account")).to_contain_text("Fábio Simulado")
    expect(page.get_by_label("Demonstration")).to_be_visible()


def test_a_session_and_a_language_reach_the_page(page, log_in, choose_language, analyst):
    log_in(analyst)
    choose_language("pt-br")

    page.goto(reverse("home"))

    expect(page.locator("html")).to_have_attribute("lang", "pt-br")
    expect(page.locator(".account strong")).to_have_text("ana")


def test_console_errors_are_noticed(page, console_errors):
    page.goto(reverse("login"))

    with page.expect_console_message():
        page.evaluate("console.error('broken')")

    assert "broken" in console_errors.pop()
