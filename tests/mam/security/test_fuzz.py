from itertools import islice

import pytest

from mam.core.importing import all_layouts
from scripts import fuzz
from scripts.fuzz_samples import file_name, samples

pytestmark = pytest.mark.django_db


def test_every_layout_has_a_sample_that_it_imports():
    """Or the fuzzer would never get past that layout's first check."""
    fuzz.prepare()
    assert samples().keys() == all_layouts().keys()
    for key, data in samples().items():
        assert fuzz.attempt(file_name(key), data) == key


def test_damaged_files_are_imported_or_clearly_refused():
    fuzz.prepare()
    taken = [fuzz.attempt(name, data) for name, data in islice(fuzz.cases(seed=1), 400)]
    assert 20 < taken.count("") < 380
