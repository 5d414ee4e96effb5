"""The work of `price`, `check` and `sweep`: read the config, claim the outputs, price, and report."""

from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path

from mlmc_cli.cli import DONE, NOT_CONVERGED
from mlmc_cli.cli.job import Job, identity, joint_identity
from mlmc_cli.cli.signals import interruption
from mlmc_cli.errors import NotFiniteError
from mlmc_cli.experiments.price import Question, price_config
from mlmc_cli.report import tables
from mlmc_cli.report.text import plain, setting_text
from mlmc_cli.results import Point


def price(job: Job, path: Path, question: Question, saved: Path | None, as_json: bool) -> int:
    config = job.load(path)
    with ExitStack() as stack:
        checkpoint = None
        if saved:
            from mlmc_cli.cli.claims import named_checkpoint

            mark = identity("price", config, question.eps, question.rel_eps, question.greeks)
            checkpoint = stack.enter_context(named_checkpoint(saved, path, mark, job.terminal))
        else:
            interruption.advice = "With --checkpoint FILE, a pricing can go on where it stopped."
        workers = stack.enter_context(job.workers())
        result = price_config(config, job.runner(workers, checkpoint, config.name), *question)
        job.terminal.show(tables.json_text(result.as_dict()) if as_json else plain(tables.price_page(result)))
    job.terminal.warn_all(result.warnings)
    if as_json:
        job.warn_of_shortfalls([result])
    return DONE if result.converged else NOT_CONVERGED


def check(job: Job, path: Path, runs: int, eps: float, exact: float | None, as_json: bool) -> int:
    from mlmc_cli.experiments.check import check_config

    config = job.load(path)
    with job.workers() as workers:
        found = check_config(config, job.runner(workers), runs, eps, exact)
    job.terminal.show(tables.json_text(asdict(found)) if as_json else plain(tables.check_page(found)))
    job.terminal.warn_all(found.warnings)
    return DONE if found.converged else NOT_CONVERGED


def sweep(
    job: Job, path: Path, over: tuple[str, ...], out: Path, question: Question, saved: Path | None, as_json: bool
) -> int:
    from mlmc_cli.cli.claims import folder_checkpoint, named_checkpoint
    from mlmc_cli.cli.publishing import publish
    from mlmc_cli.config.variants import split_over, variants
    from mlmc_cli.experiments.sweep import check_question, sweep_of, sweep_points
    from mlmc_cli.report.files import sweep_files
    from mlmc_cli.report.rows import sweep_rows
    from mlmc_cli.storage.folder import ResultFolder

    grid, points, terminal = variants(path, job.overrides, split_over(over)), list[Point](), job.terminal
    check_question(grid, question)
    configs = [config for _, config in grid]
    name, mark = configs[0].name, joint_identity("sweep", configs, *question)
    job.announce(configs[:1])
    terminal.warn_all(warning for config in configs for warning in config.warnings)
    with ExitStack() as stack:
        folder = stack.enter_context(ResultFolder(out / f"{name}-sweep", terminal.warn))
        checkpoint = stack.enter_context(
            named_checkpoint(saved, path, mark, terminal) if saved else folder_checkpoint(folder, mark, terminal)
        )
        runner = job.runner(stack.enter_context(job.workers()), checkpoint)
        interruption.so_far = lambda: f"{plain(tables.sweep_page(sweep_of(name, points[:])))}\n" if points else ""
        try:
            for point in sweep_points(grid, runner, question):
                points.append(point)
        except NotFiniteError as error:
            terminal.say(interruption.so_far().rstrip() or f"{name}: no point was priced.")
            raise NotFiniteError(f"At {setting_text(grid[len(points)][0])}: {error}") from None
        found = sweep_of(name, points)
        terminal.show(tables.json_text(sweep_rows(found)) if as_json else plain(tables.sweep_page(found)))
        terminal.warn_all(found.warnings)
        if as_json:
            job.warn_of_shortfalls(point.result for point in points)
        publish(folder, sweep_files(found), terminal)
    return DONE if found.converged else NOT_CONVERGED
