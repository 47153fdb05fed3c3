"""The controllers that your own loop steps."""

import os
from pathlib import Path
from typing import Any, Literal

from numpy.typing import ArrayLike

from . import _core
from ._arrays import (
    MAX_DIMENSION,
    Array,
    matrix,
    optional_whole,
    real,
    spread,
    vector,
    weight,
    whole,
)
from ._callables import Cost, cost_of
from ._design import Certificate, certified
from ._errors import tell
from ._systems import Plant, System, of_matrices, plant_or_pair, system

_DEFAULTS: dict[str, Any] = dict.fromkeys(["max_control", "clip", "target"]) | {"history": 1}


class _Stepped:
    """A native controller, which pickles in mid-run for the release that pickled it."""

    _native: _core.Controller
    states: int
    inputs: int

    def _adopt(self, native: _core.Controller) -> None:
        self._native = native
        self.states, self.inputs = native.sizes()

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_native": (_core.VERSION, self._native.to_bytes())}

    def __setstate__(self, state: dict[str, Any]) -> None:
        version, data = state["_native"]
        if version != _core.VERSION:
            raise ValueError(f"it was pickled by release {version}, and this is {_core.VERSION}")
        self.__dict__.update(state, _native=_core.Controller.from_bytes(data))

    def __repr__(self) -> str:
        sizes = f"states={self.states}, inputs={self.inputs}"
        progress = f"rounds={self.rounds}, certified={self.certificate is not None}"
        return f"{type(self).__name__}({sizes}, {progress})"

    @property
    def rounds(self) -> int:
        """The rounds that it has played."""
        return self._native.rounds

    @property
    def phase(self) -> str:
        """What it was doing in the latest round."""
        return self._native.phase()

    @property
    def gain(self) -> Array | None:
        """The certified gain, for u = Kx. `None` while there is no certificate."""
        found = self._native.proved()
        return None if found is None else found[0]

    @property
    def certificate(self) -> Certificate | None:
        """The certificate of `gain`."""
        found = self._native.proved()
        return None if found is None else Certificate(found[1], found[2])

    @property
    def model(self) -> System | None:
        """The system as it is now believed to be. `None` before there is a fit."""
        fit, found = self._native.fit(), self._native.proved()
        if fit is not None:
            return None if fit[1] is None else of_matrices(*fit[1])
        return None if found is None else certified(found).model


def _ranges(clip: ArrayLike, inputs: int) -> list[tuple[float, float]]:
    """A tuple is (low, high), as in `numpy.clip`. A matrix has one such pair to a row."""
    if isinstance(clip, tuple) and len(clip) == 2:
        low, high = (spread(end, "an end of clip", inputs) for end in clip)
    elif real(clip, "clip").ndim == 1:
        low, high = (spread(end, "an end of clip", inputs) for end in vector(clip, "clip", 2))
    else:
        low, high = matrix(clip, "clip", inputs, 2).T
    return list(zip(low.tolist(), high.tolist(), strict=True))


class Controller(_Stepped):
    """Controls a plant that it knows nothing about. Call `act` once a round.

    `startup="frugal"` controls from the first round at a low total cost, and needs only the sizes.
    It takes `clip=(low, high)` for the actuators, a `target` state, the diagonals of Q and R as
    `state_weights` and `input_weights`, and a `history` if x is only a measurement or the controls
    act late. One number stands for all. With a `noise_bound` it also looks for a certificate.

    `startup="certified"` probes until a gain is certified. It needs `noise_bound` and `horizon`,
    and raises `NoResultError` rather than pass `max_control`.

    `cost` is a name or a convex function of (x, u), as for `run`. By default it is the quadratic.
    """

    def __init__(
        self,
        states: int,
        inputs: int,
        *,
        startup: Literal["frugal", "certified"] = "frugal",
        noise_bound: float | None = None,
        clip: ArrayLike | None = None,
        target: ArrayLike | None = None,
        state_weights: ArrayLike | None = None,
        input_weights: ArrayLike | None = None,
        history: int = 1,
        horizon: int | None = None,
        max_control: float | None = None,
        learner: str = "gpc",
        cost: Cost | None = None,
        seed: int = 0,
    ) -> None:
        n, m = whole(states, "states", 1, MAX_DIMENSION), whole(inputs, "inputs", 1, MAX_DIMENSION)
        options = {
            "noise_bound": noise_bound,
            "horizon": optional_whole(horizon, "horizon") or 0,
            "learner": learner,
            "seed": whole(seed, "seed"),
            "max_control": max_control,
            "clip": None if clip is None else _ranges(clip, m),
            "target": None if target is None else spread(target, "target", n),
            "history": whole(history, "history"),
            "memory": None,
        }
        q, r = weight(state_weights, "state_weights", n), weight(input_weights, "input_weights", m)
        if startup == "frugal":
            if max_control is not None:
                raise ValueError('max_control needs startup="certified"; frugal takes clip')
            tell(["horizon is not used: the frugal controller needs none"] * (horizon is not None))
            self._adopt(_core.Controller.frugal(q, r, options))
        elif startup == "certified":
            if clip is not None or target is not None or history != 1:
                raise ValueError('clip, target and history need startup="frugal"')
            if noise_bound is None or horizon is None:
                raise ValueError('startup="certified" needs noise_bound and horizon')
            self._adopt(_core.Controller.certified(q, r, options))
            cost = "quadratic" if cost is None else cost
        else:
            raise ValueError(f'startup is {startup!r}, but must be "frugal" or "certified"')
        self._cost = None if cost is None else cost_of(cost)

    def act(
        self,
        x: ArrayLike | None,
        *,
        target: ArrayLike | None = None,
        applied: ArrayLike | None = None,
    ) -> Array:
        """The control for this state or measurement, which is `None` if the sample was lost.

        `target` holds from this round on. `applied` is the control that really acted in the last
        round, if it was not the one given. What a person should know comes as a `Note` warning.
        """
        state = None if x is None else vector(x, "x", self.states)
        if applied is not None:
            self._native.set_applied(vector(applied, "applied", self.inputs))
        if target is not None:
            self._native.set_target(spread(target, "target", self.states))
        control, notes = self._native.act(state)
        if self._cost is not None:
            self._native.observe(self._cost)
        if notes:
            tell(notes)
        return control

    def reset(self) -> None:
        """Says that the next state does not follow from the last. What was learnt is kept."""
        self._native.reset()

    @property
    def feedback(self) -> Array | None:
        """The gain in use, for u = Kx. The frugal controller's is **not certified**."""
        fit = self._native.fit()
        return self.gain if fit is None else fit[0]

    @property
    def state_bound(self) -> float | None:
        """The frugal controller's proved bound on ‖x‖ in every later round, if it has one."""
        fit = self._native.fit()
        return None if fit is None else fit[2]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a frugal controller, in one step, as `control --save` does."""
        self._native.save(os.fspath(path))

    @classmethod
    def resume(cls, path: str | os.PathLike[str], *, cost: Cost | None = None) -> "Controller":
        """The controller that `save` or `control --save` wrote, in this or an earlier release."""
        controller = cls.__new__(cls)
        controller._adopt(_core.Controller.resume(Path(path).read_text(encoding="utf-8")))
        controller._cost = None if cost is None else cost_of(cost)
        return controller


class Learner(_Stepped):
    """The paper's phase 3 on a known model: `Learner(A, B)` or `Learner(plant)`.

    Each round, call `act` and then `observe`. `method` is "gpc" or "drc-ons". It learns on top of
    `gain`, for u = Kx, which is by default the LQR gain of Q and R.
    """

    def __init__(
        self,
        A: Plant | ArrayLike,
        B: ArrayLike | None = None,
        method: str = "gpc",
        *,
        Q: ArrayLike | None = None,
        R: ArrayLike | None = None,
        dt: float | None = None,
        gain: ArrayLike | None = None,
        memory: int | None = None,
        noise_bound: float = 1.0,
        horizon: int = 100_000,
    ) -> None:
        plant = system(plant_or_pair(A, B), Q=Q, R=R, dt=dt)
        states, inputs = plant.B.shape
        options = _DEFAULTS | {
            "noise_bound": noise_bound,
            "horizon": whole(horizon, "horizon"),
            "learner": method,
            "seed": 0,
            "memory": optional_whole(memory, "memory"),
        }
        base = None if gain is None else matrix(gain, "gain", inputs, states)
        self._adopt(_core.Controller.learner(plant, base, options))

    def act(self, x: ArrayLike) -> Array:
        """The control for this state."""
        return self._native.act(vector(x, "x", self.states))[0]

    def observe(self, cost: Cost = "quadratic") -> None:
        """Learns from the round's cost: a name or a convex function of (x, u), as for `run`."""
        if self.rounds == 0:
            raise ValueError("observe comes after act")
        self._native.observe(cost_of(cost))

    @property
    def parameters(self) -> Array | None:
        """The policy's blocks M⁰ … M^{H−1}, side by side."""
        return self._native.parameters()
