"""All that a user's program can rest on, as lines of text.

A release pins its own: python -m tests.released.surface tests/released/NNNN > tests/released/NNNN/surface.txt
"""

import dataclasses
import inspect
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import typing
from pathlib import Path

import httpx
import typer.main
from pydantic import BaseModel
from typer.testing import CliRunner

import flowstand
from flowstand.cli import app
from flowstand.live.stopping.records import FOLDER_VARIABLE
from flowstand.standfile.certificate_details import Details
from flowstand.standfile.plate import PlateSections
from flowstand.standfile.profiles import ProfileSections
from flowstand.standfile.sections import StandSections
from tests.released.workbench_surface import answers

FRAMES = ("samples", "rolling", "series", "events")
READ_ROUTES = ("", "/1", "/1/series", "/1/series/1", "/1/events", "/1/trend", "/1/curve?low=1e4&high=2e4")


def command_line(folder):
    group = typer.main.get_command(app)
    for name, command in {"flowstand": group, **group.commands}.items():
        arguments = [p.name for p in command.params if p.param_type_name == "argument"]
        yield from (f"{name} argument {place}" for place in range(1, len(arguments) + 1))
        for option in (p for p in command.params if p.param_type_name == "option"):
            form = "" if option.is_flag else " VALUE..." if option.multiple else " VALUE"
            yield from (f"{name} {spelling}{form}" for spelling in option.opts + option.secondary_opts)
        required = sum(p.required for p in command.params)
        yield from (f"{name} requires at most {count}" for count in range(required, 3))


def run(*arguments):
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


def keys(path, value):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from keys(f"{path}.{key}", inner)
    elif isinstance(value, list):
        for inner in value:
            yield from keys(f"{path}[]", inner)


def json_keys(folder):
    database, stand = folder / "stand.db", folder / "stand.toml"
    (folder / "points.csv").write_text(
        "dp [Pa],reference_flow [kg/s],temperature [degC]\n900,0.4,20\n", "utf-8"
    )
    for command, *arguments in (
        ("sessions", database),
        ("results", database, "--session", 1, "--stand", stand, "--monte-carlo", 1000),
        ("fit", database, "--session", 2, "--compare", 3),
        ("budget", stand, "--dp", "1.5 kPa", "--monte-carlo", 1000),
        ("check", stand, "--sim"),
        ("zero", stand, "--sim", "--speed", "max"),
        ("sweep", stand, "--re", "12000", "--dry-run"),
        ("sweep", stand, "--re", "12000", "--sim", "--speed", "max", "--no-web"),
        ("import", stand, folder / "points.csv"),
    ):
        label = command + " --dry-run" * ("--dry-run" in arguments)
        yield from keys(f"{label} ", json.loads(run(command, *arguments, "--json")))


def export_headings(folder):
    for what in ("series", "samples"):
        run("export", folder / "stand.db", "--session", 1, "--what", what, "-o", folder / f"{what}.csv")
        headings = (folder / f"{what}.csv").read_text("utf-8-sig").splitlines()[0].split(",")
        yield from (f"{what} column {place}: {heading}" for place, heading in enumerate(headings, 1))


def http_routes(folder):
    command = [sys.executable, "-m", "flowstand", "replay", folder / "stand.db", "--session", "1"]
    with subprocess.Popen(
        [*command, "--speed", "20", "--port", "0"], stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    ) as server:
        try:
            url = next(found[0] for line in server.stdout if (found := re.search(rb"http://[\d.:]+", line)))
            with httpx.Client(base_url=url.decode(), timeout=120, trust_env=False) as http:
                http.post("/api/replay", json={"stay": True, "elapsed": 200}).raise_for_status()
                while not (status := http.get("/api/status").json())["rolling"]["q_m"]:
                    pass
                yield from keys("/api/status ", {**status, "alarms": []})
                for route in READ_ROUTES:
                    answer = http.get(f"/api/sessions{route}").raise_for_status().json()
                    yield from keys(f"/api/sessions{route.split('?')[0]} ", answer)
                yield from described_routes(http.get("/openapi.json").json())
        finally:
            server.kill()


def workbench_routes(folder):
    found, openapi = answers(folder / "lab")
    for route, answer in found:
        yield from keys(f"{route} ", answer)
    yield from described_routes(openapi)


def described_routes(openapi):
    for path, methods in openapi["paths"].items():
        for method, route in methods.items():
            name = f"{method.upper()} {re.sub('{.*?}', 'N', path)}"
            yield name
            yield from (f"{name} ?{p['name']}" for p in route.get("parameters", ()) if p["in"] == "query")
            for body in re.findall(r"schemas/(\w+)", json.dumps(route.get("requestBody"))):
                yield from (
                    f"{name} body {key}" for key in openapi["components"]["schemas"][body]["properties"]
                )


def allowed(path, annotation):
    if typing.get_origin(annotation) is typing.Literal:
        yield from (f"{path} = {choice}" for choice in typing.get_args(annotation))
    elif inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            key = f"{path}.{field.alias or name}"
            yield key
            yield from allowed(key, field.annotation)
    else:
        for inner in typing.get_args(annotation):
            yield from allowed(path, inner)


def file_keys(folder):
    yield from allowed("stand ", StandSections)
    yield from allowed("profile ", ProfileSections)
    yield from allowed("plate ", PlateSections)
    yield from allowed("details ", Details)


def python_names(folder):
    for name in flowstand.__all__:
        found = getattr(flowstand, name)
        yield name
        if inspect.isfunction(found):
            for place, parameter in enumerate(inspect.signature(found).parameters.values(), 1):
                where = "by name" if parameter.kind is parameter.KEYWORD_ONLY else f"at {place}"
                yield f"{name}({parameter.name}) {where}"
        elif dataclasses.is_dataclass(found):
            yield from (f"{name}.{field.name}" for field in dataclasses.fields(found))
        else:
            yield from (f"{name} is {base.__name__}" for base in found.__mro__[1:-2])
    data = flowstand.load(folder / "stand.db", 1)
    yield from (f"load().{name}" for name in dir(data) if not name.startswith("_"))
    for frame in FRAMES:
        yield from (f"load().{frame}[{column}]" for column in getattr(data, frame))
        yield from (f"load().{frame}.attrs[{key}]" for key in getattr(data, frame).attrs)


PARTS = {
    part.__name__: part
    for part in (
        command_line, json_keys, export_headings, http_routes, workbench_routes, file_keys, python_names
    )
}  # fmt: skip


def parts_of(released):
    """A release with no workbench has left no folder of one."""
    return [part for part in PARTS if part != "workbench_routes" or (released / "lab").exists()]


def describe(part, released):
    """The lines of one part, as the installed flowstand offers it on a copy of a release's files."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        folder = shutil.copytree(released, Path(scratch) / "released")
        return list(dict.fromkeys(f"{part}: {line}" for line in PARTS[part](folder)))


if __name__ == "__main__":
    sys.stdout.reconfigure(encoding="utf-8", newline="\n")
    release = Path(sys.argv[1])
    with tempfile.TemporaryDirectory() as os.environ[FOLDER_VARIABLE]:
        print(*(line for part in parts_of(release) for line in describe(part, release)), sep="\n")
