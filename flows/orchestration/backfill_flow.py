"""The flows of many site-days, backfill and plan-sites: a task for each, in turn or on Dask."""

import datetime as dt
import logging
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from prefect import flow, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.states import Completed, Failed

from ...schemas.errors import InputError, VrpmdError
from ...solver.options import Options
from ..common.failures import unredacted
from ..common.servers import LOOPBACK
from ..common.words import some_of
from ..runs.backfill import SiteDay
from .api import CONSOLE_LEVEL, prefect_api
from .steps import CONNECT_WAIT_S, kept_private, log_to_prefect, run_name

Work = Callable[[SiteDay], Any]


@task(name="site-day", cache_policy=NO_CACHE, persist_result=False)
def site_day(work: Work, job: SiteDay) -> Any:
    log_to_prefect()
    with kept_private():
        return work(job)


def run_site_days(
    name: str,
    work: Work,
    jobs: Sequence[SiteDay],
    dask: str | None,
    finish: Callable[[SiteDay, Callable[[], Any]], None],
) -> None:
    """`dask` is a scheduler's address, "local", or None to work in turn.

    `finish` gets each job, with a function that gives its result or raises its failure.
    """
    if not jobs:
        return
    workers = min(Options().cores, len(jobs))
    if dask == "local":
        jobs = [_with_threads(job, Options().cores // workers) for job in jobs]
    log_to_prefect()
    sites = sorted({job.settings.site for job in jobs})
    title = run_name(f"{some_of(sites)} {jobs[0].date} to {jobs[-1].date}")

    with prefect_api(), _task_runner(dask, workers) as runner:

        @flow(name=name, flow_run_name=lambda: title, task_runner=runner, persist_result=False)
        def site_days(first: dt.date, last: dt.date, sites: list[str]) -> State:
            failed = 0
            for job, result in zip(jobs, _started(work, jobs, at_once=bool(dask)), strict=True):
                outcome: Future[Any] = Future()
                try:
                    outcome.set_result(result())
                except Exception as error:
                    outcome.set_exception(unredacted(error))
                    failed += 1
                finish(job, outcome.result)
            return Failed(message=f"{failed} of {len(jobs)} site-days failed.") if failed else Completed()

        state = site_days(jobs[0].date, jobs[-1].date, sites, return_state=True)
    if isinstance(state.data, BaseException):
        raise state.data


def _started(work: Work, jobs: Sequence[SiteDay], *, at_once: bool) -> list[Callable[[], Any]]:
    """A day that takes over what the day before leaves is started only after that one."""
    results, running = [], {}
    for job in jobs:
        name = run_name(f"{job.settings.site} {job.date}")
        named = site_day.with_options(task_run_name=name.replace("{", "{{").replace("}", "}}"))
        if not at_once:
            results.append(partial(named, work, job))
            continue
        if job.settings.carry_over and job.settings.out in running:
            running[job.settings.out].wait()
        running[job.settings.out] = named.submit(work, job)
        results.append(running[job.settings.out].result)
    return results


def _with_threads(job: SiteDay, threads: int) -> SiteDay:
    """Workers on one machine share its cores. Under a work limit there is one thread already."""
    if job.settings.threads or job.settings.iterations:
        return job
    return replace(job, settings=job.settings.model_copy(update={"threads": threads}))


@contextmanager
def _task_runner(dask: str | None, workers: int) -> Generator[Any]:
    if not dask:
        yield None
        return
    try:
        from distributed import Client, LocalCluster
        from prefect_dask.task_runners import DaskTaskRunner
    except ModuleNotFoundError:
        raise InputError("--dask needs prefect-dask: install vrpmd with the extra [dask].") from None
    with ExitStack() as stack:
        access: dict[str, Any] = {}
        if dask == "local":
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host=LOOPBACK,
                dashboard_address=f"{LOOPBACK}:0",
                worker_dashboard_address=f"{LOOPBACK}:0",
                security=True,  # with keys made for this run, or anyone on the machine could give it work
                silence_logs=logging.ERROR,
                env={CONSOLE_LEVEL: "CRITICAL"},
            )
            stack.callback(cluster.close)
            dask, access = str(cluster.scheduler_address), {"security": cluster.security}
        try:
            with Client(dask, timeout=CONNECT_WAIT_S, set_as_default=False, **access) as client:
                if not client.nthreads():
                    logging.getLogger("vrpmd").warning(f"Waiting for workers: Dask at {dask} has none yet.")
        except (OSError, ValueError) as error:
            raise VrpmdError(f"No Dask scheduler answers at {dask} ({error}).") from None
        yield DaskTaskRunner(address=dask, client_kwargs=access)
