"""Choose a shop's stock levels by simulation, on a Dask cluster. Needs the `dask` extra.

For a cluster that is already running, replace the `with` line by `with Client(address) as client`.
"""

import numpy as np
from dask.distributed import Client, LocalCluster

import noisyport


def daily_cost(levels, seed):
    """Once stock falls below `reorder`, an order brings it up by `quantity` for the next day."""
    stock, cost = levels["reorder"] + levels["quantity"], 0.0
    demands = np.random.default_rng(seed).exponential(10, 365)
    for demand in demands:
        stock -= demand
        cost += 0.1 * max(stock, 0) + 3 * max(-stock, 0)
        if stock < levels["reorder"]:
            stock, cost = levels["reorder"] + levels["quantity"], cost + 20
    return cost / len(demands)


if __name__ == "__main__":  # a local cluster's workers import this file
    space = {"reorder": noisyport.Float(0, 100), "quantity": noisyport.Float(1, 200)}
    local = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **local) as cluster, Client(cluster) as client:
        result = noisyport.minimize(
            daily_cost, space=space, budget=60, paired=True, executor=client, seed=0
        )
    print(result)
