"""One form, sent several times at once to a real server."""

import re
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlencode


def secrets_from_one_form(visitor, address):
    """Ask for an API token, four times at once and then once more. Returns the secrets shown."""
    page = f"{address}api/tokens/"
    token = re.search(r'csrfmiddlewaretoken" value="(\w+)"', visitor.open(page).read().decode())[1]
    form = urlencode({"name": "Feed", "role": "reader", "csrfmiddlewaretoken": token}).encode()

    def send(_click):
        return re.search(r"mam_[\w-]{40,}", visitor.open(page, form).read().decode())[0]

    with ThreadPoolExecutor(4) as pool:
        return {*list(pool.map(send, range(4))), send(4)}
