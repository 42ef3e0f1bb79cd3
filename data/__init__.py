"""Synthetic days: a seeded generator, and the sample site that `vrpmd demo` sets up."""

from .generator import SyntheticDay, generate_day

__all__ = ["SyntheticDay", "generate_day"]
