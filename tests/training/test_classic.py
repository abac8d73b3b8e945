"""Fitting the constants of the classic methods."""

import math
import re
from importlib import import_module

import pytest

from rtpitch.methods.ddf.constants import FITTED, Weights
from rtpitch.methods.mbsc import constants as mbsc
from tests.training.data import make_data
from training.classic.search import search

pytest.importorskip("swift_f0", reason="needs the train extra")

from training.classic.__main__ import main
from training.classic.trial import RECIPES, Trial
from training.material.corpus import load_corpus


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    make_data(folder := tmp_path_factory.mktemp("data"))
    return folder


def test_the_search_finds_numbers_at_any_depth_and_leaves_the_rest():
    start = FITTED._replace(alone=Weights(-2.0, 0.0, 3.0, -7.1))
    found = search(lambda c: 10 * (abs(math.log(c.alone.voice / -5)) + abs(math.log(c.move_cap / 4))), start)
    assert (found.alone.voice, found.move_cap) == pytest.approx((-5, 4), rel=0.03)
    assert found._replace(alone=found.alone._replace(voice=-2.0), move_cap=start.move_cap) == start


@pytest.mark.parametrize(
    ("method", "deaf"),
    [
        ("wu", {"no_pitch_score": 1e3}),
        ("jin", {"bar": 10.0}),
        ("mbsc", {"voice": -1e3}),
        ("ddf", {"first_voice": 1e5}),
        ("htc", {"switch_cost": 1e5}),
    ],
)
def test_a_trial_runs_the_method_with_the_constants_given(data, method, deaf):
    assert method in RECIPES
    trial = Trial(method, load_corpus(data, False, data / "material"), scenes=2, seed=0)
    shipped = import_module(f"rtpitch.methods.{method}.constants").FITTED
    assert trial.error(shipped) + 10 < trial.error(shipped._replace(**deaf))


def test_the_command_mends_spoilt_constants(data, monkeypatch, capsys):
    monkeypatch.setattr(mbsc, "FITTED", mbsc.FITTED._replace(voice=-10.0))
    main(["mbsc", str(data), "--material", str(data / "material"), "--scenes", "1", "--rounds", "1"])
    printed = capsys.readouterr().out
    before, after = re.search(r"fitted on: ([\d.]+)% -> ([\d.]+)%", printed).groups()
    assert float(after) < float(before) / 2
    assert "Constants(voice=" in printed
