"""A run's numbers so far, in parts that a batch run can each repeat exactly.

An interactive run both solves and samples, and gives each curve its own amount of sampling, so no
one spec describes it. Each study lists its parts in the function `tables` of its own `parts.py`.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields, replace
from importlib import import_module
from typing import TYPE_CHECKING, TypeVar

from ..results.result import Entry, table_of
from ..running.work import Snapshot
from ..specs.spec import BaseSpec, Spec
from ..specs.study import CurveKey, Fields

if TYPE_CHECKING:
    import pandas

S = TypeVar("S", bound=Spec)
T = TypeVar("T")


@dataclass(frozen=True)
class Part:
    """Some rows of a table, and the spec of the batch run whose result has those rows."""

    spec: BaseSpec
    # "exact", or how the rows were sampled.
    method: str
    rows: Callable[[], "pandas.DataFrame"]


# A study's tables, by title.
Tables = dict[str, list[Part]]


def tables_of(snapshot: Snapshot) -> Tables:
    """The tables of any study's snapshot. No row is worked out until it is asked for."""
    return import_module("..parts", type(snapshot.spec).__module__).tables(snapshot)


def joined(parts: Sequence[Part]) -> "pandas.DataFrame":
    """The rows of all the parts, with a first column that names each one's method."""
    import pandas

    if not parts:
        return pandas.DataFrame(columns=["method", "scheme", "h"])
    frames = [part.rows() for part in parts]
    table = pandas.concat(frames, keys=[part.method for part in parts], names=["method"])
    return table.reset_index(level=0)


def repeating_specs(
    snapshot: Snapshot, adjust: Callable[[BaseSpec], BaseSpec]
) -> tuple[list[BaseSpec], list[BaseSpec]]:
    """The fewest batch runs that give the snapshot's exact numbers, and its sampled ones.

    Each spec goes through `adjust`. With no numbers yet, the snapshot's own spec stands for them.
    """
    parts = [part for table in tables_of(snapshot).values() for part in table]
    exact = [adjust(part.spec) for part in parts if part.method == "exact"]
    sampled = [adjust(part.spec) for part in parts if part.method != "exact"]
    if not parts:
        return [], [adjust(snapshot.spec)]
    return list(dict.fromkeys(exact)), _merged(_merged(sampled, "scheme"), "h")


def _merged(specs: Iterable[BaseSpec], name: str) -> list[BaseSpec]:
    """Merge specs that differ only in the field `name`, by joining their lists in that field."""
    groups: dict[object, list[BaseSpec]] = {}
    for spec in specs:
        others = (getattr(spec, each.name) for each in fields(spec) if each.name != name)
        groups.setdefault((spec.name, *others), []).append(spec)
    merged = []
    for group in groups.values():
        items = dict.fromkeys(item for spec in group for item in getattr(spec, name))
        changes: Fields = {name: tuple(items)}
        merged.append(replace(group[0], **changes))
    return merged


def exact_part(spec: Spec, entry: Callable[[T], Entry], solved: Iterable[T]) -> list[Part]:
    """One part for all that has been solved, or none if nothing has."""
    if not (items := list(solved)):
        return []
    exact = replace(spec, method="exact", scheme=tuple(filter(spec.has_exact_law, spec.scheme)))
    return [Part(exact, "exact", lambda: table_of(map(entry, items)))]


def sampled_part(spec: Spec, entry: Callable[[T], Entry], sampled: T) -> Part:
    """The part for one curve or point, which is all that `spec` samples."""
    return Part(spec, spec.method, lambda: table_of([entry(sampled)]))


def one_curve(spec: S, key: CurveKey) -> S:
    """The spec of one scheme at one step size. A curve's samples do not depend on the others."""
    return replace(spec, scheme=key[:1], h=key[1:])


def planned_spec(snapshot: Snapshot, extension: int) -> BaseSpec:
    """The run's spec, with all the sampling that it is on its way to.

    `extension` is the factor by which its first plan has been extended.
    """
    spec, reached = snapshot.spec, snapshot.spec_so_far()
    planned = getattr(spec, spec.amount)
    done = getattr(reached, spec.amount)
    # An amount of zero leaves the plan to the run, which will choose the same one again.
    if done <= planned or (not planned and extension == 1):
        return spec
    return replace(spec, **{spec.amount: max(done, extension * planned)})
