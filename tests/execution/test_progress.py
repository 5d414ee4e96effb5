"""The events that a meter sends, on costs that are written out here."""

from mlmc_cli.execution.progress import Advanced, Estimated, ProgressMeter, SizedBy, Stage

PRICING = Stage("eps 0.1")


def test_each_stage_counts_its_own_cost_with_what_a_checkpoint_held():
    events = []
    meter = ProgressMeter(events.append)
    convergence = Stage("convergence", SizedBy.CONVERGENCE_SAMPLES)
    meter.begin(convergence)
    meter.expect_more(100)
    meter.skip(30)
    meter.advance(10)
    meter.begin(PRICING)
    meter.expect_total(500)
    meter.expect_more(20)
    meter.advance(20)
    meter.estimated(9.5, 0.2)
    assert events == [Advanced(convergence, 40, 100), Advanced(PRICING, 20, 500), Estimated(PRICING, 9.5, 0.2)]


def test_the_parts_to_come_are_expected_to_cost_as_the_others_did():
    events = []
    meter = ProgressMeter(events.append)
    meter.begin(Stage("sweep"))
    for index, cost in enumerate([10, 30]):
        meter.begin_part(index, parts=4)
        meter.begin(PRICING)  # of one point
        meter.expect_more(cost)
        meter.advance(cost)
    assert events == [Advanced(Stage("sweep"), 10, 40), Advanced(Stage("sweep"), 40, 80)]
