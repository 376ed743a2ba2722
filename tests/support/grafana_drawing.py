"""Dashboards in Chromium, drawn with the components that Grafana publishes on npm."""

import json
import os
import subprocess
from contextlib import contextmanager
from pathlib import Path

from tests.support import npm
from tests.support.browser import chromium, new_tab
from tests.support.grafana_queries import BOARDS
from tests.support.processes import program

PACKAGES = Path(__file__).parents[1] / "deploy/grafana_npm"
_BUNDLE = PACKAGES / "node_modules/.drawing"


def _bundle():
    npm.install(PACKAGES)
    source = "".join((PACKAGES / name).read_text() for name in ("package.json", "draw.jsx"))
    with npm.made_once(PACKAGES, _BUNDLE / "source", source) as is_due:
        if is_due:
            command = [program("node", "nodejs"), "node_modules/esbuild/bin/esbuild", "draw.jsx"]
            command += ["--bundle", "--minify", f"--outdir={_BUNDLE}", "--define:global=window"]
            command += ["--loader:.ttf=empty", "--external:monaco-editor"]
            done = subprocess.run(
                command, cwd=PACKAGES, capture_output=True, text=True, timeout=300
            )
            assert done.returncode == 0, done.stderr


@contextmanager
def screen():
    """Yields `show`. Pictures go to the folder that FLUEWATCH_PICTURES names, if it is set."""
    _bundle()
    with chromium() as browser, new_tab(browser, {"width": 1600, "height": 900}) as tab:
        # Grafana's code needs an origin, and asks its server for icons. No request leaves.
        blank = "<!doctype html><meta charset=utf-8><main></main>"
        icon = '<svg xmlns="http://www.w3.org/2000/svg"/>'
        tab.page.route("**/*", lambda route: route.fulfill(body=blank, content_type="text/html"))
        tab.page.route(
            "**/*.svg", lambda route: route.fulfill(body=icon, content_type="image/svg+xml")
        )
        tab.page.goto("http://127.0.0.1/")
        tab.page.add_style_tag(path=PACKAGES / "node_modules/uplot/dist/uPlot.min.css")
        tab.page.add_script_tag(path=_BUNDLE / "draw.js")

        def show(viewer, board, picture=None, modes=("dark",)):
            """By each panel's title: the cells of each tile, bar, curve or column, by its name."""
            panels = [
                panel | {"frames": viewer.frames(panel)} if "targets" in panel else panel
                for panel in BOARDS[board]["panels"]
            ]
            given = dict(zip(("from", "to"), viewer.range_ms, strict=True)) | {"panels": panels}
            given["variables"] = {"page": viewer.variable(board, "page")[0]}
            for mode in modes:
                shown = tab.page.evaluate(
                    "text => draw(JSON.parse(text))", json.dumps(given | {"mode": mode})
                )
                assert tab.errors == [], tab.errors
                charts = sum(
                    each["type"] == "timeseries" and bool(each["frames"]) for each in panels
                )
                assert tab.page.locator("canvas").count() == charts
                if picture and (folder := os.environ.get("FLUEWATCH_PICTURES")):
                    tab.page.screenshot(
                        path=f"{folder}/{picture}-{board}-{mode}.png", full_page=True
                    )
            titles = {str(panel["id"]): panel["title"] for panel in panels}
            return {titles[number]: dict(cells) for number, cells in shown.items()}

        yield show


def numbers(panel):
    return {name: cells[-1]["number"] for name, cells in panel.items()}


def only(panel, key="number"):
    ((cell,),) = panel.values()
    return cell[key]


def column(panel, name, key="text"):
    return [cell[key] for cell in panel[name]]
