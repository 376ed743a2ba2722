"""The product as users install it, run from a folder outside the checkout."""

import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.support.processes import free_port, get, program, running, wait_for

ROOT = Path(__file__).parents[1]


def run(*command, cwd=None):
    done = subprocess.run([*map(str, command)], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def copy_of_the_project(folder):
    folder.mkdir()
    for name in ("service", "connectors"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    return folder


def as_wheel(project):
    run(sys.executable, "-m", "build", "--wheel", project)
    return next(project.glob("dist/*.whl"))


def as_git_url(project):
    git = [program("git", "git"), "-c", "user.name=test", "-c", "user.email=test@example.com"]
    for words in (["init"], ["add", "."], ["commit", "-m", "test"]):
        run(*git, *words, cwd=project)
    return f"git+{project.as_uri()}"


@pytest.mark.parametrize("packaged", [as_wheel, pytest.param(as_git_url, marks=pytest.mark.slow)])
def test_an_installed_copy_runs_the_demo(tmp_path, packaged):
    package, env = packaged(copy_of_the_project(tmp_path / "project")), tmp_path / "env"
    venv.create(env)
    run(
        sys.executable, "-m", "pip", "--python", env / "bin/python", "install", "--no-deps", package
    )
    shutil.rmtree(tmp_path / "project")
    # The dependencies are borrowed. A folder named this way does not bring the checkout with it.
    (site_packages,) = env.glob("lib/python*/site-packages")
    (site_packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))

    address, log = f"127.0.0.1:{free_port()}", tmp_path / "log"
    with running([env / "bin/fluewatch", "demo", "--listen", address], log, cwd=tmp_path):
        wait_for(lambda: "fluewatch_leak_ratio" in get(f"http://{address}/metrics").text, "metrics")
        assert get(f"http://{address}/", follow_redirects=True).is_success
    assert "The recuperator leaks about" in log.read_text()
    run(env / "bin/fluewatch", "init", cwd=tmp_path)
