"""Input that release 0.2.0 read in another way is still priced, and the change is warned of."""

import pytest
from deals import deal, refusal, save

from mlmc_cli.config import load, to_mapping

pytestmark = pytest.mark.usefixtures("in_a_folder")

HALF_YEAR = "today: 2027-01-15 | maturity: 6M"  # 181 days
MATURITY = 181 / 365
CUSTOM = "model: custom | rate: 0 | drift: 0"


@pytest.mark.parametrize(
    "option",
    [
        "type: custom | payoff: at(0.5) - at(0.25)",
        "type: asian | strike: 100 | dates: [0.25, 0.5]",
        "type: asian | strike: 100 | dates: [0.25, 0.499]",
        "type: asian | strike: 100 | dates: [0.25, 182D]",
        "type: asian | strike: 100 | dates: [0.25, 2027-07-16]",
        "type: events | events: [{dates: [0.25, 0.5], pay: S}]",
    ],
)
def test_a_time_within_the_nominal_maturity_is_the_maturity(option):
    config = deal(option=f"{option} | {HALF_YEAR}")
    (warning,) = config.warnings
    assert "taken as the maturity" in warning
    assert "2027-07-15" in warning
    for problem in (config.problem, load(to_mapping(config)).problem):
        assert problem.option.demand(problem.basket).observes.dates == (0.25, MATURITY)


@pytest.mark.parametrize("option", ["type: custom | payoff: at(0.501)", "type: asian | strike: 100 | dates: [0.501]"])
def test_a_later_time_is_refused(option):
    assert "outside the option's life" in refusal(option=f"{option} | {HALF_YEAR}")


def warnings_of(table, diffusion, keys=""):
    sde = f"{CUSTOM} | diffusion: {diffusion} | tables: |   vol: {{file: {save(table)}{keys}}}"
    if "scale" in diffusion:
        sde += " | parameters: {scale: 0.01}"
    return deal(sde=sde).warnings


PER_CENTS = "t,vol (%)\n0,20\n1,30"


@pytest.mark.parametrize(
    ("table", "diffusion", "cause"),
    [
        (PER_CENTS, "vol(t) / 100 * S", "unit: decimal"),
        (PER_CENTS, "S / 100 * (vol(t) + 1)", "unit: decimal"),
        (PER_CENTS, "scale * S * vol(t)", "unit: decimal"),
        ("t,vol (bp)\n0,2000\n1,3000", "1e-4 * vol(t) * S", "unit: decimal"),
        ("Volatility in %\nt,90,110\n0,20,20\n1,30,30", "vol(t, S) * S / 100", "unit: decimal"),
        ("t,strike,vol (%)\n0,90,20\n0,110,20\n1,90,30\n1,110,30", "1% * vol(t, S) * S", "unit: decimal"),
        ("days,90,110\n0,0.2,0.2\n365,0.3,0.3", "vol(365 * t, S) * S", "time in years"),
        ("months,vol\n0,0.2\n12,0.3", "vol(12 * (1 - t)) * S", "time in years"),
        ("business days,vol\n0,0.2\n252,0.3", "vol(t * 252) * S", "time in years"),
    ],
)
def test_a_formula_that_converts_a_table_again_is_warned_of(table, diffusion, cause):
    (warning,) = warnings_of(table, diffusion)
    assert "sde.tables.vol" in warning
    assert cause in warning


@pytest.mark.parametrize(
    ("table", "diffusion", "keys"),
    [
        (PER_CENTS, "vol(t) * S * (S / 100)^0.5", ""),
        (PER_CENTS, "vol(t) / 100 * S", ", unit: decimal"),
        (PER_CENTS, "vol(t) / 100 * S", ", unit: percent"),
        ("days,vol\n0,0.2\n365,0.3", "vol(t) * S", ""),
        ("t,vol\n0,0.2\n365,0.3", "vol(365 * t) * S", ""),
    ],
)
def test_one_conversion_is_not_warned_of(table, diffusion, keys):
    assert warnings_of(table, diffusion, keys) == ()
