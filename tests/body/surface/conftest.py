import pytest

from fastray.body.design import _task
from fastray.body.solving import _methods


@pytest.fixture
def both(monkeypatch):
    """What a call gives by surface integrals alone, and by elements."""

    def by_each(call):
        with monkeypatch.context() as patch:
            only_surfaces(patch)
            first = call()
        return first, call()

    return by_each


@pytest.fixture
def surfaces(monkeypatch):
    only_surfaces(monkeypatch)


def only_surfaces(patch):
    def no_room(*_):
        raise MemoryError

    for module in (_methods, _task):
        patch.setattr(module, "takes_surface", lambda *_, **__: True)
    patch.setattr(_methods, "check_size", no_room)
