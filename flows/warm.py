"""Importing this loads what every run needs, for `warm_processes` to copy. It must leave no thread behind."""

import gc

gc.set_threshold(200_000)  # what is loaded lasts, so looking for garbage in it only costs time and copies

from ..solver.control.compiling import KERNELS  # noqa: E402
from . import pipeline  # noqa: E402, F401

for kernel in KERNELS.values():
    if kernel.is_cached():
        kernel.load()
gc.freeze()
