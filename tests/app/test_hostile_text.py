"""No text from a visitor can hang the server or fill its memory."""

import subprocess
import sys
from pathlib import Path

import pytest

from weakerror import SpecError
from weakerror.app.components.state.links import settings_from
from weakerror.app.studies.pages import PAGES
from weakerror.engine.studies.catalogue import STUDIES

TOWER = "square cubic m cubed^4"


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_every_input_is_read_or_refused_in_one_line_within_its_caps():
    line = [sys.executable, "-m", "tests.fuzz", "0", "300"]
    done = subprocess.run(line, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr


def test_pints_parser_is_given_no_users_text(monkeypatch):
    pint = pytest.importorskip("pint")
    usual, parsed = {"units": "nm,kJ/mol", "temperature": "26.85 °C"}, []
    STUDIES["kinetics"].read(usual)
    parse = pint.UnitRegistry.parse_units_as_container

    def recording(registry, text, *more, **named):
        parsed.append(text)
        return parse(registry, text, *more, **named)

    monkeypatch.setattr(pint.UnitRegistry, "parse_units_as_container", recording)
    for field, text in (("units", f"{TOWER},kJ/mol"), ("h", f"2 {TOWER}")):
        with pytest.raises(SpecError, match="no known unit"):
            STUDIES["kinetics"].read(usual | {field: text})
    link = "temperature=300&units=square%20cubic%20m%20cubed^4,kJ/mol"
    assert "no known unit" in settings_from(PAGES["kinetics"].state_type.settings_type, link)[1][0]
    assert set(parsed) == {"K", "boltzmann_constant", "avogadro_constant"}
