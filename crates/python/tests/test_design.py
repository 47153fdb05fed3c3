import os
from pathlib import Path

import blackbox_control as bc
import control
import numpy as np
import pytest
from scipy import signal

PUBLISHED = os.environ.get("PUBLISHED_PLANTS")
FILES = sorted(Path(PUBLISHED).glob("*.json")) if PUBLISHED else []


@pytest.mark.filterwarnings("ignore::blackbox_control.Note")
@pytest.mark.parametrize("name", [*bc.catalogue(), *FILES], ids=lambda name: Path(name).stem)
def test_stabilize_is_dlqr_with_the_other_sign(name):
    plant = bc.system(name)
    gain, cost_to_go, _ = control.dlqr(plant.A, plant.B, plant.Q, plant.R)
    found = bc.stabilize(plant)
    assert np.linalg.norm(found.gain + gain) <= 1e-5 * np.linalg.norm(gain) + 1e-12
    assert found.objective == pytest.approx(np.trace(cost_to_go), rel=1e-6)


@pytest.mark.parametrize("make", [control.ss, signal.StateSpace])
def test_a_continuous_model_is_held_or_refused(make):
    parts = [[0, 1], [9.81, -0.1]], [[0], [1]], np.eye(2), np.zeros((2, 1))
    held = make(*signal.cont2discrete(tuple(map(np.array, parts)), 0.05)[:4], dt=0.05)
    assert np.allclose(bc.stabilize(make(*parts), dt=0.05).gain, bc.stabilize(held).gain)
    with pytest.raises(ValueError, match="continuous"):
        bc.stabilize(make(*parts))


def test_no_result_has_a_class_of_its_own():
    with pytest.raises(bc.NoResultError, match="not stabilisable"):
        bc.stabilize(2, 0)


def test_a_log_is_certified_or_the_cause_is_given():
    rng, states = np.random.default_rng(0), [1.0]
    controls = rng.normal(size=20)
    for u in controls:
        states.append(1.1 * states[-1] + u + rng.uniform(-0.1, 0.1))
    found = bc.certify(states, controls, noise_bound=0.1)
    assert abs(1.1 + found.gain.item()) <= 1 - found.certificate.gamma
    with pytest.raises(bc.NoResultError, match="contradict"):
        bc.certify(states, controls, noise_bound=0.01)


def test_without_noise_the_best_policy_is_lqr():
    best = bc.best_policy((2, 1), np.zeros(200))
    assert best.cost == pytest.approx(2 + np.sqrt(5))
