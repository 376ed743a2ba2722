"""What the manual shows is run: its commands, its plant files and its Python.

`make docs` checks its links.
"""

import json
import re
import shlex
import shutil
import sqlite3
import subprocess
import tomllib
from contextlib import ExitStack, chdir, closing, contextmanager
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path
from unittest.mock import patch

import pytest
from typer.testing import CliRunner

from fluewatch.cli import build_app
from fluewatch.plant.model import Plant
from fluewatch.simulator.scenario import Planted, Scenario
from fluewatch.studies.cogeneration.settings import Site
from tests.support.plants import readings, write_csv
from tests.support.processes import FLUEWATCH, free_port, get, program, running, wait_for
from tests.support.receiver import receiver
from tests.support.slabs import write_mill

ROOT = Path(__file__).parents[1]
WRITTEN = sorted(ROOT.glob("docs/*.md"))  # docs/reference is generated
PAGES = [ROOT / "README.md", *WRITTEN]
MOST_WORDS = 27_000
TEMPLATE = (ROOT / "service/fluewatch/plant/template.toml").read_text()
ADDRESS = "127.0.0.1:9470"
FINDING_ID = re.compile(r"\w+@\d{4}-\S+")
# These install software, or need root, Docker or a browser. See test_packaging.py, deploy/ and
# drafting/test_setup_page.py.
NOT_RUN = re.compile(
    r"(\S*pip|python3 -m venv|make|\(?cd|\./make-secrets|docker|install|systemctl)\b"
    r"|fluewatch init .*--page"
)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def examples(page):
    """Each `sh` block, as the words of its lines."""
    found = []
    for block in blocks(page, "sh"):
        lines = [line.strip() for line in block.replace("\\\n", " ").splitlines()]
        words = [shlex.split(line, comments=True) for line in lines if not NOT_RUN.match(line)]
        found.append(list(filter(None, words)))
    return list(filter(None, found))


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


def in_process(*words):
    """What the command prints. A new process for each would cost more than the commands do."""
    with patch("fluewatch.live.logs.start_logging"):  # it would take over the log of later tests
        done = CliRunner().invoke(build_app(), words, catch_exceptions=False)
    assert done.exit_code == 0, f"{shlex.join(words)}: {done.output}"
    return done.stdout


@pytest.fixture(scope="module")
def users_folder(tmp_path_factory):
    """An export with a leak, the plant file of `init`, its store, and the examples."""
    folder = tmp_path_factory.mktemp("user")
    shutil.copytree(ROOT / "config", folder / "config")
    leak = Planted("leak", 0.2, timedelta(days=10))
    start, step = datetime(2026, 2, 22, tzinfo=UTC), timedelta(minutes=10)
    run = Scenario(1, start, timedelta(days=14), step, faults=(leak,))
    write_csv(readings(run), folder / "history.csv")
    write_mill(folder)
    (folder / "settings.toml").write_text('[service]\nstate_dir = "state"\n')
    with receiver() as outputs:
        (folder / "hook.url").write_text(f"json://{outputs.address}/hook")
        (folder / "plant.toml").write_text(
            TEMPLATE.replace(ADDRESS, f"127.0.0.1:{free_port()}").replace(
                "[furnaces.f1]\n", '[furnaces.f1]\nwindow = "10 min"\n'
            )
            + '[outputs.notifications]\nurls = [{ file = "hook.url" }]\n'
            + f'[outputs.influxdb]\nurl = "http://{outputs.address}"\ndatabase = "mill"\n'
        )
        in_process("backfill", str(folder / "plant.toml"))
        yield folder


@contextmanager
def serving(words, folder):
    address = tomllib.loads((folder / "plant.toml").read_text())["service"]["listen"]
    with running([*FLUEWATCH, *words], folder / "log", cwd=folder) as process:
        wait_for(lambda: get(f"http://{address}/readyz").is_success, words[0])
        yield address
    assert process.returncode == 0, (folder / "log").read_text()


@pytest.fixture(scope="module")
def service(users_folder, tmp_path_factory):
    """Starts `fluewatch run` once for all pages, and gives its address."""
    with ExitStack() as held:

        @cache
        def started(*words):
            folder = shutil.copytree(users_folder, tmp_path_factory.mktemp("run") / "user")
            return held.enter_context(serving(words, folder))

        yield started


def a_findings_id():
    listed = json.loads(in_process("findings", "list", "plant.toml", "--json"))
    return listed["furnaces"]["f1"]["findings"][0]["id"]


def run_line(name, words, service):
    if ">" in words:
        words = words[: words.index(">")]
    if name == "curl":
        assert any(word.startswith(f"http://{ADDRESS}/") for word in words)
        moved = [word.replace(ADDRESS, service("run", "plant.toml")) for word in words]
        subprocess.run([program(name, name), "--fail", "--noproxy", "*", *moved], check=True)
    elif name == "openssl":
        subprocess.run([program(name, name), *words], check=True)
    elif name != "fluewatch":
        pytest.fail(f"{name}: run it here, or list it in NOT_RUN")
    elif words[0] == "run":
        service(*words)
    else:
        plant = Path("plant.toml")
        if words[:2] == ["store", "rename"]:  # the plant file is changed first
            plant.write_text(plant.read_text().replace(f".{words[3]}", f".{words[4]}"))
        words = [a_findings_id() if FINDING_ID.fullmatch(word) else word for word in words]
        in_process(*words, *["--once"] * (words[0] == "demo"))


@pages_with(examples)
def test_the_commands_run(page, users_folder, service, tmp_path):
    for n, lines in enumerate(examples(page)):
        with chdir(shutil.copytree(users_folder, tmp_path / str(n))):
            for name, *words in lines:
                run_line(name, words, service)


@pages_with(lambda page: blocks(page, "toml"))
def test_the_settings_load(page):
    model, base = (Site, "") if page.name == "studies.md" else (Plant, TEMPLATE)
    for block in blocks(page, "toml"):
        assert model.model_validate(merged(tomllib.loads(base), tomllib.loads(block)))


@pages_with(lambda page: blocks(page, "python"))
def test_the_python_runs(page, users_folder, tmp_path, capsys):
    with chdir(shutil.copytree(users_folder, tmp_path / "user")):
        for block in blocks(page, "python"):
            exec(block, {"__name__": "__main__"})
            assert capsys.readouterr().out


def stored_format(path):
    with closing(sqlite3.connect(path)) as store:
        return store.execute("PRAGMA user_version").fetchone()[0]


@pytest.mark.parametrize(("version", "old_format"), [("0.1.0", 1), ("0.2.0", 2)])
def test_the_upgrade_steps_keep_a_released_store_and_a_way_back(version, old_format, tmp_path):
    folder = shutil.copytree(ROOT / "tests/released" / version, tmp_path / "user")
    then = json.loads((folder / "surface.json").read_text())["figures"]
    with chdir(folder):
        Path("state").mkdir()
        Path("fluewatch.sqlite").rename("state/fluewatch.sqlite")
        for lines in examples(ROOT / "docs/upgrading.md"):
            for _, *words in lines:
                in_process(*words)

        assert stored_format("state/fluewatch.sqlite") == 4
        for copy in ("before-upgrade.sqlite", f"state/fluewatch.format-{old_format}.sqlite"):
            assert stored_format(copy) == old_format
            in_process("store", "check", copy)
        Path("history.parquet").unlink()  # so that the figures can come only from the store
        now = json.loads(in_process("analyze", "plant.toml", "--json"))["furnaces"]["f1"]
        record = json.loads(in_process("findings", "list", "plant.toml", "--json"))
    assert now["fuel_burnt_gj"] == pytest.approx(then["fuel_counter_j"] / 1e9)
    assert now["findings"][0]["causes"][0] == then["cause"]
    entries = [entry["given"] for entry in record["furnaces"]["f1"]["entries"]]
    assert entries == [given for _, given, _ in then.get("entries", [])]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    pages = (page.relative_to(ROOT).as_posix() for page in ROOT.glob("docs/**/*.md"))
    assert [page for page in pages if f"({page})" not in readme] == []


def test_the_written_pages_are_short_enough_to_be_read():
    assert sum(len(page.read_text().split()) for page in WRITTEN) < MOST_WORDS
