"""Times the peers on the plants of a request file, and prints the results as JSON.

The GPC loop is compiled whole, in float64, with the powers of the closed loop worked out
beforehand. It has a fixed step and neither a projection nor a guard, all of which favour it.
It is timed alone and as a batch of runs under vmap, and the faster of the two counts.
"""

import json
import sys
import time
from collections.abc import Callable
from typing import Any

import control
import jax
import jax.numpy as jnp
import numpy as np
import scipy

jax.config.update("jax_enable_x64", True)

BATCH = 64

Carry = tuple[jax.Array, jax.Array, jax.Array]


def fastest(job: Callable[[], object]) -> float:
    """The least time of the runs that fit in two seconds, after one that compiles."""
    job()
    times: list[float] = []
    while len(times) < 3 or sum(times) < 2:
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def time_gpc(case: dict[str, Any]) -> dict[str, float]:
    """Algorithm 4 on the true model, with memory and roll-out H, under the sinusoid from x = 0."""
    a, b, gain = (np.array(case[name]) for name in ("a", "b", "gain"))
    (n, m), memory, rounds = b.shape, case["memory"], case["rounds"]
    powers = [np.linalg.matrix_power(a + b @ gain, j) for j in range(memory + 1)]
    by_noise, by_action = np.hstack(powers), np.hstack([power @ b for power in powers])
    ages = np.arange(memory + 2)[:, None] + np.arange(memory)

    def surrogate(policy: jax.Array, past: jax.Array) -> tuple[jax.Array, jax.Array]:
        actions = past[ages].reshape(memory + 2, -1) @ policy.T
        y = by_noise @ past[: memory + 1].ravel() + by_action @ actions[1:].ravel()
        v = gain @ y + actions[0]
        return y @ y + v @ v, actions[0]

    def play(carry: Carry, t: jax.Array) -> tuple[Carry, jax.Array]:
        x, policy, past = carry
        gradient, action = jax.grad(surrogate, has_aux=True)(policy, past)
        u = gain @ x + action
        drift = a @ x + b @ u
        following = drift + jnp.sin(case["frequency"] * t) / np.sqrt(n)
        past = jnp.concatenate([(following - drift)[None], past[:-1]])
        return (following, policy - case["step"] * gradient, past), x @ x + u @ u

    def total_cost(first: jax.Array, length: int) -> jax.Array:
        start = (first, jnp.zeros((m, n * memory)), jnp.zeros((2 * memory + 1, n)))
        return jax.lax.scan(play, start, jnp.arange(1.0, length + 1.0))[1].sum()

    short = max(rounds // BATCH, 200)
    one = jax.jit(lambda first: total_cost(first, rounds))
    many = jax.jit(jax.vmap(lambda first: total_cost(first, short)))
    firsts = np.random.default_rng(0).normal(size=(BATCH, n))
    alone = fastest(lambda: float(one(jnp.zeros(n)))) / rounds
    batched = fastest(lambda: many(firsts).block_until_ready()) / (BATCH * short)
    cost = float(one(jnp.zeros(n)))
    return {"seconds": min(alone, batched), "alone": alone, "batched": batched, "cost": cost}


def time_lqr(case: dict[str, Any]) -> dict[str, float]:
    """python-control's dlqr on SciPy, with Q = R = I."""
    a, b = np.array(case["a"]), np.array(case["b"])

    def run() -> float:
        weights = np.eye(b.shape[0]), np.eye(b.shape[1])
        return float(np.trace(control.dlqr(a, b, *weights, method="scipy")[1]))

    return {"seconds": fastest(run), "cost": run()}


def main() -> None:
    with open(sys.argv[1], encoding="utf-8") as file:
        request = json.load(file)
    versions = [f"{module.__name__} {module.__version__}" for module in (jax, control, scipy)]
    results = {
        "versions": ", ".join(versions),
        "gpc": [time_gpc(case) for case in request["gpc"]],
        "lqr": [time_lqr(case) for case in request["lqr"]],
    }
    print(json.dumps(results))


if __name__ == "__main__":
    main()
