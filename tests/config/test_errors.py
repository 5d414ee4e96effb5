"""What a config is refused for or warned about, and what the message says."""

import numpy as np
import pytest

from mlmc_cli.config import load
from mlmc_cli.errors import ConfigError
from mlmc_cli.reading import limits
from mlmc_cli.reading.spelling import parse_count, parse_number

CLEAN = """\
sde:
  model: gbm
  rate: 0.05
  sigma: 0.2
basket:
  spot: [90, 110]
  correlation: 0.25
option:
  type: asian
  strike: 100
  maturity: 1
mlmc:
  seed: 1
"""
HESTON = ("sde={model: heston, rate: 0, v0: 0.04, kappa: 2, theta: 0.04, xi: 0.3, rho: 0}", "basket.spot=100")
CUSTOM_SDE = "sde={model: custom, rate: 0, drift: a * S, diffusion: S, parameters: {a: 1}}"
CUSTOM = "option={type: custom, maturity: 1}"
BARRIER = "option={type: barrier, maturity: 1, knock: up-and-in, barrier: 120}"


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(text, *overrides):
    with open("c.yaml", "w", encoding="utf-8") as file:
        file.write(text)
    return load("c.yaml", overrides)


def refusal(text, *overrides):
    with pytest.raises(ConfigError) as error:
        read(text, *overrides)
    return str(error.value)


@pytest.mark.parametrize(
    ("clean", "typed", "start", "advice"),
    [
        ("sigma: 0.2", "sigma: 0.2\n  sigma: 0.3", "5: sde.sigma is repeated (first on line 4)", "Keep one"),
        ("sigma: 0.2", "sigma: 0.2\n  Sigma: 0.3", "5: sde.sigma is repeated (first on line 4)", "Keep one"),
        ("sigma:", "simga:", "4: sde.simga is an unknown key", "Did you mean sde.sigma?"),
        ("sigma:", "vol:", "4: sde.vol is an unknown key", "Did you mean sde.sigma?"),
        ("basket:", "baskett:", "5: baskett is an unknown key", "Did you mean basket?"),
        ("seed: 1", "samples: 9", "13: mlmc.samples is an unknown key", "belongs under `convergence:`"),
        ("seed: 1", "zzz: 9", "13: mlmc.zzz is an unknown key", "eps, scheme"),
        (
            "sigma: 0.2",
            "sigma: 0.2\n  kappa: 1",
            "5: sde.kappa is not used by the model gbm",
            "ou, cir",
        ),
        (
            "strike: 100",
            "strike: 100\n  cash: 1",
            "11: option.cash is not used by the type asian",
            "digital",
        ),
        ("  rate: 0.05\n", "", "1: sde.rate is missing", "Add it"),
        ("  correlation: 0.25\n", "", "5: basket.correlation is missing", "0 if they are independent"),
        ("sigma: 0.2", "sigma:", "4: sde.sigma has no value", "Give it one"),
        ("gbm", "gmb", "2: sde.model cannot be 'gmb'", "Did you mean gbm?"),
        ("strike: 100", "strike: flaoting", "10: option.strike cannot be", "Did you mean floating?"),
        ("0.2\n", "[0.2, 0.3, 0.4]\n", "4: sde.sigma has 3 values, but basket.spot has 2", "one for each asset"),
        ("0.2\n", "[]\n", "4: sde.sigma is an empty list", "at least one"),
        ("0.2\n", "[0,2, 0,3]\n", "4: sde.sigma has '0,2'", "with a point"),
        ("0.2\n", "[0,2,0,3]\n", "4: sde.sigma has '0,2'", "with a point"),
        ("0.2\n", "[0,1]\n", "4: sde.sigma has '0,1'", "with a point"),
        ("0.2\n", "0,2\n", "4: sde.sigma = '0,2' has a comma", "with a point"),
        ("[90, 110]", "[90,5, 110,5]", "6: basket.spot has '90,5'", "with a point"),
        ("[90, 110]", "[1,000,2,000]", "6: basket.spot has '1,000'", "with a point"),
        ("  rate", "\trate", "3: 'rate' is indented with a tab", "Indent with spaces"),
        ("0.05", ".nan", "3: sde.rate = '.nan' is NaN", "finite"),
        ("0.05", "-.inf", "3: sde.rate = '-.inf' is infinite", "finite"),
        ("0.05", "1e999", "3: sde.rate = '1e999' is too large", "1.8e308"),
        ("0.05", "yes", "3: sde.rate = 'yes' is not a number", "such as 0.05"),
        ("0.05", "[0.05]", "3: sde.rate is neither a number nor a curve", "one number"),
        ("0.05", "!!python/name:os.getcwd ''", "3: sde.rate has the YAML tag", "Remove"),
        ("0.05", "*r", "3: sde.rate is an alias with no anchor", "Define"),
        ("0.05", "0.05\x07", "3: the line has the control character", "Remove"),
        ("0.2\n", "-0.2\n", "4: sde.sigma is -0.2", "at least 0"),
        ("[90, 110]", "[90, 0]", "6: basket.spot (value 2) is 0", "above 0"),
        ("0.25", "25", "7: basket.correlation is 25", "write 25%"),
        ("strike: 100", "strike: 95%", "10: option.strike is a per cent", "Write the amount"),
        ("maturity: 1", "maturity: 0", "11: option.maturity is 0", "above 0"),
        ("maturity: 1", "maturity: 2030-01-31", "11: option.maturity = '2030-01-31' looks like a calendar", "years"),
        ("maturity: 1", "maturity: 1\n  dates: [-1, 1, 1.5]", "12: option.dates has -1, 1.5, outside", "from 0 to"),
        ("seed: 1", "seed: -1", "13: mlmc.seed is -1", "from 0 to"),
        ("seed: 1", f"seed: {2**64}", f"13: mlmc.seed is {2**64}", "from 0 to"),
        ("seed: 1", "seed: 1.5", "13: mlmc.seed = '1.5' is not a whole number", "such as 8"),
        ("seed: 1", "eps: [0.1, 0]", "13: mlmc.eps (value 2) is 0", "above 0"),
        ("seed: 1", "max_level: 31", "13: mlmc.max_level is 31", "from 0 to 30"),
        ("seed: 1", "min_level: 21", "13: mlmc.min_level is 21, above mlmc.max_level", "Lower"),
        ("mlmc:\n  seed: 1", "convergence: {levels: 21}", "12: convergence.levels is 21", "from 1 to 20"),
        ("mlmc:\n  seed: 1", "convergence: {samples: 1}", "12: convergence.samples is 1", "from 2 to"),
        ("mlmc:\n  seed: 1", "mlmc: 5", "12: mlmc must hold keys", "`key: value`"),
        ("[90, 110]", "[90, 110", "6: 'spot: [90, 110' is not valid YAML", "Close each bracket"),
        ("rate: 0.05", "rate:0.05", "3: 'rate:0.05' is not valid YAML", "a colon and a space"),
        ("mlmc:", "---\nmlmc:", "13: a second config starts", "one config in each file"),
    ],
)
def test_one_fault_gives_one_line_with_place_cause_and_way_out(clean, typed, start, advice):
    (message,) = refusal(CLEAN.replace(clean, typed, 1)).splitlines()
    assert message.startswith(f"c.yaml:{start}")
    assert advice in message


def test_all_faults_come_at_once_in_the_order_of_the_file():
    text = CLEAN.replace("seed", "sead").replace("  rate", "\trate").replace("0.2\n", "nan\n").replace(": 100", ": x")
    places = [line.split(" ")[0] for line in refusal(text, "basket.assets=0").splitlines()]
    assert sorted(places) == ["--set", "c.yaml:10:", "c.yaml:13:", "c.yaml:3:", "c.yaml:4:"]
    assert places[:4] == ["c.yaml:3:", "c.yaml:4:", "c.yaml:10:", "c.yaml:13:"]


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        (["sde.sigma"], "--set sde.sigma: this is not section.key=value"),
        (["sigma=0.3"], "--set sigma=0.3: sigma is an unknown key. It belongs under `sde:`"),
        (["sde.sigma=x"], "--set sde.sigma=x: sde.sigma = 'x' is not a number"),
        (["basket.spot.0=1"], "'basket.spot.0' lies inside a list"),
        (["sde.sigma.a.b=1"], "lies inside a value that has no keys"),
        (["basket.assets=3"], "basket.spot has 2 values, but basket.assets is 3"),
        (["sde={model: cir, rate: 0, kappa: 1, theta: 1, sigma: 1}", "basket.spot=-1"], "basket.spot is -1"),
        ([HESTON[0]], "the model heston takes 1"),
        ([BARRIER], "option.strike is missing"),
        ([BARRIER, "option.strike=1", "option.payoff=S"], "option.strike is not used by the type barrier with a"),
        ([BARRIER, "option.payoff=average"], "sees only the final values"),
        ([CUSTOM, "option.payoff=maximum - minimum"], "option.payoff uses maximum and minimum"),
        ([CUSTOM, "option.payoff=at(0.5) - average"], "uses at(t) and average"),
        ([CUSTOM, "option.payoff=S + S3"], "S1, S2. The basket has 2 assets.\n    S + S3\n"),
        ([CUSTOM_SDE, "sde.drift=[a, b]"], "sde.drift (value 2) has the unknown name 'b'"),
        ([CUSTOM_SDE, "sde.drift=[max(a, S), a]"], "a formula with a comma needs quotes"),
        ([CUSTOM_SDE, "sde.parameters.t=1"], "sde.parameters.t hides the built-in or earlier t"),
        ([CUSTOM_SDE, "sde.parameters.2a=1"], "'2a', which a formula cannot name"),
        ([CUSTOM_SDE, "sde.parameters.a=[1, 2, 3]"], "sde.parameters.a has 3 values, but basket.spot has 2"),
    ],
)
def test_faults_between_keys(overrides, expected):
    assert expected in refusal(CLEAN, *overrides)


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        (["sde.sigma=20"], "sde.sigma is 20, which looks like a per cent"),
        (["sde.sigma=[20, 30]"], "sde.sigma (value 1) is 20"),
        (["sde.rate=5"], "sde.rate is 5, which looks like a per cent"),
        (["sde.dividend=2"], "sde.dividend is 2, which looks like a per cent"),
        (["basket.weights=[60, 40]"], "basket.weights add up to 100"),
        (["mlmc.eps=1%"], "mlmc.eps is an absolute error"),
        (["option.dates=[0.5, 0.5]"], "option.dates has 0.5 more than once"),
        ([CUSTOM_SDE, "sde.parameters.b=1"], "sde.parameters.b is used by neither"),
    ],
)
def test_warnings(overrides, expected):
    (warning,) = read(CLEAN, *overrides).warnings
    assert expected in warning


def test_a_suspected_per_cent_is_used_as_written_and_its_sign_ends_the_warning():
    warned, signed = read(CLEAN.replace("0.05", "5")), read(CLEAN.replace("0.05", "500%"))
    assert warned.terms["sde"]["rate"] == signed.terms["sde"]["rate"] == 5
    assert warned.warnings[0].startswith("c.yaml:3: sde.rate")
    assert signed.warnings == ()


def test_files_that_are_no_config(tmp_path):
    for source, expected in [("no.yaml", "no.yaml: the config does not exist"), (".", "is a folder"), (3, "type int")]:
        with pytest.raises(ConfigError, match=expected):
            load(source)
    assert "c.yaml" in refusal("a: !<%ED%A0%80> 1")
    assert "is empty" in refusal("# nothing\n")
    assert "is not plain text" in refusal("PK\x03\x04 a workbook")


@pytest.mark.parametrize(
    ("value", "expected"),
    [(True, "is not a number"), (np.nan, "is NaN"), (1j, "of type complex"), (10**400, "cannot be held in a float")],
    ids=["bool", "nan", "complex", "huge"],
)
def test_python_values_that_are_no_number(value, expected):
    with pytest.raises(ConfigError, match=f"(?m)^sde.rate .*{expected}"):
        load({"sde": {"rate": value}})


def test_a_mapping_that_is_endless_or_too_large():
    endless = {}
    endless["sde"] = endless
    with pytest.raises(ConfigError, match="contains itself"):
        load(endless)
    with pytest.raises(ConfigError, match="more than 1,500,000 values"):
        load({"basket": {"correlation": np.broadcast_to(0.0, (10**5, 10**5))}})


def doubling(template):
    return "a0: &a0 {a: 1}\n" + "".join(f"a{i}: &a{i} {template.replace('#', f'*a{i - 1}')}\n" for i in range(1, 60))


PAST_A_LIMIT = {
    "larger than the limit of 8 MB": lambda: ["#" * (limits.MAX_CONFIG_BYTES + 1)],
    "more than 300,000 values": lambda: [doubling("[#, #]")],
    "with its aliases expanded": lambda: [doubling("{<<: [#, #]}")],
    "nested more than 16 deep": lambda: ["- " * 100_000],
    "too many %TAG": lambda: ["".join(f"%TAG !a{i}! b\n" for i in range(101)) + "---\n" + CLEAN],
    "Stopped after 100 faults": lambda: [CLEAN + "".join(f"k{i}: 1\n" for i in range(500))],
    "number from 1 to 1,000": lambda: [CLEAN, "basket.assets=1001"],
    "1,001 values, and the limit is 1,000": lambda: [CLEAN, f"basket.spot={[1] * 1001}"],
    "100,001 values, and the limit is 100,000": lambda: [CLEAN, f"option.dates={[1] * 100_001}"],
    "101 values, and the limit is 100": lambda: [CLEAN, f"mlmc.eps={[1] * 101}"],
    "more than 200 names": lambda: [CLEAN, CUSTOM_SDE, f"sde.parameters={ {f'a{i}': 1 for i in range(201)} }"],
    "characters in all": lambda: [CLEAN, CUSTOM_SDE, f"sde.drift={[f'{i}' + '+S' * 20_000 for i in range(6)]}"],
    "257 distinct times": lambda: [CLEAN, CUSTOM, "option.payoff=" + "+".join(f"at({i}/300)" for i in range(257))],
}


@pytest.mark.parametrize("expected", PAST_A_LIMIT)
def test_limits(expected):
    assert expected in refusal(*PAST_A_LIMIT[expected]())


@pytest.mark.parametrize("text", ["", "1,5", "0x10", "1:30", "5%%", "1e", "--1", "1/0", "1__0", "nan", "9" * 500])
def test_parse_number_refuses(text):
    with pytest.raises(ValueError, match=r"Give|Write"):
        parse_number(text)


@pytest.mark.parametrize("text", ["1.000", "1,5", "1e-1", "100%", "1e999999999", "1e-999999999"])
def test_parse_count_refuses(text):
    with pytest.raises(ValueError, match=r"Give|Write"):
        parse_count(text)
