import re
from pathlib import Path

from instruments.products import PRODUCTS


def test_every_product_is_in_the_table():
    text = (Path(__file__).parents[2] / "docs" / "products.md").read_text(encoding="utf-8")
    names = " ".join(line.split("|")[1] for line in text.splitlines() if line.startswith("|"))
    assert PRODUCTS.keys() - set(re.findall(r"`([^`]+)`", names)) == set()
