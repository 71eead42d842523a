"""Traces a portfolio's efficient frontier with re-solves, each starting from the last."""

import numpy as np

import conewire

assets = 50
random = np.random.default_rng(0)
factors = random.normal(scale=0.05, size=(assets, 5))
covariance = factors @ factors.T + np.diag(random.uniform(0.01, 0.04, assets))
returns = random.uniform(0.02, 0.12, assets)

long_only = conewire.Problem(
    covariance, np.zeros(assets), -np.eye(assets), np.zeros(assets), np.ones((1, assets)), [1.0]
)
with conewire.Client() as client, client.resolver(long_only) as resolver:
    for appetite in np.linspace(0, 0.2, 6):
        result = resolver.solve(q=-appetite * returns)
        risk = np.sqrt(result.x @ covariance @ result.x)
        print(f"{result.status}: return {returns @ result.x:.2%}, risk {risk:.2%}")
