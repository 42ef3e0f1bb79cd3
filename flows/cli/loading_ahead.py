"""What solving and publishing will need, in small pieces that can be loaded while a command waits."""

from collections.abc import Iterator
from functools import partial
from importlib import import_module

from ..validation.second_process import Chore

_DOCUMENTS = ("sheets.pdf", "web.phone", "web.report", "workbook.tabs")


def chores(*, documents: bool) -> Iterator[Chore]:
    from ...solver.control.compiling import KERNELS

    yield partial(import_module, "vrpmd.solver.control.run")
    if documents:
        for name in (*(f"vrpmd.flows.documents.{name}" for name in _DOCUMENTS), "pypdf", "pyarrow.dataset"):
            yield partial(import_module, name)
        yield _compile_templates
    # Compiling is left to the solve, which knows what the day needs, says so and uses both cores.
    yield from (kernel.load for kernel in KERNELS.values() if kernel.is_cached())


def _compile_templates() -> None:
    from ..documents.web.pages import compile_templates

    compile_templates("page.html.j2", "phone/phone.html.j2", "report/report.html.j2", "chart.html.j2")
