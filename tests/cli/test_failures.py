import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from clo_select.cli.app import main
from clo_select.cli.run import Run
from clo_select.errors import NoPoolFoundError
from clo_solvers.search import Search

PROGRAM = [sys.executable, "-m", "clo_select"]
QUICK = "select loans.csv --method heuristic-el --no-report"


def failing_with(monkeypatch, error):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr("clo_select.api.select.select", fail)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("select missing.csv", "missing.csv"),
        ("select loans.csv --deal missing.toml", "missing.toml"),
        ("select loans.csv --method dirct", 'Did you mean "direct"'),
        ("select loans.csv --gap 5", "fraction"),
        ("select loans.csv --gap wide", "--gap"),
        ("select loans.csv --min-notional 0.6", "60%"),
        ("select loans.csv --out loans.csv", "not a folder"),
        ("select loans.csv --metod direct", "--method"),
        ("select", "TAPE"),
        ("selct loans.csv", "select"),
        ("frontier loans.csv --vary sise", 'Did you mean "size"'),
    ],
)
def test_bad_input_exits_2_in_words_and_in_json(run, line, words):
    outcome = run(line, "--json")
    assert (outcome.code, outcome.json["status"]) == (2, "bad-input")
    assert words in outcome.json["message"]
    assert outcome.err == f"Error: {outcome.json['message']}\n"
    assert not Path("clo-select-out").exists()


def test_clashing_rules_exit_3_and_are_named(run):
    Path("deal.toml").write_text('[[limit]]\nname = "Few"\nmax_count = 10')
    outcome = run("select loans.csv --deal deal.toml --json")
    assert (outcome.code, outcome.json["status"]) == (3, "infeasible")
    assert set(outcome.json["details"]["clash"]) == {"Few", "pool.min_notional"}


@pytest.mark.parametrize(
    ("error", "code", "status"),
    [(NoPoolFoundError("None."), 4, "not-found"), (KeyboardInterrupt(), 130, "interrupted")],
)
def test_a_search_that_ends_with_no_pool(run, monkeypatch, error, code, status):
    failing_with(monkeypatch, error)
    outcome = run(QUICK, "--json")
    assert (outcome.code, outcome.json["status"]) == (code, status)


def test_our_own_failure_shows_a_traceback_only_on_request(run, monkeypatch):
    failing_with(monkeypatch, ZeroDivisionError("oops"))
    outcome = run(QUICK)
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (1, "", 1)
    assert "CLO_SELECT_DEBUG" in outcome.err
    monkeypatch.setenv("CLO_SELECT_DEBUG", "1")
    assert "Traceback" in run(QUICK).err


def test_ctrl_c_writes_the_best_pool_so_far_and_exits_130(run, monkeypatch):
    offer, pressed = Search.offer, []

    def offer_then_interrupt(self, *arguments):
        value = offer(self, *arguments)
        if self.chosen is not None and not pressed:
            pressed.append(signal.raise_signal(signal.SIGINT))
        return value

    monkeypatch.setattr(Search, "offer", offer_then_interrupt)
    outcome = run("select loans.csv --gap 0 --no-report --json")
    assert (outcome.code, outcome.json["search"]["stopped"]) == (130, "interrupt")
    assert all(limit["ok"] for limit in outcome.json["limits"])
    assert Path("clo-select-out/selection.csv").exists()


def test_help_shows_no_value_beside_a_flag(capsys):
    assert main(["select", "--help"]) == 0
    shown = capsys.readouterr().out
    assert "--no-report" in shown
    assert "bool" not in shown


def test_help_imports_no_numerical_library():
    script = (
        "import sys; from clo_select.cli.app import app, main\n"
        "for command in app.registered_commands: assert main([command.callback.__name__, '--help']) == 0\n"
        "assert main([]) == 0\n"
        "print(*{'numpy', 'pandas', 'scipy', 'pyarrow', 'matplotlib'} & {*sys.modules}, file=sys.stderr)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert "--min-notional" in done.stdout
    assert done.stderr.strip() == ""


@pytest.mark.slow
def test_what_a_solver_prints_stays_out_of_the_json(run):
    script = (
        "import os, clo_select.api.select as api; from clo_select.cli.app import main\n"
        "select = api.select\n"
        "api.select = lambda *a, **k: (os.write(1, b'from C'), print('from Python'), select(*a, **k))[-1]\n"
        "raise SystemExit(main())"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, *QUICK.split(), "--json"], capture_output=True, text=True
    )
    assert done.stdout == Path("clo-select-out/result.json").read_text()
    assert "from C" in done.stderr


@pytest.mark.slow
def test_a_closed_pipe_is_quiet_and_the_files_are_written(run):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*PROGRAM, *QUICK.split()], stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert done.returncode == 0
    assert [line for line in done.stderr.splitlines() if not line.startswith("Warning")] == []
    assert Path("clo-select-out/result.json").exists()


@pytest.mark.slow
def test_progress_shows_on_a_terminal_and_any_encoding_will_do(run):
    leader, follower = pytest.importorskip("pty").openpty()
    settings = os.environ | {"TERM": "xterm", "PYTHONIOENCODING": "ascii"}
    with subprocess.Popen(
        [*PROGRAM, *QUICK.split()], stdout=subprocess.PIPE, stderr=follower, env=settings
    ) as child:
        os.close(follower)
        shown = b""
        with suppress(OSError):  # how a terminal says that the program has gone
            while piece := os.read(leader, 4096):
                shown += piece
        printed = child.stdout.read()
    os.close(leader)
    assert child.returncode == 0
    assert b"Starting" in shown
    assert printed.startswith(b"Selected")
    assert b"\x1b" not in printed


def test_an_interrupt_inside_an_import_is_an_interrupt():
    error = ImportError("initialization failed")
    error.__cause__ = KeyboardInterrupt()
    assert Run().fail(error) == 130
