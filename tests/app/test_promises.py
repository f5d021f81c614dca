"""Random visits to every page, which must keep the dashboard's five promises at each step.

The visitor finds the widgets on the page and the settings in the study's declarations, so a new
page or setting is covered unasked. PROMISES_VISITS makes it longer, and PROMISES_SEED varies it.
"""

import base64
import contextlib
import io
import json
import os
import random
import re
import shlex
import traceback
import warnings
from dataclasses import replace

import hypothesis
import numpy as np
import pandas
import panel as pn
import pytest
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)

from tests.app.pages import settle
from weakerror.app.cli.main import main
from weakerror.app.components.exports import csv_of
from weakerror.app.components.state.links import fields_in, query_from
from weakerror.app.server import uploads
from weakerror.app.server.arrival import arrival_at
from weakerror.app.studies.pages import PAGES
from weakerror.engine import SpecError
from weakerror.engine.model import physical
from weakerror.engine.results.result import table_of
from weakerror.engine.running.work import Phase
from weakerror.engine.storage.spec_files import command_text, python_text
from weakerror.engine.studies.catalogue import STUDIES
from weakerror.engine.studies.parts import joined, repeating_specs, tables_of

VISITS, SEED = (int(os.environ.get(f"PROMISES_{name}", 0)) for name in ("VISITS", "SEED"))
# They only make the studies small. A page that is not here is visited at its defaults.
SMALL = {
    "transient": "scheme=euler,lm&horizon=1&multiples=2",
    "stationary": "scheme=euler,lm&h=0.3&size=2&bins=10&observable=cos(x)",
    "plane": "scheme=lm&horizon=0.05&bins=4",
    "particles": "scheme=lm&particles=8&box=3&beta=4&equilibration=2&horizon=40&size=2&bins=10",
    "inertia": "scheme=OBABO&h=1&size=1&bins=10",
    "kinetics": "scheme=euler&h=0.02&size=2&paths=1e4",
    "scheme": "scheme=euler&step=lm&horizon=1&h=0.16,0.32",
    "advise": "scheme=euler,lm&horizon=3&replicas=4",
}
WATER = {"potential": "2 x^2", "units": "nm,kJ/mol", "temperature": "300", "diffusion": "1.2"}
# For each dimension: a unit, and how many of it make one of WATER's.
UNITS = {
    physical.TIME: ("fs", 1e3),
    physical.LENGTH: ("Å", 10),
    physical.ENERGY: ("J/mol", 1e3),
    physical.INVERSE_ENERGY: ("mol/J", 1e-3),
    physical.RATE: ("1/ns", 1e3),
    physical.MASS: ("kg/mol", 1e-3),
    physical.DIFFUSIVITY: ("Å^2/ps", 100),
}
ACTIONS = [
    *("give_a_setting", "give_a_setting", "choose", "move_a_slider", "empty_a_field", "reload"),
    *("upload_or_drag", "type_nonsense", "repeat_it", "a_classmate_resets", "save_and_open"),
]
NONSENSE = "<b>(("
ROWS = "x (nm), V (kJ/mol)\n" + "".join(f"{k / 5}, {k * k / 20}\n" for k in range(-25, 26))
# A page samples these as it sees fit: the time of a winding run, and the paths at h/2.
UNREPEATED = "effective_diffusion", "velocity", "c0_sampled"
# A command's verdicts on its own run, which is only a part of the page's.
VERDICTS = "best", "mixed"


def upload(name, text):
    return {"name": name, "size": len(text), "content": base64.b64encode(text.encode())}


def texts_for(setting, spec):
    """Some ways to give a setting, from its declaration and its present value."""
    if setting.kind.names:
        return [name.title() for name in setting.kind.names]
    value = spec.to_fields().get(setting.name, getattr(spec, setting.name, None))
    value = value[0] if isinstance(value, list) and value else value
    value = min(spec.h, default=0.02) if setting.name == "dt" else value
    if isinstance(value, int) and not isinstance(value, bool):
        return [str(value + 1), f"{value + 2}e0"]
    if not (isinstance(value, float) or setting.kind.metavar == "X" or setting.dimension):
        return {"observable": ["sin(x)", "x"], "units": ["nm,kJ/mol"]}.get(setting.name, ["0.5"])
    number = float(f"{0.8 * value:.3g}") if isinstance(value, float) and value else 0.5
    texts = [f"{number:g}", f"{2 * number:g}/2"]
    if setting.dimension in UNITS and getattr(spec, "units", None):
        unit, factor = UNITS[setting.dimension]
        texts.insert(0, f"{number * factor:g} {unit}")
    return texts


def read_by_the_command(spec, setting, text):
    """The spec that the command line gives for this one with a setting changed, or None."""
    fields = spec.to_settings() | {"method": spec.to_fields().get("method")}
    if setting.name in ("sigma", "beta") or "beta" in setting.stands_for:
        fields |= dict.fromkeys(("sigma", "beta", "temperature"))
    fields |= dict.fromkeys(setting.stands_for) | {setting.name: text}
    with contextlib.suppress(SpecError):
        return STUDIES[spec.name].read(fields)


def is_taken(ours, theirs, setting):
    name = {"dt": "h", "beta": "sigma", "kT": "sigma"}.get(setting.name, setting.name)
    mine, expected = (spec.to_fields().get(name) for spec in (ours, theirs))
    # After a single h, a page has its own list.
    return mine[0] == expected[0] if name == "h" else mine == expected


def widgets_of(page):
    for toggle in page.view.select(pn.widgets.Toggle):
        if toggle.label == "More settings":
            toggle.value = True
    return [each for each in page.view.select(pn.widgets.Widget) if each.visible]


def choices_on(page):
    """The menus, chips and switches, with the values that each offers."""
    for widget in widgets_of(page):
        if isinstance(widget, pn.widgets.CheckButtonGroup):
            yield widget, [[name] for name in widget.values[:4]] + [widget.values[:2]]
        elif isinstance(widget, pn.widgets.Select | pn.widgets.RadioButtonGroup):
            yield widget, widget.values
        elif isinstance(widget, pn.widgets.IntSlider):
            yield widget, list(range(len(page.state.drawn.spec.h)))
        elif isinstance(widget, pn.widgets.Toggle) and "ettings" not in widget.label:
            yield widget, [not widget.value]


def sliders_on(page):
    return [each for each in widgets_of(page) if isinstance(each, pn.widgets.FloatSlider)]


def slide(slider, share):
    value = slider.start + slider.step * round(share * (slider.end - slider.start) / slider.step)
    with pn.viewable.param.edit_constant(slider):
        slider.value_throttled = value


def assert_same_numbers(shown, computed, exact):
    keys = [n for n in ("scheme", "h", "time", "gamma", "observable", "r") if n in computed]
    keys = [name for name in keys if name in shown]
    both = shown.merge(computed, on=keys, suffixes=("", " again"))
    assert len(both) or not len(shown)
    if "mixed again" in both:
        # A command refuses to average over a time that is too short to forget the start.
        both = both[both["mixed again"] | ~both["mixed"]]
    numbers = shown.select_dtypes("number").columns.intersection(computed.columns).difference(keys)
    for name in (n for n in numbers if not n.endswith(("accuracy", "noise"))):
        if exact or not name.startswith(UNREPEATED):
            ours, theirs = (both[each].to_numpy(float) for each in (name, f"{name} again"))
            # A page may solve on a coarser grid than a command does.
            slack = {"rel": 1e-3, "abs": 1e-6} if exact else {"rel": 1e-5, "abs": 1e-7}
            assert ours == pytest.approx(theirs, nan_ok=True, **slack), name


class Visit(RuleBasedStateMachine):
    def __init__(self, name, pool):
        super().__init__()
        self.name, self.pool, self.opened = name, pool, []

    def teardown(self):
        for page in self.opened:
            page.state.close()

    def open(self, address, warned=False):
        arrival = arrival_at(f"page={self.name}&{address}")
        self.opened.append(page := PAGES[arrival.page](self.pool, arrival.opening))
        assert arrival.page == self.name
        assert warned or page.state.link_warnings == []
        return page

    def go_to(self, page):
        self.page, self.state = page, page.state
        page.complete()

    def drawn(self, state=None):
        state = state or self.state
        settle(state, lambda now: now.failure or now.drawable, connected=False)
        return state

    def sampled(self, steps=0):
        """Sample until there are more than so many steps, and then stop."""
        self.state.start()
        settle(self.state, lambda now: now.phase is not Phase.SOLVING)
        settle(self.state, lambda now: not now.phase.busy or self.has_rows(now, steps))
        self.state.pause()
        self.state.catch_up()
        assert self.state.snapshot.failure is None
        return self.state.snapshot

    @staticmethod
    def has_rows(snapshot, steps):
        parts = (part for table in tables_of(snapshot).values() for part in table)
        return snapshot.steps_done > steps and any(part.method != "exact" for part in parts)

    @property
    def spec(self):
        return self.state.snapshot.spec

    def mend(self):
        """Reload, if a refusal stands."""
        if self.state.error:
            self.go_to(self.open(self.state.address))

    @initialize(seed=st.integers(0, 10**6))
    def arrive(self, seed):
        # What a page offers depends on its state, so the choices come from a seeded generator.
        self.chance, self.deck = random.Random(f"{self.name} {SEED} {seed}"), []
        fields = fields_in(SMALL.get(self.name, ""))
        settings = PAGES[self.name].state_type.settings_type()
        if self.chance.random() < 0.5 and getattr(settings, "axes", 0) == 1:
            fields |= {n: text for n, text in WATER.items() if n in settings.study.settings}
        self.go_to(self.open(query_from(fields)))

    @rule()
    def act(self):
        """Every action comes once before any is repeated, so a short visit takes them all."""
        self.deck = self.deck or self.chance.sample(ACTIONS, len(ACTIONS))
        hypothesis.note(f"{self.deck[-1]} at {self.state.address}")
        try:
            getattr(self, self.deck.pop())()
        except Exception:
            # Sampling stops at another place when hypothesis replays it, so it may not fail again.
            traceback.print_exc()
            raise

    @invariant()
    def speaks_of_labels(self):
        # A link's warning may begin with the name that the link gave.
        code = r".{0,60}(?:\s--(?!show)[a-z]|this option|_units(?!:))"
        commands = self.page.keep.view.select()
        panes = [each for each in self.page.view.select(pn.pane.HTML) if each not in commands]
        assert [text for pane in panes for text in re.findall(code, pane.object)] == []

    def give_a_setting(self):
        """Promise 1: a field or a link takes what the command line takes."""
        self.mend()
        settings, before = self.state.settings, self.spec
        typed = self.chance.random() < 0.5
        names = set(settings.param) if typed else settings.link_fields()
        names -= {"potential", "scheme", "periodic", "step", "force", "method", "tolerance"}
        declared = [each for name, each in settings.study.settings.items() if name in names]
        setting = self.chance.choice(declared)
        text = self.chance.choice(texts_for(setting, before))
        if typed:
            setattr(settings, setting.name, text.lower() if setting.kind.names else text)
            refusal = self.state.error
        else:
            replaced = {"auto", *setting.stands_for}
            if {"sigma", "beta"} & {setting.name, *setting.stands_for}:
                replaced |= {"sigma", "beta", "temperature"}
            fields = fields_in(self.state.query) | dict.fromkeys(replaced, "")
            self.go_to(self.open(query_from(fields | {setting.name: text}), warned=True))
            refusal = self.state.link_warnings
        hidden = typed and setting.name in ("sigma", "beta") and "temperature=" in self.state.query
        # The command would need the table's file, or the friction that D was worked out from.
        derived = before.to_fields().get("diffusion") and getattr(settings, "gamma", "")
        if hidden or derived or "table=" in self.state.query:
            return
        if expected := read_by_the_command(before, setting, text):
            # A page's longer list of step sizes may not fit where the one h does.
            assert not refusal or "h = " in str(refusal), refusal
            assert refusal or is_taken(self.spec, expected, setting)

    def choose(self):
        widget, values = self.chance.choice(list(choices_on(self.page)))
        widget.value = self.chance.choice(values)

    def move_a_slider(self):
        if sliders := sliders_on(self.page):
            slide(self.chance.choice(sliders), self.chance.uniform(0.3, 0.7))

    def empty_a_field(self):
        names = [
            n for n in ("h", "start", "domain", "observable") if n in self.state.settings.param
        ]
        setattr(self.state.settings, self.chance.choice(names), "")

    def upload_or_drag(self):
        """Promise 4, for a change to several settings at once."""
        self.mend()
        state, kind = self.drawn(), self.chance.choice(["table", "bad table", "D", "bad D", "drag"])
        before = state.settings.contents(), state.address, self.spec
        if kind == "drag" and hasattr(state, "reshape"):
            place = float(np.mean(self.spec.domain))
            state.reshape({"grip": id(before), "x": place, "lift": 0.1, "done": True})
        elif kind != "drag":
            rows = ROWS if kind.endswith("table") else "-9 1\n-3 1.1\n0 1.2\n3 1.3\n6 1\n9 1.4\n"
            file = upload("rows.dat", NONSENSE if kind.startswith("bad") else rows)
            uploads.receive_table(state, file, "diffusion" if kind.endswith("D") else "potential")
        if state.error:
            assert (state.settings.contents(), state.address, self.spec) == before
        elif before[2].name == "stationary" and self.name != "plane":
            assert self.spec.observable == before[2].observable

    def type_nonsense(self):
        """Promise 4: the refused text alters nothing, and holds back no other change."""
        self.mend()
        state, fields = self.state, self.state.settings.contents()
        names = [n for n in state.settings.link_fields() if isinstance(fields.get(n), str)]
        name = self.chance.choice(sorted({*names} - {"bins", "replicas"}))
        before = state.address, self.spec
        setattr(state.settings, name, NONSENSE)
        if not state.error:
            # It has no use with the other settings, as σ has none beside a temperature.
            assert self.spec == before[1]
            return setattr(state.settings, name, fields[name])
        assert (state.address, self.spec) == before
        assert state.settings.contents() == fields | {name: NONSENSE}
        count = "replicas" if "replicas" in fields else "bins"
        setattr(state.settings, count, str(getattr(self.spec, count) + 1))
        assert getattr(self.spec, count) == getattr(before[1], count) + 1
        assert state.error

    def reload(self):
        """Promise 2: the address gives the same page, which answers a slider in the same way."""
        self.drawn()
        again = self.open(self.state.address)
        again.complete()
        other = self.drawn(again.state)
        assert other.snapshot.spec == self.spec
        assert fields_in(other.query) == fields_in(self.state.query)
        for name in other.views().values():
            assert getattr(other, name) == getattr(self.state, name), name
        if not self.state.error and (count := len(sliders_on(again))):
            which = self.chance.randrange(count)
            for page in (self.page, again):
                slide(sliders_on(page)[which], 0.4)
            assert other.snapshot.spec == self.spec

    def repeat_it(self):
        """Promise 3: a part of a CSV has the numbers that its command and its Python give."""
        self.sampled()
        state = self.state
        tables = [parts for parts in state.tables.values() if parts]
        if not tables or "table=" in state.query:
            return
        part = self.chance.choice(self.chance.choice(tables))
        exact, sampled = repeating_specs(state.drawn, state.as_viewed)
        own = state.as_viewed(part.spec)
        spec = next(
            each
            for each in (exact if part.method == "exact" else sampled)
            if {*own.scheme} <= {*each.scheme} and {*own.h} <= {*each.h} and each.name == own.name
            if replace(each, scheme=own.scheme, h=own.h) == own
        )
        content = io.BytesIO(csv_of(joined([part]), state.drawn.spec))
        shown = pandas.read_csv(content)
        if units := getattr(spec, "units", None):
            assert {f"h ({units.time})", f"time ({units.time})"} & {*shown}
        shown = shown.rename(columns=lambda name: name.partition(" (")[0])

        with warnings.catch_warnings(action="ignore"):
            exec(python_text([spec]), scope := {})
        (result,) = scope["results"]
        computed = result.to_dataframe().drop(columns="units", errors="ignore")
        if others := getattr(result, "by_gamma", ()):
            computed = pandas.concat([computed, table_of(others)])
        if "h" in shown and "r" not in shown:
            missing = computed.columns.difference(shown.columns)
            assert [name for name in missing if not name.startswith(UNREPEATED + VERDICTS)] == []
            assert_same_numbers(shown, computed, part.method == "exact")
        with contextlib.redirect_stdout(printed := io.StringIO()):
            assert main([*shlex.split(command_text(spec))[1:], "--json"]) == 0
        assert json.loads(printed.getvalue())["spec"] == json.loads(json.dumps(result.spec))

    def a_classmate_resets(self):
        """Promise 5: after a reset, each of the two finds their own samples on reloading."""
        before = self.sampled()
        classmate = self.open(self.state.address).state
        classmate.reset()
        assert self.open(self.state.address).state.snapshot.steps_done >= before.steps_done
        theirs = self.drawn(self.open(classmate.address).state).snapshot
        # The box's equilibration is shared, and counts from when sampling starts.
        assert theirs.steps_done == 0

    def save_and_open(self):
        """Promise 5: a run file keeps its samples and plan, and a reload keeps what is added."""
        before = self.sampled()
        self.state.run_file().write(file := io.BytesIO())
        self.go_to(self.open(f"run={uploads.store('a.run', file.getvalue())}"))
        settle(self.state, lambda now: not now.phase.busy)
        opened = self.state.snapshot
        assert opened.steps_done > 0 or not before.steps_done
        assert opened.spec.horizon >= before.spec.horizon
        assert opened.phase is not Phase.FINISHED or before.phase is Phase.FINISHED
        more = self.sampled(opened.steps_done)
        assert self.open(self.state.address).state.snapshot.steps_done >= more.steps_done


@pytest.mark.slow
@pytest.mark.parametrize("name", PAGES)
def test_random_visits_keep_the_promises(pool, name):
    machine = hypothesis.seed(SEED)(lambda: Visit(name, pool))
    options = hypothesis.settings(
        max_examples=VISITS or 1,
        stateful_step_count=1 + len(ACTIONS) * (3 if VISITS else 1),
        phases=[hypothesis.Phase.generate],
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    run_state_machine_as_test(machine, settings=options)
