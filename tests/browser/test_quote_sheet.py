from django.urls import reverse
from playwright.sync_api import expect

from marketdata.models import Quote
from tests.made_up import DAY
from tests.pricing.sources.quotes_book import BROKERS, set_up


def paste(page, text):
    page.evaluate("text => navigator.clipboard.writeText(text)", text)
    page.keyboard.press("Control+V")


def test_three_brokers_by_keyboard_and_paste_give_the_price(page, analyst, log_in, settings):
    settings.TASK_THREADS = True
    set_up()
    log_in(analyst)
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.goto(f"{reverse('quotes:worklist')}?day={DAY}")
    page.get_by_role("link", name="Enter quotes").first.click()
    first, second = (
        page.locator(f"[data-code={code}] [data-result]") for code in ("CDB-A", "CDB-B")
    )

    page.get_by_label("CDB-A, Alfa Fictícia").click()
    for value, key in (("14,25", "Tab"), ("14.10", "ArrowRight"), ("144", "Enter")):
        page.keyboard.type(value)
        page.keyboard.press(key)
    expect(first).to_contain_text("14.25")
    expect(page.locator("[data-doubts]")).to_contain_text("Is 144 in the right unit?")
    page.keyboard.press("ArrowUp")
    page.keyboard.type("14,40")
    for key in ("ArrowDown", "ArrowLeft", "ArrowLeft"):
        page.keyboard.press(key)
    paste(page, "1\t2\t3\t4\r\n")
    expect(page.get_by_text("Nothing was pasted")).to_be_visible()
    paste(page, "14,6\t14,8\t14,7\r\n")
    expect(second).to_contain_text("14.7")
    paste(page, "\tGama Ficticia\tAlfa Fictícia\r\nCDB-B\t14,75\t14,65\r\n")
    expect(second).to_contain_text("14.75")

    alfa, beta, gama = (page.get_by_role("group", name=name) for name in BROKERS)
    mail = {"name": "alfa.eml", "mimeType": "message/rfc822", "buffer": b"14,25"}
    alfa.locator("[type=file]").set_input_files(mail)
    beta.get_by_label("Call reference").fill("G-102")
    page.keyboard.press("Control+Enter")
    expect(gama).to_contain_text("Attach the e-mail")
    page.keyboard.type("G-103")
    page.keyboard.press("Control+Enter")
    expect(page.get_by_text("Quotes saved: 6.")).to_be_visible()
    assert Quote.objects.filter(evidence_name="alfa.eml").count() == 2

    page.get_by_role("button", name="Price the day").click()
    page.get_by_role("link", name="Fundo F").click()
    page.get_by_role("link", name="CDB-A").click()
    expect(page.locator(".stats").first).to_contain_text("14.25")
    expect(page.locator(".stat", has_text="PMR")).to_contain_text("14.25")
    expect(page.get_by_text("Counted", exact=True)).to_have_count(3)
