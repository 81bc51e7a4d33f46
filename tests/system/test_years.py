from benchmarks.years import DAYS
from benchmarks.years.costs import Cost, compared
from benchmarks.years.house import House


def test_the_house_keeps_its_size_and_registers_what_replaces_matured_paper():
    house = House(0.01)
    first, last = (house.held_on(house.days[n]) for n in (0, DAYS))
    assert len(last) == len(first)
    assert all(paper.terms.maturity > house.days[DAYS] for paper in last.values())
    new = next(paper.terms for code, paper in last.items() if paper.terms.code != code)
    made = dict(house.files_of(new.issue))
    assert new.code.encode() in made[f"ativos-{new.issue}.csv"]
    assert new.code.encode() in made[f"posicoes-{new.issue}.csv"]
    assert made[f"posicoes-{new.issue}.csv"].count(b"\n") == house.positions + 1


def test_the_sides_are_compared_by_their_medians():
    def rounds(**seconds):
        return [{name: Cost(own[n], 0, 1) for name, own in seconds.items()} for n in range(3)]

    early = rounds(steady=(1, 1, 1), growing=(1, 9, 1))
    late = rounds(steady=(9, 1.2, 1), growing=(1.4, 1.4, 1), new=(1, 1, 1))
    verdicts = {figure.measure: figure.met for figure in compared(early, late)}
    assert verdicts == {"steady": True, "growing": False, "new": None}
