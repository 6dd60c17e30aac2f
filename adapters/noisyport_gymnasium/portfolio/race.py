"""Shares a search's episodes among its members, as one solver of tagged points.

The search goes in rounds. After each, the members' policies play common episodes, and the best one
leads. The next round goes to the member that is heading highest: its return there, plus its recent
gain for each doubling of its episodes that the budget still allows. When even that member has
settled, a new one starts. A last heat picks the result from among the best policies seen.
"""

from __future__ import annotations

import dataclasses
import math

import numpy as np

import noisyport
from noisyport_gymnasium.points import Points
from noisyport_gymnasium.portfolio.heat import Entrant, Heat
from noisyport_gymnasium.portfolio.member import Generation, Member, Recipe
from noisyport_gymnasium.weights import Layout

# Episodes for each weight that a new member needs. With fewer, a smaller network did better.
TO_CLIMB, TO_SCOUT = 4, 12
LEAST = 100  # episodes for any new member but the first
OPENING = 0.08  # the first member's share of the budget, where a scout is to follow
TRIAL = 0.5  # a scout's share of what is left before it is judged: its gains come late
ROUND = 1 / 12  # of the budget
DOUBLINGS = 2  # at most; a gain says little about what lies further ahead
LAST_HEAT = 0.04  # of the budget
FIELD = 4  # members that stay in the race

# In the order that they start, again and again. The first two differ the most.
RECIPES = (
    Recipe(0, tolls=True),
    Recipe(-1, ", scouted", scouts=True),
    Recipe(2),
    Recipe(0, ", small steps", boldness=0.3),
    Recipe(1, ", scouted", scouts=True),
    Recipe(0, ", scouted", scouts=True),
)


@dataclasses.dataclass(frozen=True, kw_only=True)
class _Episodes(noisyport.Batch):
    """A batch that knows what it is for."""

    purpose: tuple[Member, Generation] | Heat


class Race:
    """A solver. With `start`, its members climb from that point and none scouts."""

    flexible = True

    def __init__(
        self, context: noisyport.Context, points: Points, start: np.ndarray | None = None
    ) -> None:
        self._context, self._points = context, points
        self._start, self._asked, self._told = start, 0, 0
        self._judging = False  # whether a heat is being played
        self._turn = 0  # in RECIPES
        self._names: list[str] = []
        self.history = noisyport.History()
        self._begin()

    def _begin(self) -> None:
        self._members: list[Member] = []
        self._finalists: list[Entrant] = []
        self._winner: Entrant | None = None  # of the last heat so far
        self._owed = 0  # the episodes that the running member has before it can be replaced
        self._running = self._enter(RECIPES[0])
        self._turn = 1
        self._lead(self._running)
        self._scout_due = self._start is None and self._affords(RECIPES[1])
        self._scout_due &= bool(self._layout(RECIPES[1]).hidden)
        self._round_ends = self._asked + max(OPENING * self._budget, 1.5 * LEAST)

    @property
    def _budget(self) -> int:
        return self._context.budget or 2 * max(self._asked, 1000)

    @property
    def _remaining(self) -> int:
        return max(self._budget - self._asked, 1)

    def ask(self) -> noisyport.Batch:
        if not self._judging and (heat := self._last_heat() or self._heat()):
            rows = [self._points.tagged(each.member.layout, each.weights) for each in heat.entrants]
            self._asked, self._judging = self._asked + len(rows) * heat.episodes, True
            return _Episodes(np.array(rows), heat.episodes, purpose=heat)
        member = self._running
        generation = member.ask(self._remaining, self._context.workers)
        points = self._points.tagged(member.layout, generation.weights)
        self._asked += len(points)
        return _Episodes(points, purpose=(member, generation))

    def tell(self, results: noisyport.Results) -> None:
        out = results.batch.purpose
        spent = len(results.count) * int(results.count.max(initial=1))
        self._told += spent
        account = "comparisons" if isinstance(out, Heat) else out[0].name
        self.history.spent[account] = self.history.spent.get(account, 0) + spent
        if isinstance(out, Heat):
            self._judging = False
            self._judge(out, results)
            return
        member, generation = out
        member.used += spent
        if len(results.mean) == len(generation.weights):  # unless the budget ended within it
            rows = zip(results.extras or [[]] * len(results.count), results.count, strict=True)
            reports = [extras[0] if extras and count else None for extras, count in rows]
            member.tell(generation, -results.mean, reports)

    def observe(self, results: noisyport.Results) -> None:
        spent = int(np.maximum(results.count, 1).sum())
        self._asked, self._told = self._asked + spent, self._told + spent

    def adopt(self, x: np.ndarray) -> None:
        self._start = x
        self._begin()

    def recommend(self) -> np.ndarray:
        weights = self._winner.weights if self._winner else self.leader.weights
        return self._points.tagged(self.leader.layout, weights)

    def _lead(self, member: Member) -> None:
        self.leader, leaders = member, self.history.leaders
        if not leaders or leaders[-1][1] != member.name:
            leaders.append((self._told, member.name))

    def _layout(self, recipe: Recipe) -> Layout:
        if self._start is not None:
            return self._points.split(self._start)[0]
        layouts = sorted(self._points.layouts, key=lambda layout: layout.hidden)
        return layouts[min(recipe.network, len(layouts) - 1)]

    def _affords(self, recipe: Recipe) -> bool:
        needed = self._layout(recipe).dimension * (TO_SCOUT if recipe.scouts else TO_CLIMB)
        return self._remaining >= max(needed, LEAST)

    def _enter(self, recipe: Recipe) -> Member:
        layout, rng = self._layout(recipe), self._context.rng
        if self._start is None:
            start = layout.start(rng)
        else:  # what doing nothing earns is then unknown
            start, recipe = self._points.split(self._start)[1], recipe._replace(tolls=False)
        name = f"{layout}{recipe.kind}"
        self._names.append(name)
        name += f"#{copies}" if (copies := self._names.count(name)) > 1 else ""
        member = Member(name, layout, recipe, start, self._remaining, rng)
        self._members.append(member)
        return member

    def _newcomer(self) -> bool:
        """Start the next member that the rest of the budget is enough for, if there is one."""
        for turn in range(self._turn, self._turn + len(RECIPES)):
            recipe = RECIPES[turn % len(RECIPES)]
            if self._affords(recipe) and not (recipe.scouts and self._start is not None):
                self._turn, self._running = turn + 1, self._enter(recipe)
                self._owed = int(self._remaining * (TRIAL if recipe.scouts else TRIAL / 2))
                return True
        return False

    def _heat(self) -> Heat | None:
        """The comparison that ends a round, if one has ended and there is a choice to make."""
        if self._asked < self._round_ends or self._finalists:
            return None
        self._round_ends = self._asked + max(ROUND * self._budget, LEAST / 2)
        if len(self._members) == 1:
            self._choose(self._running)
            return None
        if self._running.used < self._owed and self._budget < 10_000:
            return None
        members = sorted(self._members, key=lambda member: member is not self.leader)
        episodes = min(max(round(math.sqrt(self._budget) / 10), 2), 32)
        return Heat([Entrant(each, each.weights, each.used) for each in members], episodes)

    def _choose(self, favourite: Member) -> None:
        """Give the next round to `favourite`, unless a trial is unfinished or a newcomer is due."""
        if self._running.used < self._owed:
            return
        self._running, self._owed = favourite, 0
        # A new start is worth it only if it can run for longer than the member that it replaces.
        settled = favourite.settled() and 2 * LEAST <= favourite.used <= self._remaining / 1.5
        if self._scout_due or settled:
            self._scout_due = False
            self._newcomer()

    def _heading(self, entrant: Entrant) -> float:
        member = entrant.member
        doublings = min(math.log2(1 + self._remaining / max(member.used, 1)), DOUBLINGS)
        return entrant.mean + max(sum(member.gain()), 0) * doublings

    def _last_heat(self) -> Heat | None:
        """Near the end, the finalists play in up to three batches, and half stay after each."""
        share = LAST_HEAT * self._budget
        if self._remaining > share + 16 or self._budget < LEAST:  # the budget may have grown
            self._finalists, self._winner = [], None
            return None
        if not self._finalists:
            leader = self.leader
            others = [member for member in self._members if member is not leader]
            self._finalists = [
                Entrant(leader, leader.weights, leader.used),
                *(Entrant(each, each.weights, each.used) for each in others),
                *(Entrant(leader, weights, leader.used) for _, weights in leader.highlights),
            ]
        batches = max(math.ceil(math.log2(len(self._finalists))), 1)
        return Heat(self._finalists, max(self._remaining // (batches * len(self._finalists)), 1))

    def _judge(self, heat: Heat, results: noisyport.Results) -> None:
        entrants = heat.entrants
        if len(results.mean) < len(entrants) or entrants[0].member not in self._members:
            return
        ranked = heat.ranking(results)
        self._lead(ranked[0].member)
        seen = tuple(entrant.candidate() for entrant in entrants if entrant.count)
        self.history.comparisons.append(noisyport.Comparison(self._told, self.leader.name, seen))
        if entrants is self._finalists:
            self._winner, self._finalists = ranked[0], ranked[: max((len(ranked) + 1) // 2, 2)]
            return
        ranked.sort(key=lambda entrant: -self._heading(entrant))
        kept = {self.leader, self._running, *(entrant.member for entrant in ranked[: FIELD - 1])}
        self._members = [member for member in self._members if member in kept]
        self._choose(ranked[0].member)
