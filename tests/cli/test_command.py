import signal
import subprocess
import sys

import psutil
import pytest
from small import one_bus, unit
from typer.testing import CliRunner

import flexplugin as fp
from flexplugin.cli.main import _folder_name, app

COMMAND = "import sys; from flexplugin.cli.main import app; "


def invoke(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


def save(n):
    n.export_to_netcdf("network.nc", export_standard_types=True)


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(one_bus([50] * 24 + [150] * 24 + [60] * 24, A=unit(10)))
    (tmp_path / "[red]town.toml").write_text('network = "network.nc"\n[real_time]\nstep = "1h"\n')
    return "[red]town.toml"


@pytest.mark.slow
def test_run_ends_with_the_comparison(study):
    done = invoke("run", study, "--days", "2030-01-01", "2030-01-02", "--cases", "perfect", "bau")
    assert done.exit_code == 0, done.output
    row = next(line for line in done.output.splitlines() if line.strip().startswith("bau"))
    assert row.split()[:4] == ["bau", f"{12_000 + 24_000 + 1200 * 9000:,}", "0.000%", "1,200.0"]
    assert "[red]town:" in done.output and "4/4" in done.output
    assert fp.open_results("results/[red]town").cases == ["perfect", "bau"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["run", "ercot-lik"], "ercot-like"),
        (["run", "missing.toml"], "missing.toml"),
        (["run", "[red]town.toml", "--cases", "auction"], "auction"),
        (["run", "[red]town.toml", "--days", "2040-01-01"], "outside the data"),
        (["run", "[red]town.toml", "--out", "network.nc"], "is a file"),
        (["run", "[red]town.toml", "--scheduler", "nosuch://127.0.0.1"], "Dask scheduler"),
    ],
)
def test_bad_input_exits_with_2_and_a_message(study, arguments, cause):
    done = invoke(*arguments)
    assert done.exit_code == 2 and cause in done.output and "Traceback" not in done.output


@pytest.mark.slow
def test_a_failed_solve_exits_with_1(study):
    n = one_bus([50] * 24, A=unit(10))
    n.add("Bus", "nowhere")
    n.add("Link", "forced", bus0="bus", bus1="nowhere", p_nom=5, p_min_pu=1)
    save(n)
    done = invoke("run", study, "--cases", "bau")
    assert done.exit_code == 1 and "nfeasible" in done.output


@pytest.mark.slow
def test_days_lists_dates_and_weights(study):
    done = invoke("days", study, "--days", "2")
    rows = [line.split() for line in done.output.splitlines()[1:]]
    assert {row[0]: float(row[1]) for row in rows}["2030-01-02"] == 1
    assert sum(float(row[1]) for row in rows) == 3


@pytest.mark.slow
def test_ctrl_c_ends_the_workers_and_keeps_the_finished_days(study):
    save(one_bus([50] * 24 * 90, A=unit(10)))
    code = "import signal as s; s.signal(s.SIGINT, s.default_int_handler); " + COMMAND + "app()"
    words = ["run", study, "--days", "2030-01-01/2030-03-31", "--workers", "2", "--out", "out"]
    with subprocess.Popen([sys.executable, "-c", code, *words], stderr=subprocess.PIPE) as command:
        assert any(line.startswith(b"5/") for line in command.stderr)
        children = psutil.Process(command.pid).children()
        workers = [child for child in children if "--process-name" in child.cmdline()]
        command.send_signal(signal.SIGINT)
        rest = [line for line in command.stderr if b"draws done" not in line]
    assert command.returncode == 130 and len(rest) == 1 and b"same command resumes" in rest[0]
    assert len(workers) == 2 and not any(worker.is_running() for worker in workers)
    assert fp.open_results("out").dates


@pytest.mark.slow
def test_a_second_run_says_that_nothing_is_left(study):
    first, second = (invoke("run", study, "--days", "2030-01-01", "--cases", "bau") for _ in "12")
    assert "stored already" not in first.output
    assert second.exit_code == 0 and "stored already" in second.output


def test_short_help_and_the_version():
    assert "--workers" in invoke("run", "-h").output
    assert invoke("--version").output.split() == ["flexplugin", fp.__version__]


def test_help_imports_nothing_heavy():
    code = COMMAND + "app(['run', '--help'], standalone_mode=False); print(*sys.modules)"
    words = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "ADDRESS" in " ".join(words) and not {"pypsa", "numpy", "dask"} & set(words)


@pytest.mark.parametrize(
    ("name", "folder"), [("Base 2024/25", "Base 2024%2F25"), ("..", "%2E%2E"), ("a b", "a b")]
)
def test_each_study_has_a_default_folder_of_its_own(name, folder):
    assert _folder_name(name) == folder
