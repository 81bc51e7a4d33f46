"""Publications and decisions that arrive together, on PostgreSQL."""

from functools import partial

import pytest
from django.db import connection

from mam.core import integrity
from pricing.models import Publication, PublishedFund
from pricing.policies.kinds.methodology import house_style
from pricing.publishing.services import day_publish
from tests.committee.proposals.test_voting_races import together
from tests.made_up import approve
from tests.pricing.publishing.book import QUIET, open_day

pytestmark = [pytest.mark.services, pytest.mark.django_db(transaction=True)]


@pytest.fixture
def run(second, settings):
    if connection.vendor != "postgresql":
        pytest.skip("needs DATABASE_URL to name a PostgreSQL server")
    settings.REDIS_URL = ""
    return open_day(ALFA11=QUIET, BETA11=QUIET)


def test_simultaneous_publications_make_one(run, person):
    assert together(*(partial(day_publish, actor=person("member"), run=run) for _ in range(4))) == 1
    assert (Publication.objects.count(), PublishedFund.objects.count()) == (1, 2)
    list(integrity.verify())


def test_a_policy_and_a_publication_of_its_day_never_both_pass(run, second):
    publishing = partial(day_publish, actor=second, run=run)
    assert together(publishing, partial(approve, house_style("pmr"))) == 1
