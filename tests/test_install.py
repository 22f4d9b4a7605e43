"""What `make install` decides, on a system whose Python, apt-get and pip are imitations."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="The script is for Debian.")
ROOT = Path(__file__).parents[1]
# Each imitation writes its arguments into the file `calls`. DOLFIN is the file `dolfin`.
PYTHON = """#!/bin/sh
case "$*" in
*version_info*) echo {version} ;;
*"import numpy"*) echo "numpy=={numpy}.*" ;;
*find_spec*dolfin*) [ -e dolfin ] ;;
"-m venv"*) echo "python $*" >>calls; mkdir -p .venv/bin; cp "$0" .venv/bin/python
    echo >.venv/pyvenv.cfg ;;
-m*) echo "python $*" >>calls ;;
esac
"""
APT = """#!/bin/sh
echo "apt-get $*" >>calls
[ "$1" = update ] || {install}
"""


@pytest.fixture
def install(tmp_path):
    """Return a function that runs the script, and gives its outcome and the calls that it made."""
    programs = tmp_path / "bin"
    programs.mkdir()
    for name in ("sh", "sed", "cat", "cksum", "id", "uname", "grep", "env", "mkdir", "cp"):
        (programs / name).symlink_to(shutil.which(name))
    for name in ("pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)

    def run(version, numpy=1, apt="echo >dolfin", has_python=True):
        scripts = {"sudo": '#!/bin/sh\n"$@"', "apt-cache": f"#!/bin/sh\necho Version: {version}.2"}
        if has_python:
            scripts["python3"] = PYTHON.format(version=version, numpy=numpy)
        if apt:
            scripts["apt-get"] = APT.format(install=apt)
        for name, script in scripts.items():
            (programs / name).write_text(script)
            (programs / name).chmod(0o755)
        (tmp_path / "calls").write_text("")
        outcome = subprocess.run(
            ["sh", ROOT / ".ci/install", ".venv"],
            cwd=tmp_path,
            env={"PATH": str(programs), "SYSTEM_PYTHON": str(programs / "python3")},
            capture_output=True,
            text=True,
        )
        return outcome, (tmp_path / "calls").read_text()

    return run


@pytest.mark.parametrize(("version", "numpy"), [("3.11", 1), ("3.12", 1), ("3.13", 2)])
def test_numpy_follows_the_systems_dolfin(install, version, numpy):
    outcome, calls = install(version, numpy)
    assert outcome.returncode == 0, outcome.stderr
    assert "python3-dolfin" in calls and "--system-site-packages" in calls
    assert f"numpy=={numpy}.*" in calls
    assert install(version, numpy)[1] == ""


@pytest.mark.parametrize("has_python", [True, False], ids=["present", "on offer"])
@pytest.mark.parametrize("version", ["3.9", "3.10"])
def test_an_old_python_is_refused_before_anything_is_installed(install, version, has_python):
    outcome, calls = install(version, has_python=has_python)
    assert outcome.returncode == 1
    assert "needs Python 3.11 or later" in outcome.stderr
    assert "install" not in calls and "venv" not in calls


@pytest.mark.parametrize("apt", [None, "exit 100"], ids=["no apt-get", "apt-get fails"])
def test_without_dolfin_the_rest_is_installed(install, apt):
    outcome, calls = install("3.13", apt=apt)
    assert outcome.returncode == 0, outcome.stderr
    assert "no DOLFIN" in outcome.stderr
    assert "pip install" in calls
    assert "numpy" not in calls and "--system-site-packages" not in calls
    assert install("3.13", apt=apt)[1] == ""
