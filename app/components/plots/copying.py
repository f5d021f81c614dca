"""Copies a Bokeh model, with all that it refers to."""

from collections.abc import Callable
from typing import Any

from bokeh.model import Model


def copier(original: Model) -> Callable[[], Any]:
    """Return a function that makes deep copies of a model. Its references must have no cycle."""
    settings = {
        model: model.properties_with_values(include_defaults=False)
        for model in original.references()
    }

    def copy(value: Any, made: dict[Model, Model]) -> Any:
        if isinstance(value, list):
            return [copy(item, made) for item in value]
        if isinstance(value, dict):
            return {key: copy(item, made) for key, item in value.items()}
        if not isinstance(value, Model):
            return value
        if value not in made:
            # A figure's own constructor would add axes and tools.
            made[value] = twin = Model.__new__(type(value))
            Model.__init__(twin, **copy(settings[value], made))
        return made[value]

    return lambda: copy(original, {})
