"""Four stochastic simulations. Each gives a cost and then its constraints, met at 0 or less."""

import numpy as np
from scipy.special import gammainc, ndtr
from scipy.stats import qmc


class Servers:
    """The speeds of three queues that use the least energy, with a mean latency of at most 1.

    A run follows 400 jobs through each queue, from its steady state.
    """

    name, arrivals = "servers", np.array([1.0, 2.0, 4.0])
    bounds = tuple((1.15 * rate, 1.15 * rate + 4) for rate in arrivals)

    def mean(self, speeds):
        shares = self.arrivals / self.arrivals.sum()
        return shares @ speeds**2, shares @ (1 / (speeds - self.arrivals)) - 1

    def sample(self, speeds, rng):
        work = rng.exponential(size=(400, 3))
        service, gaps = work / speeds, rng.exponential(1 / self.arrivals, (400, 3))
        first = (rng.random(3) < self.arrivals / speeds) * rng.exponential(
            1 / (speeds - self.arrivals)
        )
        walk = np.vstack([np.zeros(3), np.cumsum(service - gaps, axis=0)[:-1]])
        waits = walk - np.minimum(np.minimum.accumulate(walk), -first)  # Lindley's recursion
        shares = self.arrivals / self.arrivals.sum()
        return shares @ (speeds**2 * work.mean(axis=0)), shares @ (waits + service).mean(axis=0) - 1


class Project:
    """The cheapest mean durations of five tasks in a bridge network, to finish by 5 on average.

    A run is 30 projects with exponential durations. Its cost has an overhead for the time taken.
    """

    name, bounds = "project", ((0.3, 3.0),) * 5
    many = -np.log(qmc.Sobol(5, seed=0).random(1 << 15))

    def _outcome(self, means, draws):
        a, b, c, d, e = (draws * means).T
        length = np.maximum(a + d, np.maximum(a + c, b) + e).mean()
        return np.array([1, 2, 0.5, 1.5, 3]) @ (1 / means) + 0.3 * length, length - 5

    def mean(self, means):
        return self._outcome(means, self.many)

    def sample(self, means, rng):
        return self._outcome(means, rng.exponential(size=(30, 5)))


class Stock:
    """The least cost of holding four products, with 95% of all demand met from stock.

    A run is 50 periods, each of which starts at the chosen levels and has gamma demand.
    """

    name, bounds = "stock", ((5.0, 60.0),) * 4
    scales, holding = np.array([4.0, 6, 8, 10]), np.array([3, 1, 2, 0.5])

    def _outcome(self, levels, sold):
        return self.holding @ (levels - sold), 0.95 - sold.sum() / (2 * self.scales.sum())

    def mean(self, levels):
        ratio = levels / self.scales
        sold = 2 * self.scales * gammainc(3, ratio) + levels * (1 - gammainc(2, ratio))
        return self._outcome(levels, sold)

    def sample(self, levels, rng):
        demand = rng.gamma(2, self.scales, (50, 4))
        return self._outcome(levels, np.minimum(demand, levels).mean(axis=0))


class Fund:
    """The holdings of three assets that return most, with a chance of at most 10% to lose over 5.

    A run is 100 years, so the constraint comes back as a count.
    """

    name, bounds = "fund", ((0.02, 1.0),) * 3
    returns = np.array([4.0, 7, 10])
    loadings = np.array([[8.0, 0, 0], [4, 14, 0], [5, 8, 22]])

    def mean(self, holdings):
        gain, spread = holdings @ self.returns, np.linalg.norm(holdings @ self.loadings)
        return -gain, ndtr((-5 - gain) / spread) - 0.1

    def sample(self, holdings, rng):
        gains = (self.returns + rng.standard_normal((100, 3)) @ self.loadings.T) @ holdings
        return -gains.mean(), np.mean(gains < -5) - 0.1


ALL = Servers(), Project(), Stock(), Fund()
