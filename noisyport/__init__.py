"""Optimise functions whose value is noisy, with a portfolio of solvers."""

from noisyport import testing
from noisyport._explain import explain
from noisyport._pareto.portfolio import ParetoPortfolio
from noisyport._pareto.run import pareto
from noisyport._select import select
from noisyport._version import __version__ as __version__
from noisyport.allocation import ocba
from noisyport.contract import Batch, Context, Results, Solver
from noisyport.errors import OptimizationError, PluginWarning, SolverWarning
from noisyport.front import Front, FrontPoint
from noisyport.history import Candidate, Comparison, History, Snapshot
from noisyport.insight import Insight
from noisyport.journal import JournalError, JournalWarning, read_journal
from noisyport.looping import own_loop
from noisyport.parameters import Categorical, Float, Int
from noisyport.plugins import hookimpl, list_solvers, solver
from noisyport.portfolio import Portfolio
from noisyport.progress import Progress
from noisyport.ranking import Ranking
from noisyport.result import ConstraintEstimate, Gain, Result
from noisyport.run import maximize, minimize
from noisyport.schedule import Schedule
from noisyport.trial import Measurement, Outcome, Trial, Trials

__all__ = [
    "Batch",
    "Candidate",
    "Categorical",
    "Comparison",
    "ConstraintEstimate",
    "Context",
    "Float",
    "Front",
    "FrontPoint",
    "Gain",
    "History",
    "Insight",
    "Int",
    "JournalError",
    "JournalWarning",
    "Measurement",
    "OptimizationError",
    "Outcome",
    "ParetoPortfolio",
    "PluginWarning",
    "Portfolio",
    "Progress",
    "Ranking",
    "Result",
    "Results",
    "Schedule",
    "Snapshot",
    "Solver",
    "SolverWarning",
    "Trial",
    "Trials",
    "explain",
    "hookimpl",
    "list_solvers",
    "maximize",
    "minimize",
    "ocba",
    "own_loop",
    "pareto",
    "read_journal",
    "select",
    "solver",
    "testing",
]
