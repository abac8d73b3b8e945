"""Programs written against the last release keep working: things may be added, but not changed."""

from pathlib import Path

from tests.surface import REQUIRED, facts, parameters

RELEASED = set(Path(__file__).with_name("surface.txt").read_text().splitlines())


def breaks(released, present):
    """What has gone, and what a released function, command or route now requires besides."""
    owners = {fact.partition(": ")[0] for fact in released}
    demands = {fact for fact in present - released if fact.endswith(REQUIRED)}
    # What was required may become optional.
    named = {fact.rpartition(" = ")[0] or fact.removesuffix(" is optional") for fact in present}
    gone = {fact for fact in released - present if fact.removesuffix(f" {REQUIRED}") not in named}
    return sorted(gone | {fact for fact in demands if fact.partition(": ")[0] in owners})


def test_the_released_surface_is_whole():
    assert breaks(RELEASED, facts()) == []


def test_additions_pass_and_changes_do_not():
    def changed_to(function):
        return breaks(set(parameters("f", lambda a, b=1: None)), set(parameters("f", function)))

    assert not changed_to(lambda a, b=1, c=2, *, d=None: None)
    assert not changed_to(lambda a=0, b=1: None)
    assert changed_to(lambda a, b=2: None) == ["f: b = 1"]
    assert changed_to(lambda a, c=0, b=1: None) == ["f: argument 1 is b"]
    assert changed_to(lambda a, b=1, *, c: None) == ["f: c is required"]
