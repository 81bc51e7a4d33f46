from django.urls import reverse

from instruments.models import Fund


def test_a_menu_that_was_drawn_once_suits_each_person_page_and_language(client, person):
    funds, files = reverse("instruments:funds"), reverse("files:list")

    def page(role, address, language="en"):
        client.force_login(person(role))
        return client.get(address, headers={"Accept-Language": language}).text

    assert f'<a href="{files}" aria-current="page">Files</a>' in page("analyst", files)
    assert f'<a href="{files}">Files</a>' in page("analyst", funds)
    assert f'<a href="{files}">Arquivos</a>' in page("analyst", funds, "pt-br")
    assert files not in page("reader", funds)
    assert '<div class="crumbs"></div>' in page("reader", funds)
    fund = Fund.objects.create(name="Fictício").get_absolute_url()
    assert f'<div class="crumbs"><a href="{funds}">Funds</a>' in page("analyst", fund)
