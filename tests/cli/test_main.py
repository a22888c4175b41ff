import subprocess
import sys
import warnings

import pytest
import typer

import imgts
from imgts import cli
from imgts.cli._options import parse_settings


@pytest.fixture
def run(monkeypatch):
    """Runs a function as the only command."""

    def run(function):
        monkeypatch.setattr(cli, "COMMANDS", [function])
        return cli.main([function.__name__])

    return run


def test_version_and_wrong_usage(capsys):
    assert cli.main(["--version"]) == 0
    assert capsys.readouterr().out == f"imgts {imgts.__version__}\n"
    assert cli.main(["trian"]) == cli.main(["train"]) == 2


def test_help_needs_no_heavy_library():
    code = (
        "import sys; from imgts.cli import main; main(['--help']); main(['train', '--help']);"
        "print({'numpy', 'pandas', 'rich', 'sklearn', 'torch'} & set(sys.modules))"
    )
    output = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert "Usage: imgts train [OPTIONS] DATA..." in output
    assert output.endswith("set()\n")


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (ValueError("No good."), 1, "Error: No good.\n"),
        (
            PermissionError(13, "Permission denied", "a.csv"),
            1,
            "Error: a.csv: Permission denied.\n",
        ),
        (KeyboardInterrupt(), 130, ""),
    ],
)
def test_a_users_mistake_has_no_traceback(run, capsys, error, status, message):
    def fail():
        raise error

    assert (run(fail), capsys.readouterr().err) == (status, message)


def test_a_warning_is_one_line_and_said_once(run, capsys):
    def warn():
        for _ in range(2):
            warnings.warn("Mind\n  the gap.", stacklevel=1)

    assert (run(warn), capsys.readouterr().err) == (0, "Warning: Mind the gap.\n")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-3", 0.001),
        ("None", None),
        ("true", True),
        ("gasf,rp", ("gasf", "rp")),
        ("[gasf]", ("gasf",)),
        ("[(0, 1, 2)]", [(0, 1, 2)]),
        ("'128'", "128"),
        (r"C:\My, weights\a=b.pth", r"C:\My, weights\a=b.pth"),
    ],
)
def test_settings(text, value):
    assert parse_settings([f"step__name={text}"]) == {"step__name": value}


def test_a_setting_needs_a_value():
    with pytest.raises(typer.BadParameter, match="NAME=VALUE"):
        parse_settings(["vit__epochs"])
