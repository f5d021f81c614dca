"""A flag takes what its setting declares."""

import pytest

from weakerror.app.cli.options import read_options
from weakerror.engine.studies.catalogue import STUDIES

LISTS = [
    (name, setting)
    for name, study in STUDIES.items()
    for setting in study.settings.values()
    if setting.kind.is_list
]


def test_every_list_takes_several_words():
    assert {"gammas", "h", "target", "tolerance"} <= {setting.name for _, setting in LISTS}
    for study, setting in LISTS:
        value = read_options([study, setting.flags[0], "-1", "2", "--json"])[setting.name]
        assert value == (["-1,2"] if setting.repeatable else "-1,2")


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("advise --scheme lm lattice", {"scheme": "lm", "force": "lattice"}),
        ("advise --scheme euler lm", {"scheme": "euler,lm"}),
        ("advise --x0 1 -2 model.py --h 0.1", {"x0": "1,-2", "force": "model.py"}),
        ("advise --vectorized model.py", {"vectorized": True, "force": "model.py"}),
        ("scheme --h 0.1 x_next=x+h*a(x)+w", {"h": "0.1", "step": "x_next=x+h*a(x)+w"}),
        ("scheme --kT 2 lm", {"kT": "2", "step": "lm"}),
        ("scheme lm --scheme euler heun", {"scheme": "euler,heun", "step": "lm"}),
        ("scheme --scheme euler heun", {"scheme": "euler,heun"}),
        ("transient --potential -x^2 --periodic", {"potential": "-x^2", "periodic": True}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_list_leaves_the_positional_setting_alone(line, expected):
    options = read_options(line.split())
    assert {name: options[name] for name in expected} == expected
