"""A pytest plugin: how tests are dealt to parallel workers, and what keeps a worker quick."""

import gc
import sys

import pytest
from xdist.scheduler import LoadGroupScheduling

# Each takes many seconds to set up, so all the tests that use one go to the same worker.
COSTLY_FIXTURES = ("browser", "world", "recorded_book", "empty_sqlite", "installs")


class ByGroupOrFile(LoadGroupScheduling):
    """A file's tests stay together, because each worker builds its own shared books."""

    def _split_scope(self, nodeid):
        group = super()._split_scope(nodeid)
        return nodeid.partition("::")[0] if group == nodeid else group


def pytest_xdist_make_scheduler(config, log):
    return ByGroupOrFile(config, log) if config.getvalue("dist") == "loadgroup" else None


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if costly := next((name for name in COSTLY_FIXTURES if name in item.fixturenames), None):
            item.add_marker(pytest.mark.xdist_group(costly))
    yield
    items.sort(key=_turn)


def _turn(item):
    """Long work comes first, so that the workers end together."""
    if group := item.get_closest_marker("xdist_group"):
        return 0, group.args
    return (1 if item.get_closest_marker("long") else 2), ()


def pytest_collection_finish():
    # What was imported lives to the end, so no search for cycles need go over it again.
    gc.freeze()
    gc.callbacks.append(_set_survivors_aside)


def _set_survivors_aside(phase, search):
    """Likewise for what outlives two searches: later imports, shared books and written queries."""
    if phase == "stop" and search["generation"]:
        gc.freeze()


def with_stack_room(function):
    """Spare `function` CPython's allocation of frames in blocks of 16 kB.

    A block is mapped and unmapped at every call that crosses its edge, which in Django's deep
    stacks is a tenth of the time. A frame of over 1 MB gets a block of 2 MB, and its callees use
    the rest.
    """

    def call(*args, **kwargs):
        return function(*args, **kwargs)

    call.__code__ = call.__code__.replace(co_stacksize=2**17)
    return call


@pytest.hookimpl(tryfirst=True)
def pytest_cmdline_main(config):
    others = config.pluginmanager.subset_hook_caller("pytest_cmdline_main", [sys.modules[__name__]])
    return with_stack_room(others)(config=config)
