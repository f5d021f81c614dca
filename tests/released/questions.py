"""What was asked of the releases, through its public surface alone.

`python -m tests.released.questions` adds the answers that answers.json lacks. Run it at a release,
after adding questions about what is new. An answer that is already there is never recorded again.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import re
import shlex
import shutil
import tempfile
from pathlib import Path
from urllib.request import urlopen

import holoviews as hv
import numpy as np

from tests.browser.harness import serving
from weakerror import engine
from weakerror.app import plot
from weakerror.app.cli.main import main

FILES = Path(__file__).parent / "files"
ANSWERS = Path(__file__).with_name("answers.json")

PLANE = "--potential curved-channel --bins 3"
# Short, so that another processor's rounding has no time to grow.
BOX = "--particles 8 --box 3 --beta 4 --equilibration 0.5 --horizon 0.5 --bins 6 --h 0.002,0.004"
WATER = "--potential '500 (x-1)^2' --units nm,kJ/mol --temperature 300"
TABLES = (
    "--potential barrier.dat --diffusion d_tabs.dat --units angstrom,kcal/mol --temperature 300"
)
STUDIES = [
    "transient --h 0.16,0.32 --horizon 0.7 --bins 5",
    "transient --potential 'a x^4 - x^2' --param a=0.5 --scheme mala,tamed --horizon 0.1 --bins 4",
    "transient --method sample --paths 1e5 --horizon 0.5 --bins 5 --seed 3 --start point:1",
    "transient --potential '|x|' --scheme lm --h 0.1 --horizon 0.2 --bins 4 --domain -1,1",
    f"transient {PLANE} --horizon 0.02 --paths 1e5 --h 0.01,0.02",
    "coefficient --times 0.32,0.5 --observable 'cos(2x)' --beta 2",
    "coefficient --potential harmonic --h 0.2,0.1 --horizon 0.4 --method sample --paths 1e5",
    "stationary --h 0.2,0.4 --scheme euler,lm,mala,talay-tubaro --bins 6",
    "stationary --potential 'sin(x)' --periodic --scheme derivative-free --h 0.3 --bins 4",
    "stationary --potential harmonic --h 0.5,3 --method sample --horizon 2e3 --bins 6 --replicas 8",
    f"stationary {PLANE} --scheme euler,lm --h 0.01,0.2 --horizon 100",
    f"stationary {PLANE} --scheme lm --h 0.01 --horizon 1",
    f"particles {BOX}",
    "run transient.toml",
    "run stationary.toml",
    "run particles.toml",
    "transient --method quasi --paths 1e5 --horizon 0.5 --bins 5 --seed 3",
    f"particles {BOX} --method coupled --window 0.1 --substeps 2",
    "inertia --scheme BAOAB,OBABO --h 0.5 --gamma 2 --mass 0.5 --bins 4 --gammas 0.5,10",
    "inertia --scheme openmm --h 0.5 --method sample --horizon 2e3 --bins 4 --replicas 8",
    "scheme 'x_next = x + h*a(x) + (1-c)*w + c*w_next' --param c=0.2 --bins 4",
    "stationary --define 'mine: x_next = x + h*a(x_next) + w' --scheme mine --h 0.2 --bins 4",
    "coefficient --potential well.csv --times 0.1 --scheme euler,lm --h 0.02 --bins 4",
    "stationary --potential well.csv --smoothing 0 --scheme lm --dt 0.02 --bins 4",
    "kinetics --potential double-well --beta 3 --start -1 --target 0 --h 0.01,0.02",
    "kinetics --potential 'cos(x) - 0.8x' --periodic --h 0.16 --scheme euler,lm",
    "kinetics --potential harmonic --start 0 --target=-1,2 --h 0.1 --scheme euler "
    "--crossing bridge",
    f"kinetics {TABLES} --start 15 --target 1 --h '5 ps' --scheme euler",
    f"stationary {WATER} --diffusion '2.3e-5 cm^2/s' --h '200 fs' --observable x --bins 4",
    f"transient {WATER} --gamma 50/ps --mass '18 amu' --h 0.1 --horizon '1 ps' --bins 4",
    f"inertia {WATER} --mass '12 amu' --gamma 1/ps --h '20 fs' --scheme BAOAB --bins 4",
    "stationary --diffusion '1 + sin(x)/2' --scheme milstein,lm --h 0.16 --bins 4",
    "transient --potential x --domain 0,2 --boundary reflect --scheme lm --horizon 0.2 --bins 4",
    "stationary --increments uniform --scheme lm --h 0.3 --bins 4 --kT 0.8",
    "advise model.py --scheme euler,lm --horizon 20 --replicas 4 --workers 1",
]
RESUMED = [
    f"resume {study}-{state}.run"
    for study in ("transient", "coefficient", "stationary", "plane", "plane-long", "particles")
    for state in ("finished", "unfinished")
] + [
    "resume particles-equilibrating.run",
    "resume exact-finished.run",
    "resume transient-finished.run --paths 3e6",
    "resume stationary-finished.run --horizon 4e3",
    # Its spline has a well that is in no row of its table.
    "resume false-well.run --paths 3e5",
    *(f"resume {name}-unfinished.run" for name in ("quasi", "coupled", "inertia", "typed")),
    *(f"resume {name}-unfinished.run" for name in ("kinetics", "winding", "advise", "units")),
    # These two have format version 2.
    *(f"resume {name}-unfinished.run" for name in ("fit", "surface")),
    # Their tables are now read or fitted otherwise, and the runs keep what they sampled.
    *(f"resume {name}-unfinished.run" for name in ("dropped-unit", "dropped-period", "rough-end")),
]
REFUSED = [
    "transient --h 0",
    f"coefficient {PLANE}",
    f"stationary {PLANE} --method exact",
    "particles --box 2",
    "resume exact-finished.run --paths 1e6",
    "resume particles-finished.run --paths 1e6",
    "run absent.toml",
    "kinetics --start 1 --target 1",
    "transient --h '20 fs'",
    "advise absent.py",
]
COMMANDS = ["transient", "coefficient", "stationary", "particles"]
COMMANDS += ["run", "resume", "reproduce", "serve", "inertia", "scheme", "kinetics", "advise"]

SAMPLED = {"method": "sample", "bins": 5, "scheme": ["euler", "lm"]}
SMALL_BOX = {"particles": 8, "box": 3, "beta": 4, "equilibration": 0.5, "horizon": 0.5, "bins": 6}
# A function, its keywords, and the views to plot.
CALLS = {
    "transient": ({"h": [0.16, 0.32], "horizon": 0.64, "paths": 1e5, **SAMPLED}, "error order"),
    "transient in the plane": ({"potential": "muller-brown", "horizon": 2e-4, **SAMPLED}, "error"),
    "coefficient": ({"times": [0.32], "horizon": 0.48, "paths": 1e5, **SAMPLED}, "error"),
    "stationary": ({"h": [0.4, 0.8], "horizon": 2e3, **SAMPLED}, "error cost"),
    "stationary in the plane": (
        {"potential": "curved-channel", "h": [0.01, 0.02], "horizon": 100, **SAMPLED},
        "error",
    ),
    "particles": ({"h": [0.002, 0.004], **SMALL_BOX}, "error cost temperature rdf difference"),
    "transient with an own scheme": ({"horizon": 0.32, "bins": 4}, "error"),
    "coefficient with an own scheme": ({"horizon": 0.32, "bins": 4}, "error"),
    "inertia": ({"scheme": "OBABO", "h": [0.25, 0.5], "bins": 4}, "error temperature"),
    "scheme": ({"step": "x_next = x + h*a(x) + w", "bins": 4}, "error finite-time c0"),
    "kinetics": ({"scheme": "euler", "h": [0.08, 0.16], "start": 3, "target": 1}, "error"),
}
LINKS = [
    "",
    "potential=a*x^2+sin(3x)&param=a=0.5&scheme=euler,lm&beta=2&observable=x&theme=dark",
    "potential=cos(2x)&periodic=true&h=0.1,0.3&horizon=2&start=point:1&bins=9&seed=4&present=1",
    "page=stationary&potential=double-well&h=0.01&replicas=8&domain=-2,2&scheme=talay-tubaro",
    "page=plane&potential=muller-brown&start=point:0,0.5&h=5e-5&bins=7",
    "page=particles&potential=morse&particles=20&box=5&sigma=0.5&h=0.002,0.003&baseline=0.001",
    "lesson=4&answer=2&beta=2",
    "lesson=kept-lesson",
    "method=quasi&define=mine:x_next=x+h*a(x)+w&scheme=mine,lm",
    "page=particles&method=coupled&window=1&substeps=2",
    "page=inertia&scheme=BAOAB,ABOBA&gamma=2&mass=0.5&h=0.5",
    "page=scheme&step=x_next=x+h*a(x)+c*w+(1-c)*w_next&param=c=0.3",
    "page=kinetics&potential=double-well&start=-1&target=0&crossing=shift&h=0.01,0.02",
    "page=stationary&potential=500(x-1)^2&units=nm,kJ/mol&temperature=300&diffusion=0.002&h=0.1",
    "potential=x&domain=0,2&boundary=reflect&increments=uniform&diffusion=1%2Bx",
    "potential=&table=circle:0,6,1,0.8,0.3,-0.3,-0.8,-1,-0.8,-0.3,0.3,0.8,1&h=0.1",
    "page=advise&force=polymer&scheme=euler,lm&tolerance=0.1",
]


@contextlib.contextmanager
def among_the_files():
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(FILES, scratch, dirs_exist_ok=True)
        with contextlib.chdir(scratch):
            yield


def printed(line):
    output, errors = io.StringIO(), io.StringIO()
    with among_the_files(), contextlib.redirect_stdout(output), contextlib.redirect_stderr(errors):
        try:
            status = main(shlex.split(line))
        except SystemExit as stop:
            status = stop.code
    return status, output.getvalue(), errors.getvalue()


def document(line):
    status, output, errors = printed(f"{line} --json")
    assert (status, errors) == (0, "")
    return json.loads(output)


def refusal(line):
    """Its status, and what it blames."""
    status, output, errors = printed(line)
    return [status, output, errors.split(": ")[1]]


def flags(command):
    return dict.fromkeys(re.findall(r"(?m)^  (--[a-z]+)", printed(f"{command} --help")[1]), True)


def _plain(value):
    if dataclasses.is_dataclass(value):
        value = {name: part for name, part in vars(value).items() if not name.startswith("_")}
    if isinstance(value, dict):
        return {name: _plain(part) for name, part in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return None if isinstance(value, float) and not np.isfinite(value) else value


def returned(name):
    keywords, views = CALLS[name]
    if "own" in name:
        step = lambda x, force, h, kick: x + h * force(x + kick / 3) + kick  # noqa: E731
        keywords = keywords | {"scheme": engine.define_scheme("mine", step, lookahead=0.25)}
    result = getattr(engine, name.split()[0])(**keywords)

    def lines(view):
        """The greatest height of each."""
        curves = plot(result, view).traverse(specs=[hv.Curve])
        return sorted(float(np.nanmax(curve.dimension_values(1))) for curve in curves)

    return {
        "type": type(result).__name__,
        "fields": _plain(result),
        "columns": dict.fromkeys(result.to_dataframe().columns, True),
        "plots": {view: lines(view) for view in views.split()},
    }


def parameters(name):
    value = plot if name == "plot" else getattr(engine, name)
    if inspect.isclass(value):
        return {"is a ValueError": issubclass(value, ValueError)}
    found = inspect.signature(value).parameters.values()
    return {p.name: p.kind.name for p in found if p.kind is not p.VAR_KEYWORD}


def server():
    return serving(WEAKERROR_LESSONS=str(FILES))


def address(url, query):
    """The fields that the page writes back into its address."""
    with urlopen(f"{url}?{query}") as response:
        page = response.read().decode()
    assert "Parts of the link were left out" not in page
    written = json.loads(re.search(r"weakerror\.receive\(\{ query: (\".*\") \}\)", page)[1])
    return dict(part.split("=", 1) for part in written.split("&"))


def record():
    answers = json.loads(ANSWERS.read_text()) if ANSWERS.exists() else {}
    with server() as url:
        for kind, (ask, questions) in {
            "document": (document, STUDIES + RESUMED),
            "refusal": (refusal, REFUSED),
            "flags": (flags, COMMANDS),
            "returned": (returned, CALLS),
            "parameters": (parameters, [*engine.__all__, "plot"]),
            "address": (lambda query: address(url, query), LINKS),
        }.items():
            kept = answers.setdefault(kind, {})
            kept |= {question: ask(question) for question in questions if question not in kept}
    # An answer a line, so that a later release's show as added lines.
    kinds = [
        f'"{kind}": {{\n'
        + ",\n".join(f"{json.dumps(asked)}: {json.dumps(said)}" for asked, said in kept.items())
        + "\n}"
        for kind, kept in answers.items()
    ]
    ANSWERS.write_text("{\n" + ",\n".join(kinds) + "\n}\n")


if __name__ == "__main__":
    record()
