import pytest
from django.test import Client

from mam.core.tokens import token_create


@pytest.fixture(autouse=True)
def _tasks(db, tasks_run):
    """Runs finish at once."""


def program(secret):
    headers = {"Authorization": f"Bearer {secret}", "Accept-Language": "en"}
    return Client(enforce_csrf_checks=True, headers=headers)


@pytest.fixture
def sender(analyst):
    return program(token_create(actor=analyst, name="Sender", role="analyst")[1])


@pytest.fixture
def reader(analyst):
    return program(token_create(actor=analyst, name="Collector", role="reader")[1])
