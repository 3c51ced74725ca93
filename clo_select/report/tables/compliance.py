"""What is said of a pool's collateral quality, and of adverse selection."""

from clo_select.analytics.adverse_selection import AdverseSelection
from clo_select.analytics.detail import exhibits_of, headline_of
from clo_select.analytics.quality.figures import Quality
from clo_select.report.exhibit import Cell, Column, Exhibit, without_empty_columns
from clo_select.report.figures import figure, percent

_TESTS = {
    "warf": ("WARF", ",.1f"),
    "diversity": ("Diversity score", ".2f"),
    "was": ("WAS", ".3%"),
    "wac": ("WAC, fixed-rate loans", ".3%"),
    "warr": ("WARR", ".2%"),
    "wal": ("WAL, years", ".3f"),
}


@exhibits_of.register
def _compliance_table(quality: Quality) -> list[Exhibit]:
    """Only for what looks like a CLO: a deal with a quality test, or a tape with an agency's ratings."""
    if not quality.tests and quality.warf is None:
        return []
    rows: list[list[Cell]] = []
    for key, (title, unit) in _TESTS.items():
        tests = [test for test in quality.tests if test.test == key]
        for test in tests:
            spec = ".3f" if test.relative else unit
            actual, level, cushion = (figure(part, spec) for part in (test.actual, test.level, test.cushion))
            rows.append([test.name, actual, test.side, level, cushion, "pass" if test.ok else "FAIL"])
        if not tests and (value := getattr(quality, key)) is not None:
            rows.append([title, figure(value, unit), "", None, None, ""])
    columns = [Column(heading) for heading in ("Test", "Pool", "", "Level", "Cushion", "Result")]
    note = (
        "Weighted by par, without defaulted loans. The rating factors and the diversity table are as "
        "indentures quote them, and are not confirmed against Moody's own text."
    )
    return [without_empty_columns(Exhibit("Collateral quality", columns, rows, note))]


@headline_of.register
def _adverse_headline(found: AdverseSelection) -> str:
    return (
        f"The pool is expected to lose {percent(found.pool)}, more than the {percent(found.left_behind)} of "
        "the eligible loans left behind. The law may bar a seller from choosing so."
    )
