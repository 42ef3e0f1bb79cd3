"""What a run will need, in small pieces that each of its two processes can load while it waits."""

from collections.abc import Iterator
from functools import partial
from importlib import import_module

from ...second_process import Chore

_DOCUMENTS = ("sheets.pdf", "web.phone", "web.report", "workbook.tabs")


def for_solving() -> Iterator[Chore]:
    from ....solver.control.compiling import KERNELS

    yield partial(import_module, "vrpmd.solver.control.run")
    # Compiling is left to the solve, which knows what the day needs, says so and uses both cores.
    likeliest_first = (KERNELS[name] for name in dict.fromkeys(["bounds", "rules", *KERNELS]))
    yield from (kernel.load for kernel in likeliest_first if kernel.is_cached())


def for_validation_and_documents(*, dry_run: bool) -> Iterator[Chore]:
    yield partial(import_module, "vrpmd.schemas.suites")
    if not dry_run:
        for name in (*(f"vrpmd.flows.documents.{name}" for name in _DOCUMENTS), "pypdf"):
            yield partial(import_module, name)
        yield _compile_templates


def _compile_templates() -> None:
    from ...documents.web.pages import compile_templates

    compile_templates("page.html.j2", "phone/phone.html.j2", "report/report.html.j2", "chart.html.j2")
