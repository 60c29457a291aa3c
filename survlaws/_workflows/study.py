"""`run_study` and `run_backtest`: the settings are checked, then the claims are read."""

from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

from survlaws._base.errors import refusal, speaking
from survlaws._base.notes import warn
from survlaws._base.sharing import aside
from survlaws._base.types import FilePath
from survlaws._reading.history import History
from survlaws._study.records import Study
from survlaws._study.replay import settings_for
from survlaws._study.settings import FITTING, Settings
from survlaws._workflows.engine import is_for_duckdb
from survlaws._workflows.inputs import Job, Progress, new_job
from survlaws._workflows.output import StudyOutput, load_writers
from survlaws._workflows.results import BacktestResult, StudyResult
from survlaws._workflows.study_basis import basis_of


def run_study(
    claims: Any = None,
    *,
    config: FilePath | None = None,
    out: FilePath | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> StudyResult:
    """Fit experience laws on claims, and test them: all that ``survlaws study`` does.

    Parameters
    ----------
    claims : path or DataFrame
        A claims file, or claims in memory, as from `read_claims`.
    config : path, optional
        A ``settings.toml`` to replay. `claims` and `settings` override it.
    out : path, optional
        A folder to write the results to. It is checked before any work.
    progress : callable, optional
        Called with the name of each step, such as ``print``.
    **settings
        By their names in ``settings.toml``: `first_day`, `last_day`, `deductible`, `ages`, `by`,
        `rate`, `lang`, `plan`, `accept` and so on. `invalidity` may be a frame too, and
        `reference` a table.

    Examples
    --------
    >>> from survlaws import load_reference, run_study, simulate_claims
    >>> claims = simulate_claims(load_reference("bcac2010"), 20_000, ages=(30, 55), seed=1)
    >>> study = run_study(claims, first_day="2019-01-01", last_day="2023-12-31")
    >>> study.laws.incapacity.survivors.shape, "report.html" in study.write("study")
    ((26, 37), True)
    """
    return StudyResult(*_run("study", claims, config, settings, progress, out))


def run_backtest(
    claims: Any = None,
    *,
    config: FilePath | None = None,
    out: FilePath | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> BacktestResult:
    """Monitor the laws `reference` on claims, with no fit: all that ``survlaws backtest`` does.

    The parameters are those of `run_study`, less the settings of the fit.

    Examples
    --------
    >>> from survlaws import load_reference, run_backtest, simulate_claims
    >>> bcac = load_reference("bcac2010")
    >>> claims = simulate_claims(bcac, 50_000, seed=1)
    >>> loaded = bcac.replace(incapacity=bcac.incapacity.with_margin(0.3))
    >>> run = run_backtest(claims, reference=loaded, last_day="2023-12-31", first_day="2019-01-01")
    >>> run.verdicts
    {'reference': 'prudent'}
    """
    for name in (name for name in FITTING if name in settings):
        raise refusal("backtest-fits-nothing", name=name)
    return BacktestResult(*_run("backtest", claims, config, settings, progress, out))


def _run(
    command: str,
    claims: Any,
    config: FilePath | None,
    given: dict[str, Any],
    progress: Progress | None,
    out: FilePath | None,
) -> tuple[Study, StudyOutput]:
    with speaking(given.get("lang")):
        base = settings_for(Settings, config)
        job = new_job(base, claims, given, progress)
        output = StudyOutput.of(command, job, base, config)
        if out is not None:
            output.check(job.settings, out, has_invalidity=job.has("invalidity"))
        study = conduct(job, is_backtest=command == "backtest", will_draw=out is not None)
        if out is not None:
            job.tell("Writing the report", "Rédaction du rapport")
            output.write(study, out)
    warn(study.notes, study.settings.lang)
    return study, output


def conduct(job: Job[Settings], *, is_backtest: bool, will_draw: bool = False) -> Study:
    """Read the claims and study them. The large libraries load while they are being read."""
    basis_of(job)  # what is mistyped is refused before a long read
    if job.settings.state is None and job.laws("reference").incapacity is None:
        job = replace(job, settings=replace(job.settings, state="invalidity"))
    if is_in_memory := not is_for_duckdb(job):
        job.tell_reading()
    with aside(partial(_read, job)) if is_in_memory else nullcontext() as read:
        from survlaws._workflows.study_steps import carry_out

        if will_draw:
            load_writers()
        return carry_out(job, read, is_backtest=is_backtest)


def _read(job: Job[Settings]) -> History:
    history = replace(job, progress=None).history()
    _ = history.claims  # coded here, on the helper's core
    return history
