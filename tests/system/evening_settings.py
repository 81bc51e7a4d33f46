"""The product's settings, with Django's clock moved by `MAM_TEST_CLOCK_SHIFT` seconds."""

import os
from datetime import timedelta

from django.utils import timezone

from mam.settings import *  # noqa: F403

_now = timezone.now
timezone.now = lambda: _now() + timedelta(seconds=float(os.environ["MAM_TEST_CLOCK_SHIFT"]))
