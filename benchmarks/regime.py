"""The base case's certainty equivalent, against the paper's scheme (4.1) at 100,000 paths: python benchmarks/regime.py

The paper gives neither its time step nor its polynomials. Several are tried, and each target is held against the one
that does best by it. Errors are measured from a separate finite-difference solution for V = exp(alpha Y).
"""

import numpy as np
from harness import Scoreboard, measure
from scipy.integrate import solve_ivp
from scipy.linalg import expm

MU, SIGMA = np.array([0.04, 0.01]), np.array([0.1, 0.2])
MU_G, SIGMA_G = np.array([0.03, 0.0]), np.array([0.02, 0.06])
ANNUITY, GENERATOR = np.array([20.0, 22.0]), np.array([[-1.0, 1.0], [2.0, -2.0]])
SALARY, GAMMA, RHO, ALPHA, LIMIT = 10.0, 0.1, 0.5, 0.1, 60.0
PATHS, SEEDS = 100_000, 8


def paper_scheme(steps, degree, seed):
    random, h = np.random.default_rng(seed), 1 / steps
    to_recession = expm(GENERATOR * h)[:, 1]
    regime, salary, history = np.zeros(PATHS, dtype=np.intp), np.full(PATHS, SALARY), []
    for _ in range(steps):
        first, second = np.sqrt(h) * random.standard_normal((2, PATHS))
        history.append((regime, salary, first))
        shock = RHO * first + np.sqrt(1 - RHO**2) * second
        salary = salary * np.exp(((MU_G - SIGMA_G**2 / 2) * h).take(regime) + SIGMA_G.take(regime) * shock)
        regime = (random.random(PATHS) < to_recession.take(regime)).astype(np.intp)
    value = np.exp(ALPHA * ANNUITY.take(regime) * salary)
    idle = np.log(value.mean())
    for step, (regime, salary, first) in reversed(list(enumerate(history))):
        for j in range(2 if step else 1):
            rows = np.flatnonzero(regime == j)
            g, later = salary.take(rows), value.take(rows)
            basis = np.polynomial.polynomial.polyvander(g / SALARY - 1, degree if step else 0)
            project = np.linalg.inv(basis.T @ basis)
            p1 = basis @ (project @ (basis.T @ (later * first.take(rows) / h)))
            pi = np.clip((MU[j] + SIGMA[j] * p1 / later) / (ALPHA * SIGMA[j] ** 2), 0, LIMIT)
            driver = ALPHA * (later * (pi * (ALPHA * SIGMA[j] ** 2 / 2 * pi - MU[j]) - GAMMA * g) - pi * SIGMA[j] * p1)
            value[rows] = basis @ (project @ (basis.T @ (later + h * driver)))
    return (idle - np.log(value[0])) / ALPHA if value[0] > 0 else np.nan


def finite_differences(cells):
    """Second-order differences in the log salary, integrated in time to a tight tolerance."""
    x, dx = np.linspace(-0.8, 0.8, cells + 1, retstep=True)
    g, mu, sigma, mu_g, sigma_g = SALARY * np.exp(x), *(column[:, None] for column in (MU, SIGMA, MU_G, SIGMA_G))

    def change(_, flat):
        v = flat.reshape(2, 2, -1)
        padded = np.pad(v, ((0, 0), (0, 0), (1, 1)), mode="reflect")
        slope, bend = (padded[..., 2:] - padded[..., :-2]) / (2 * dx), np.diff(padded, 2) / dx**2
        rate = (mu_g - sigma_g**2 / 2) * slope + sigma_g**2 / 2 * bend + GENERATOR @ v
        p1 = RHO * sigma_g * slope[0]
        pi = np.clip((mu + sigma * p1 / v[0]) / (ALPHA * sigma**2), 0, LIMIT)
        rate[0] += ALPHA * (v[0] * (ALPHA * (pi * sigma) ** 2 / 2 - pi * mu - GAMMA * g) - pi * sigma * p1)
        return rate.ravel()

    final = np.tile(np.exp(ALPHA * ANNUITY[:, None] * g), (2, 1, 1)).ravel()
    today = solve_ivp(change, (0, 1), final, t_eval=[1], rtol=1e-10).y.reshape(2, 2, -1)[:, 0, cells // 2]
    return np.log(today[1] / today[0]) / ALPHA


def paper(steps, degree):
    return lambda: paper_scheme(steps, degree, 0)


def ours(settings):
    import pensionopt as po

    parameters = {
        "switching_rates": GENERATOR,
        "drift": MU,
        "volatility": SIGMA,
        "salary_drift": MU_G,
        "salary_volatility": SIGMA_G,
        "annuity_factor": ANNUITY,
        "initial_salary": SALARY,
        "contribution_rate": GAMMA,
        "correlation": RHO,
        "risk_aversion": ALPHA,
        "max_investment": LIMIT,
    }
    return lambda: po.RegimeSwitching(horizon=1, salary_cap=30, **parameters, **settings).solve().objective


if __name__ == "__main__":
    board = Scoreboard("Regime switching: the base case's certainty equivalent")
    plain = np.array([finite_differences(cells) for cells in (400, 800, 1600)])
    earlier, truth = plain[1:] + np.diff(plain) / 3
    print(f"Converged value {truth:.7f}; the last refinement moved it by {abs(truth - earlier):.0e}.\n")
    seconds, errors = [], []
    for steps, degree in ((25, 2), (25, 3), (50, 3), (50, 5), (100, 5)):
        values = np.array([paper_scheme(steps, degree, seed) for seed in range(SEEDS)])
        errors.append(np.sqrt(np.nanmean((values - truth) ** 2)))
        note = f"error {errors[-1]:.2g} (root mean square of {SEEDS} seeds; {np.isnan(values).sum()} gave V < 0)"
        timed = measure(paper, steps, degree, repeats=3)
        seconds.append(board.show(f"Scheme (4.1), {steps} steps, degree {degree}", timed, note).seconds)
    for name, settings, held in (
        ("grid", {"method": "grid", "paths": 0}, True),
        ("regression", {"method": "regression", "paths": 0}, False),
        ("both, and the simulation (the default)", {}, False),
    ):
        timed = measure(ours, settings, repeats=15)
        board.show(
            f"pensionopt, {name}",
            timed,
            f"error {abs(timed.value - truth):.2g}; {min(seconds) / timed.seconds:.2g} times as fast",
        )
        if held:
            board.target("speed over the fastest setting", min(seconds) / timed.seconds, at_least=10)
            board.target("accuracy over the best setting", min(errors) / abs(timed.value - truth), at_least=10)
    board.finish()
