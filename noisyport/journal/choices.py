"""What the journal of a `select` says, with each candidate's label in place of the candidate."""

from __future__ import annotations

import dataclasses

import numpy as np

from noisyport._engine.choice.engine import ranking_of
from noisyport._engine.choice.standings import Standings
from noisyport.journal.contents import Contents
from noisyport.journal.file import JournalError
from noisyport.ranking import Ranking


def read_ranking(contents: Contents) -> Ranking:
    problem, order = contents.header["problem"], np.argsort(contents.table["trial"], kind="stable")
    labels, sign = problem["candidates"], -1.0 if problem["maximize"] else 1.0
    table, owners = contents.table[order], contents.x[order, 0]
    if not (isinstance(labels, list) and labels and np.isin(owners, range(len(labels))).all()):
        raise JournalError("The journal's list of candidates does not match its evaluations.")
    told = np.nan_to_num(sign * table["value"], nan=np.inf)
    values: list[dict[int, float]] = [{} for _ in labels]
    places: dict[int, int] = {}  # of the seeds, in the order in which they were first used
    for owner, seed, value in zip(owners.astype(int), table["seed"].tolist(), told, strict=True):
        own = values[owner]
        own[places.setdefault(seed, len(places)) if problem["paired"] else len(own)] = value
    columns = [[own.get(i, np.nan) for i in range(max(own, default=-1) + 1)] for own in values]
    standings = Standings([np.array(each) for each in columns], problem["paired"])
    ranking = ranking_of(standings, labels, sign, contents.last_error)
    budget = [contents.header["run"], *(e for _, e in contents.of_type("budget"))][-1]["budget"]
    done = len(table) >= (budget or 0)
    return ranking if done else dataclasses.replace(ranking, stopped="unfinished")
