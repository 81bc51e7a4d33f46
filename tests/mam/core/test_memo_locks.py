"""Who waits for whom while a `Memo` builds."""

import threading
from concurrent.futures import ThreadPoolExecutor, wait

import pytest

from mam.core.memo import Memo, SharedMemo

PATIENCE = 10


class SlowBuild:
    def __init__(self):
        self.started, self.may_finish, self.calls = threading.Event(), threading.Event(), 0

    def __call__(self):
        self.calls += 1
        self.started.set()
        assert self.may_finish.wait(PATIENCE)
        return object()


def test_a_slow_build_does_not_hold_up_another_state():
    memo, slow = Memo(), SlowBuild()
    with ThreadPoolExecutor() as pool:
        first = pool.submit(memo.get, "slow", slow)
        assert slow.started.wait(PATIENCE)
        assert memo.get("quick", lambda: 1) == 1
        assert not first.done()
        slow.may_finish.set()
        assert first.result() is memo.get("slow", slow)


def test_those_who_ask_for_one_state_share_one_build():
    memo, slow = Memo(), SlowBuild()
    with ThreadPoolExecutor(4) as pool:
        asked = [pool.submit(memo.get, "same", slow) for _ in range(4)]
        assert slow.started.wait(PATIENCE)
        assert not wait(asked, timeout=0.1).done
        slow.may_finish.set()
    assert len({one.result() for one in asked}) == slow.calls == 1


def test_a_failed_build_is_tried_again():
    memo = Memo()
    with pytest.raises(ZeroDivisionError):
        memo.get("state", lambda: 1 / 0)
    assert memo.get("state", lambda: None) is None
    assert memo.get("state", lambda: "built twice") is None


def test_only_the_newest_results_are_kept_and_no_lock():
    memo = Memo(kept=2)
    for state in range(3):
        memo.get(state, lambda: "first")
    assert [memo.get(state, lambda: "again") for state in (2, 1, 0)] == ["first", "first", "again"]
    assert not memo._builders


def test_a_shared_result_is_built_once_for_all_processes_and_again_if_damaged(settings, tmp_path):
    settings.DATA_DIR = tmp_path

    def ask(state, answer):
        return SharedMemo("figures", kept=2).get(state, lambda: answer)

    assert [ask("a", 1), ask("a", 2), ask("b", 3)] == [1, 1, 3]
    for file in (tmp_path / "cache" / "figures").iterdir():
        file.write_bytes(b"cut short")
    assert [ask("a", 4), ask("a", 5)] == [4, 4]
