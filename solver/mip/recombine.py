"""Set partitioning over the routes that the search has seen."""

from collections.abc import Sequence

from .job import Job


def recombine(job: Job, pool: Sequence[tuple[int, Sequence[int]]]) -> None:
    job.spend()
