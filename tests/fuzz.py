"""Feeds hostile text to every reader of a visitor's input, under caps on memory and on time.

`python -m tests.fuzz SEED COUNT` prints a line for each input that was not read, or refused in one
line, within a second of processor time. It needs POSIX's limits.
"""

import random
import resource
import signal
import sys
import time
import warnings
from urllib.parse import quote

import numpy as np
import psutil

from weakerror import SpecError
from weakerror.app.components.state.links import settings_from
from weakerror.app.studies.pages import PAGES
from weakerror.engine.model.formulas.steps import read_step
from weakerror.engine.model.formulas.tokens import FormulaError
from weakerror.engine.model.reading.problem import parameter_names
from weakerror.engine.model.reading.table_units import describe_potential
from weakerror.engine.model.tables.files.reader import parse_table
from weakerror.engine.specs.settings import resolved
from weakerror.engine.studies.kinetics.spec import KineticsSpec

SECONDS, SECONDS_TO_GIVE_UP, MORE_BYTES = 1.0, 10, 2**30
TOWER = "square cubic m cubed^4"
NUMBERS = "0 1 2 9 64 0.5 1e30 1e-30 1e308 1e999 99999999999999999999 10^ -1 1/0 nan inf ½ √2 π pi"
UNITS = "nm m Å kJ/mol kT fs ps s K °C deg amu Ym ym dB mol square cubic cubed squared sq per in"
UNITS += " cm^2/s cm2_per_s 1e-5 ×10⁻⁵ ^4 ^-4 ⁴ ** / * · ( ) [ ] { } $ \\mathrm{ \\S \\N _ , : # %"
FORMULAS = "x x x y a k + - * / ^ ^ ** ( ) ( ) | , ; = > < sin exp exp( log( sqrt( abs( max( tanh("
FORMULAS += " erf( step( \\frac{ } { e ! x^2 x^64 9^9 U(r)= r d=x (x-1) (x+y)^9 __import__ ' \0"
STEPS = FORMULAS + " x_next= x_next h a( a(x) V'( D( D'( w w z xi w_next sigma beta h*a(x) y= ;"
FORMS = ["({}+{})", "({}-{})", "({})*({})", "({})/({})", "({})^({})", "({})^9", "({})^64"]
FORMS += [
    f"{name}({{}})"
    for name in ["exp", "log", "sin", "tan", "sqrt", "abs", "tanh", "erf", "cosh", "sign"]
]
FORMS += ["max({},{})", "({}>{})"]
LEAVES = {
    "formula": ["x", "x", "x", "2", "9", "64", "0.5", "1e-9", "1e30", "k"],
    "step": ["x", "h", "w", "a(x)", "a(x+w)", "9", "k"],
}
OPENINGS = {"formula": ["", "x^4+"], "step": ["x_next=", "x_next=x+h*a(x)+w+h*"]}
VALID = {
    "formula": ["x^4/4 + sin(1+5x)", "k*d^2; d = x - 1", "\\frac{x^2}{2} - 2 log(x)", "|x| + y^2"],
    "step": [
        "y = x + h*a(x) + w; x_next = x + h*(a(x) + a(y))/2 + w",
        "x_next = x + h*a(x_next) + w",
    ],
    "unit": ["20 fs", "nm,kJ/mol", "2.3e-5 cm^2/s", "300 K", f"{TOWER},kJ/mol", f"2 {TOWER}"],
    "header": ["# z (nm)  D (cm^2/s)", "r,V\nnm,kJ/mol", "#! FIELDS x f", f"x,V ({TOWER})"],
}


def expression(draw, leaves, depth=4):
    """A well-formed one, which gets past the parser to the algebra."""
    if depth == 0 or draw.random() < 0.15:
        return draw.choice(leaves)
    form = draw.choice(FORMS)
    return form.format(*(expression(draw, leaves, depth - 1) for _ in range(form.count("{}"))))


def text(draw, kind, words):
    """Random words, a valid text with some put in, or a few words repeated very often."""
    words, gap = f"{NUMBERS} {words}".split(), draw.choice(["", " ", " "])

    def some(most):
        return gap.join(draw.choices(words, k=draw.randint(1, most)))

    if kind in LEAVES and draw.random() < 0.5:
        return draw.choice(OPENINGS[kind]) + expression(draw, LEAVES[kind], draw.randint(1, 5))
    if (style := draw.random()) < 0.3:
        return some(12)
    valid = draw.choice(VALID[kind])
    cut = draw.randint(0, len(valid))
    if style < 0.7:
        return valid[:cut] + some(3) + valid[cut:]
    times = draw.choice([3, 11, 40, 5000])
    return valid[:cut] + (some(3) + gap) * times + valid[cut:] + draw.choice(["", ")" * times])


def unit(draw):
    settings = {"units": "nm,kJ/mol", "temperature": 300, "diffusion": (range(9), range(1, 10))}
    names = [name for name, setting in KineticsSpec.settings.items() if setting.dimension]
    settings[draw.choice([*names, "units", "temperature", "diffusion_units"])] = text(
        draw, "unit", UNITS
    )

    def read():
        with resolved(KineticsSpec.settings, settings):
            pass

    return settings, read


def header(draw):
    lines = [draw.choice(["", "# "]) + text(draw, "header", UNITS) for _ in range(2)]
    gap, width = draw.choice(", \t;"), draw.choice([2, 2, 3, 300])
    rows = [gap.join([str(n / 2)] + [str(n * n + 1)] * (width - 1)) for n in range(9)]
    content = "\n".join([*lines * draw.choice([1, 1, 45]), *rows]).encode()
    field, units = draw.choice(["potential", "diffusion"]), {"units": "nm,kJ/mol"}

    def read():
        table = parse_table("t", content, field)
        describe_potential(table, None, np.full(len(table.v), True), 1.0)
        with resolved(KineticsSpec.settings, {field: table} | units):
            pass

    return content, read


def formula(draw):
    typed = text(draw, "formula", FORMULAS)
    return typed, lambda: parameter_names(typed)


def step(draw):
    typed = text(draw, "step", STEPS)
    return typed, lambda: read_step(typed)


def link(draw):
    page = draw.choice(list(PAGES))
    kind = PAGES[page].state_type.settings_type
    kinds = dict.fromkeys(("potential", "observable", "diffusion"), ("formula", FORMULAS))
    kinds |= dict.fromkeys(("step", "define"), ("step", STEPS))
    fields = draw.choice([{}, {"units": "nm,kJ/mol", "temperature": "300"}])
    names = sorted(kind().link_fields())
    # Half the time, one of the fields that reach the algebra.
    names = draw.choice([names, [name for name in names if name in kinds] or names])
    for name in draw.choices(names, k=draw.randint(1, 2)):
        fields[name] = "mine:" * (name == "define") + text(draw, *kinds.get(name, ("unit", UNITS)))
    query = "&".join(f"{name}={quote(value)}" for name, value in fields.items())

    def read():
        for warning in settings_from(kind, query)[1]:
            check_message(warning)

    return (page, fields), read


READERS = [unit, header, formula, step, link]


class TooSlow(BaseException):
    pass


def check_message(message):
    assert len(message) < 700, f"a message of {len(message)} characters"
    assert "\n" not in message, "a message of several lines"


def fault_of(read):
    began = time.process_time()
    signal.setitimer(signal.ITIMER_PROF, SECONDS_TO_GIVE_UP)
    try:
        try:
            read()
        except (SpecError, FormulaError) as refusal:
            check_message(str(refusal))
    except (Exception, TooSlow) as error:
        return repr(error)[:200]
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    seconds = time.process_time() - began
    return f"{seconds:.1f} s" if seconds > SECONDS else None


def give_up(*_):
    raise TooSlow


def faults(seed, count):
    warnings.simplefilter("error", RuntimeWarning)
    signal.signal(signal.SIGPROF, give_up)
    # The first use of each library loads it, which is no fault of an input.
    for page in PAGES.values():
        query = "potential=x^4%2Bsin(x)&units=nm,kJ/mol&temperature=300&h=1fs&diffusion=2%2Bcos(x)"
        settings_from(page.state_type.settings_type, query)
    most = psutil.Process().memory_info().vms + MORE_BYTES
    resource.setrlimit(resource.RLIMIT_AS, (most, most))
    for number in range(count):
        reader = READERS[number % len(READERS)]
        given, read = reader(random.Random(f"{seed} {number}"))
        if fault := fault_of(read):
            yield f"{reader.__name__} {number}: {fault}: {str(given)[:300]!r}"


if __name__ == "__main__":
    for line in faults(int(sys.argv[1]), int(sys.argv[2])):
        print(line)
