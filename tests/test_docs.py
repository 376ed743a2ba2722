"""What the manual shows is run: its commands, its plant files, its Python and its links."""

import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from fluewatch.plant.model import Plant
from fluewatch.studies.cogeneration.settings import Site
from tests.support.plants import readings, scenario, write_csv
from tests.support.processes import FLUEWATCH, fluewatch, free_port, get, running, wait_for
from tests.support.receiver import receiver

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
TEMPLATE = (ROOT / "service/fluewatch/plant/template.toml").read_text()
NOTIFICATIONS = '[outputs.notifications]\nurls = [{ env = "HOOK" }]\n'


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("fluewatch ")]


def pages_with(find):
    return pytest.mark.parametrize("page", list(filter(find, PAGES)), ids=lambda page: page.name)


def merged(base, over):
    both = {
        key: merged(base[key], table)
        for key, table in over.items()
        if isinstance(table, dict)
        and isinstance(base.get(key), dict)
        and not {"kind", "unit"} & table.keys()
    }
    return base | over | both


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A user's folder: the export, the plant file of `init`, and the examples."""
    shutil.copytree(ROOT / "config", tmp_path / "config")
    write_csv(readings(scenario(4)), tmp_path / "history.csv")
    (tmp_path / "settings.toml").write_text('[service]\nstate_dir = "state"\n')
    with receiver(lambda body: (200, "", {})) as hook:
        monkeypatch.setenv("HOOK", f"json://{hook.address}/hook")
        yield tmp_path


def serve_until_ready(words, folder, address):
    with running([*FLUEWATCH, *words], folder / "log", cwd=folder) as process:
        wait_for(lambda: get(f"http://{address}/readyz").is_success, words[0])
    assert process.returncode == 0, (folder / "log").read_text()


@pages_with(commands)
@pytest.mark.slow
def test_the_commands_run(page, folder):
    plant, address = folder / "plant.toml", f"127.0.0.1:{free_port()}"
    for words in commands(page):
        if words[0] != "init":
            plant.write_text(TEMPLATE.replace("127.0.0.1:9470", address) + NOTIFICATIONS)
        if words[0] == "run":
            serve_until_ready(words, folder, address)
        else:
            done = fluewatch(*words, *["--once"] * (words[0] == "demo"), cwd=folder)
            assert done.returncode == 0, f"{shlex.join(words)}: {done.stderr}"


@pages_with(lambda page: blocks(page, "toml"))
def test_the_settings_load(page):
    model, base = (Site, "") if page.name == "cogeneration.md" else (Plant, TEMPLATE)
    for block in blocks(page, "toml"):
        assert model.model_validate(merged(tomllib.loads(base), tomllib.loads(block)))


@pages_with(lambda page: blocks(page, "python"))
def test_the_python_runs(page, folder):
    (folder / "plant.toml").write_text(TEMPLATE)
    for block in blocks(page, "python"):
        assert subprocess.check_output([sys.executable, "-c", block], cwd=folder)


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


@pages_with(bool)
def test_the_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
