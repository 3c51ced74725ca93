"""Random tests that run a few cases in the quick suite, and all of them in the full one."""

import pytest
from hypothesis import given, settings


def depths(quick, full):
    """Gives the test an argument `cases`."""
    return pytest.mark.parametrize("cases", [quick, pytest.param(full, marks=pytest.mark.slow)])


def seeds(quick, full):
    """From 0 on, for `parametrize`."""
    return [pytest.param(n, marks=[pytest.mark.slow] * (n >= quick)) for n in range(full)]


def for_examples(cases, check, *strategies):
    settings(max_examples=cases)(given(*strategies)(check))()
