"""A fund with one quoted debenture, and the files of three days. The fourth has none."""

from datetime import date

from tests.made_up import load, publish

MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY = (date(2025, 2, day) for day in range(10, 15))
DAYS = [MONDAY, TUESDAY, WEDNESDAY]


def quote(day, pu="1000"):
    return publish(day, {"ALFA11": ("12", pu)})


def fill():
    load(
        "fundo;data;codigo;quantidade\n"
        + "\n".join(f"Alfa Fictício;{day};ALFA11;10" for day in [*DAYS, THURSDAY, FRIDAY])
    )
    for day, pu in zip(DAYS, ("1000", "1000,5", "1001"), strict=True):
        quote(day, pu)
