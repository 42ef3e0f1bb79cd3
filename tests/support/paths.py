"""Where the tests find their files."""

from pathlib import Path

TESTS = Path(__file__).parents[1]
PROJECT = TESTS.parent
