"""Curves calibrated on half of ANBIMA's debentures price the other half."""

from benchmarks.curve_trials import ONE_DAY, held_out, import_one_day


def test_the_curves_beat_one_flat_spread_for_each_index(shared_data, db):
    import_one_day(shared_data)
    on_cdi, on_ipca = held_out(ONE_DAY)
    assert on_cdi.met and on_ipca.met, (on_cdi, on_ipca)
