"""A page's numbers as CSV, with the settings that they belong to."""

import csv
import re

import pandas

from weakerror.engine.results.columns import column_units, headings
from weakerror.engine.specs.spec import BaseSpec, Spec

from .dynamics import dynamics_of

# A spreadsheet that splits on semicolons or tabs ignores quotes that open in mid-cell.
_FORMULA_START = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[=+@＝＋－＠-])""")


def csv_of(table: pandas.DataFrame, spec: BaseSpec) -> bytes:
    """The table as CSV, with a byte-order mark so that Excel reads its Greek letters."""
    # A spreadsheet would evaluate -x^2 or 1/2, so typed text follows a name, as in "V = ".
    settings = {"potential": f"V = {spec.subject}"}
    if steps := [f"{own.name}: {own.typed.text}" for own in spec.own_schemes if own.typed]:
        settings["define"] = ", ".join(steps)
    if values := spec.param if isinstance(spec, Spec) else spec.scheme_values.items():
        settings["param"] = "; ".join(f"{name} = {value!r}" for name, value in values)
    if "observable" not in table and {"c0", "observable_error"}.intersection(table):
        settings["observable"] = f"φ = {getattr(spec, 'observable', '')}"
    noise = {"sigma": spec.sigma}
    if isinstance(spec, Spec) and (phrases := dynamics_of(spec)):
        settings["dynamics"] = ", ".join(phrases)
        noise = {"beta": spec.beta} if spec.units or spec.diffusion else noise
    whole = table.convert_dtypes().assign(**settings, **noise, seed=spec.seed)
    for name in whole.select_dtypes(exclude=["number", "boolean"]):
        whole[name] = whole[name].replace(_FORMULA_START, r"\1'", regex=True)
    if units := getattr(spec, "units", None):
        whole = whole.rename(columns=headings(column_units(whole.columns, units)))
    text = whole.to_csv(index=False, lineterminator="\r\n", quoting=csv.QUOTE_NONNUMERIC)
    return text.encode("utf-8-sig")
