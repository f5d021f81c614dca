"""Finds a study's report, in the folder of its name. It is loaded on demand."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from weakerror.engine.running.work import Snapshot

    from ..components.report import Report


def report_of(snapshot: "Snapshot") -> "Report[Snapshot]":
    return import_module(f".{snapshot.spec.name}.report", __package__).REPORT
