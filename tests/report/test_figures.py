"""What the figures plot and say, and that their text stays on the page."""

import itertools
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import matplotlib
import pytest
from records import BARRIER, DIGITAL, pricing, strong_study, study

from mlmc_cli.records import ComplexityRow, DateRow, Implied, Point, Sweep, Typical
from mlmc_cli.report.compare_figure import compare_figure
from mlmc_cli.report.files import study_files
from mlmc_cli.report.fonts import drawable
from mlmc_cli.report.strong_figure import strong_figure
from mlmc_cli.report.study_figure import study_figure
from mlmc_cli.report.style import render, series
from mlmc_cli.report.sweep_figure import sweep_figure
from mlmc_cli.report.words import axis_words


def drawn(draw, data):
    """The figure, laid out. Its legends and labels must lie on the page, and clear of each other."""
    figures = []
    render(lambda: figures.append(draw(data)) or figures[0])
    (figure,) = figures
    parts = [part for axes in figure.axes for part in (axes.get_legend(), axes.yaxis.label, *axes.texts) if part]
    boxes = [part.get_window_extent() for part in (*parts, *figure.texts, *figure.legends)]
    assert all(figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max) for box in boxes)
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    return figure


def lines(axes):
    return {line.get_label(): (list(line.get_xdata()), list(line.get_ydata())) for line in axes.lines}


def test_the_four_panels_plot_the_study():
    data = study()
    panels = drawn(study_figure, data).axes
    variance, mean, samples, cost = map(lines, panels)
    assert variance["$P_l$"] == (list(range(9)), [math.log2(row[2]) for row in BARRIER])
    assert variance["$P_l - P_{l-1}$"] == (list(range(1, 9)), [math.log2(row[1]) for row in BARRIER[1:]])
    assert mean["$P_l - P_{l-1}$"][1] == [math.log2(row[0]) for row in BARRIER[1:]]
    ends, heights = list(variance.values())[-1]
    assert (ends, heights) == ([4, 8], pytest.approx([math.log2(BARRIER[level][1]) for level in (4, 8)]))
    assert panels[0].get_title("left") == rf"$\beta$ = {data.beta.value:.2f} ± 0.03 on levels 4 to 8"
    assert panels[1].get_title("left").startswith(rf"$\alpha$ = {data.alpha.value:.2f} ± 0.03")
    assert list(samples) == ["0.01", "0.02", "0.05", "0.1", "0.2"]
    first = data.complexity[0]
    assert [10**y for y in samples["0.01"][1]] == pytest.approx([level.samples for level in first.result.levels])
    assert 10 ** cost["MLMC"][1][0] == pytest.approx(0.01**2 * first.result.cost)
    assert 10 ** cost["standard MC"][1][0] == pytest.approx(0.01**2 * first.standard_cost)


def test_zeros_and_shortfalls_are_marked_under_any_title():
    results = [pricing(2.5e-5, DIGITAL, converged=False), *(pricing(k * 1e-4, DIGITAL) for k in range(1, 30))]
    figure = drawn(study_figure, study(DIGITAL, results, name=r"=$\nonsense_$"))
    variance, _, samples, cost = map(lines, figure.axes)
    assert figure.get_suptitle() == r"=$\nonsense_$"
    assert variance["zero"][0] == [0]
    assert r"$2.5{\times}10^{-5}$*" in samples
    assert cost["not converged"][0] == [math.log10(2.5e-5)]


def test_variance_that_is_only_rounding_is_not_plotted():
    data = study([(mean, 1e-38, 1e-32) for mean, _, _ in BARRIER], [pricing()])
    variance = drawn(study_figure, data).axes[0]
    assert not variance.lines
    assert "The variance is 0 on every level." in [text.get_text() for text in variance.texts]


def test_the_figure_names_its_method_its_theory_and_its_repeats():
    result = pricing(method={"scheme": "euler", "sampler": "sobol", "coupling": "plain"})
    row = ComplexityRow(result, 1e9, Typical(20, 1e7, 1e10, [0, 1], [1000.0, 100.0]))
    figure = drawn(study_figure, study(complexity=[row], quick=True, beta_theory=1.5))
    variance, _, samples, cost = figure.axes
    assert figure.get_suptitle() == "barrier: Euler scheme, Sobol sampler (quick run: few samples)"
    assert variance.get_title("left").endswith(r"theory: $\beta \geq 1.5$ in the limit $l \to \infty$")
    assert (lines(samples)["0.01"], lines(cost)["MLMC"]) == (([0, 1], [3, 2]), ([-2], [3]))
    assert cost.get_legend().get_title().get_text() == "mean of 20 runs"


def test_the_mean_corrections_have_error_bars():
    mean, variance, _ = BARRIER[8]
    ends = [math.log2(mean + k * math.sqrt(variance / 10**6)) for k in (-2, 2)]
    assert ([8, 8], pytest.approx(ends)) in lines(drawn(study_figure, study()).axes[1]).values()


def test_one_exact_level_gets_the_estimates_and_the_cost():
    data = study(results=[pricing(bias=0.0)])
    estimates, cost = drawn(study_figure, replace(data, convergence=data.convergence[:1])).axes
    assert list(estimates.lines[0].get_ydata()) == [data.complexity[0].result.value]
    assert list(lines(cost)) == ["MC"]


def test_a_scheme_is_not_called_exact_above_its_bias():
    data = study(results=[pricing(method={"scheme": "exact", "sampler": "random"})])
    assert drawn(study_figure, data).get_suptitle() == "barrier: partly exact scheme, random sampler"


@pytest.mark.parametrize(("levels", "method", "panels"), [(9, "MLMC", 6), (1, "MLQMC", 4), (1, "MLMC", 3)])
def test_events_show_the_chance_of_ending_and_the_payment_by_date(levels, method, panels):
    dates = [DateRow(0.5, 30.0, 0.1, 0.25, 0.01, "2027-07-15"), DateRow(1.0, -5.0, 0.1, 0.75, 0.01, "2028-01-17")]
    data = study(results=[pricing(bias=0.0, dates=dates)], method=method)
    figure = drawn(study_figure, replace(data, convergence=data.convergence[:levels]))
    by_label = {axes.get_ylabel(): axes for axes in figure.axes}
    ending = by_label["chance of ending (%)"]
    payment = by_label["expected payment, discounted"]
    assert len(figure.axes) == panels
    assert [list(top) for _, top in ending.collections[0].get_segments()] == [[0.5, 25], [1, 75]]
    assert lines(payment)["up to the date"] == ([0, 0.5, 1, 1.05], [0, 30, 25, 25])
    assert {label.get_text() for label in payment.get_xticklabels()} == {"2027-07-15", "2028-01-17"}


def test_in_a_comparison_colour_marks_the_source_and_dashes_the_setting():
    cases = [study(name=f"{source} scheme={scheme}") for source in ("my call", "put") for scheme in ("euler", "exact")]
    call_euler, call_exact, put_euler, put_exact = drawn(compare_figure, cases).axes[0].lines
    assert call_euler.get_color() == call_exact.get_color() != put_euler.get_color() == put_exact.get_color()
    assert [line.get_linestyle() for line in (call_euler, call_exact, put_euler, put_exact)] == ["-", "--", "-", "--"]


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("option.maturity", "maturity (years)"),
        ("sde.sigma.2", "volatility σ, 2"),
        ("option.day_count", "day count"),
        ("sde.parameters.My_sigma", "My_sigma"),
        ("sde.start.F", "initial F"),
    ],
)
def test_an_axis_has_words_in_place_of_a_key(key, words):
    assert axis_words(key) == words


def test_a_comparison_has_a_line_for_each_case_under_any_name():
    figure = drawn(compare_figure, [study(name="_$x^$"), study(DIGITAL, name="digital", beta_theory=1.5)])
    expected = [[math.log2(row[1]) for row in moments[1:]] for moments in (BARRIER, DIGITAL)]
    assert [y for _, y in lines(figure.axes[0]).values()] == expected
    names = [text.get_text() for text in figure.legends[0].get_texts()]
    assert names == ["_$x^$: β = 1.77", "digital: β = 1.46 (theory ≥ 1.5)"]


def test_a_sweep_has_a_band_a_smile_and_a_mark_for_a_shortfall():
    points = [
        Point({"option.strike": strike}, pricing(value=value, rmse=1, converged=strike > 90), Implied(vol, 0, 1))
        for strike, value, vol in ((110, 5.0, 0.125), (90, 15.0, 0.25))
    ]
    price, smile = drawn(sweep_figure, Sweep("call", points, [])).axes
    assert list(lines(price).values()) == [([90, 110], [15, 5]), ([90], [15])]
    assert set(map(tuple, price.collections[0].get_paths()[0].vertices)) == {(90, 14), (90, 16), (110, 4), (110, 6)}
    assert list(smile.lines[0].get_ydata()) == [25, 12.5]
    assert smile.get_xlabel() == "strike"


def test_the_strong_figure_names_each_order():
    data = strong_study()
    data = replace(data, errors=data.errors | {"milstein": [0.0] * 8}, orders=data.orders | {"milstein": None})
    schemes, interpolants = map(lines, drawn(strong_figure, data).axes)
    assert schemes["Euler: order 0.50 ± 0.01 (theory $h^{1/2}$)"][1] == pytest.approx([1 - x / 2 for x in range(1, 9)])
    assert "Milstein: 0 on every level (theory $h$)" in schemes
    assert "integral: order 1.50 ± 0.01 (theory $h^{3/2}$)" in interpolants


def test_series_differ_without_their_colours():
    assert len({(series(i)["marker"], series(i)["linestyle"]) for i in range(60)}) == 60


def test_a_title_is_one_short_line():
    assert drawable("a\nb\udc80")[0] == r"a\nb\udc80"
    assert drawable("x" * 200)[0] == "x" * 63 + "…"


def test_the_files_do_not_depend_on_the_users_style(monkeypatch):
    files = study_files(study())
    assert files["figure.png"].startswith(b"\x89PNG")
    assert b"/FontFile2" in files["figure.pdf"]
    assert b"CreationDate" not in files["figure.pdf"]
    monkeypatch.setitem(matplotlib.rcParams, "text.usetex", True)
    monkeypatch.setitem(matplotlib.rcParams, "axes.facecolor", "red")
    assert study_files(study()) == files


def test_figures_from_several_threads_are_the_same_and_leave_the_style_alone():
    data = strong_study()
    settings = dict(matplotlib.rcParams)
    with ThreadPoolExecutor(3) as pool:
        files = list(pool.map(lambda _: render(lambda: strong_figure(data), "figure.pdf"), range(3)))
    assert files[0] == files[1] == files[2]
    assert dict(matplotlib.rcParams) == settings
