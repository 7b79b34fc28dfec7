"""The workbench's routes, and the keys of what each answers, on a folder that a release has written."""

import tomllib

from tests.rigs.serving import until
from tests.rigs.stands import EXAMPLES
from tests.rigs.workbench import workbench

SESSION = {"database": "sound.db", "session": 1}
RIG = {"stand": "sound.toml", "plate": "plates/p-17.toml", "simulated": True}
SWEEP = {"targets": {"re": "11000:16000:6", "repeat": 50, "updown": False}, "speed": 50, "note": ""}
TABLE = "dp [Pa],reference_flow [kg/s],temperature [degC],remark\n900,0.4,20,a\n1400,0.5,20,b\n"
# Their keys are the names of files, and of the stand file's keys, which are pinned on their own.
OPEN_ENDED = ("values", "orifice", "profiles", "issued")


def _closed(value):
    if isinstance(value, dict) and isinstance(value.get("keys"), dict):  # a form: what it says of any key
        value = value | {"keys": list(value["keys"].values())}
    if isinstance(value, dict):
        return {key: None if key in OPEN_ENDED else _closed(inner) for key, inner in value.items()}
    return [_closed(inner) for inner in value] if isinstance(value, list) else value


def answers(lab):
    """Each route's name with an answer of it, and last the description of them all."""
    found = []
    with workbench(lab) as http:
        http.timeout = 300

        def ask(method, route, **request):
            answer = http.request(method, f"/api/{route}", **request).raise_for_status().json()
            found.append((f"{method} /api/{route}", _closed(answer)))
            return answer

        def get(route, **query):
            return ask("GET", route, params=query)

        def post(route, body):
            return ask("POST", route, json=body)

        get("overview"), get("sessions"), get("forms", stand="sound.toml")
        get("new-plate", stand="sound.toml"), get("outline", **SESSION), get("ending", **SESSION)
        post("seen-to", {"database": "jammed.db", "session": 1})
        post("seen-to", {"database": "cut.db", "session": 1})
        post("choice", RIG), post("adoption", RIG), post("rig", RIG), post("readings", RIG)
        post("check", RIG), post("zero", RIG), post("rig", RIG)
        post("forecast", RIG | {"targets": SWEEP["targets"]})

        file = {"role": "stand", "file": post("stands", {"name": "New", "simulated": True})["file"]}
        read = get("file", **file)
        post("draft", file | {"text": read["text"].replace('"50 mm"', '"50"')})
        post("file", file | read | {"text": read["text"].replace('safe = "4 mA"', 'safe = "20 mA"')})

        upload = ask("POST", "upload", params={"name": "points.csv"}, content=TABLE)
        for route in ("preview", "import"):
            post(route, {"stand": "sound.toml"} | upload)
        get("results", **SESSION, compare=2)
        post("adopt", SESSION | {"stand": RIG["stand"], "plate": RIG["plate"]})
        details = tomllib.loads((EXAMPLES / "certificate-details.toml").read_text("utf-8"))
        post("certificate", SESSION | {"values": details}), get("certificate", **SESSION)
        post("certificate", SESSION | {"values": {"unknown": 1}})
        for reason in (None, "another plate"):
            post("amend", SESSION | {"stand": "sound.toml", "reason": reason})

        started = post("start", RIG | SWEEP)
        until(lambda: get("overview")["stations"][0]["point"])
        post("stop", {"stand": "sound.toml"}), get("stop")
        post("resume", started | {"speed": 50})
        post("stop", {})
        return found, http.get("/openapi.json").json()
