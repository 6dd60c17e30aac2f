"""The commands `policy` and `play`. They must load where Gymnasium is not installed."""

from __future__ import annotations

import argparse
import functools
import json
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import noisyport
from noisyport._solver_flags import add_solvers, read_solvers

if TYPE_CHECKING:
    from noisyport_gymnasium.result import PolicyResult
    from noisyport_gymnasium.source import Source

START_EPISODES = 10  # at most, on top of the budget: they only have to show the size of the gain


@noisyport.hookimpl
def noisyport_commands(subparsers: argparse._SubParsersAction[Any]) -> None:
    _add_policy(subparsers)
    _add_play(subparsers)


def _add_policy(subparsers: argparse._SubParsersAction[Any]) -> None:
    parser = subparsers.add_parser(
        "policy",
        help="search for a policy on a Gymnasium environment",
        description="Search for a neural policy, and print its mean return in fresh episodes.",
        epilog="Example: noisyport policy CartPole-v1 --save cartpole.npz --animation cartpole.gif",
    )
    add = parser.add_argument
    env = add("env", help="a Gymnasium id such as CartPole-v1, or module:id for a module's own")
    add(
        "--hidden",
        type=_sizes,
        default="auto",
        metavar="N[,N...]",
        help="neurons in each hidden layer, or 0 for a linear policy (default: several race)",
    )
    add("--budget", type=_number, default=2000, metavar="N", help="episodes (default: 2000)")
    add("--final", type=int, metavar="N", help="how many of them measure the policy found")
    add("--seed", type=int, help="makes the run repeatable")
    add("--save", metavar="FILE.npz", help="save the policy")
    add("--start", metavar="FILE.npz", help="improve a saved policy, and print the gain over it")
    add(
        "--target",
        type=_target,
        nargs="?",
        const="threshold",
        metavar="RETURN",
        help="stop once this mean return is confirmed; alone, the environment's reward_threshold",
    )
    _add_shared(parser)
    add_solvers(parser, env)
    add("--method", choices=["inopa", "nopa"], default="inopa", help="default: inopa")
    add("--sharing", action=argparse.BooleanOptionalAction, help="solvers adopt the winner's point")
    add("--workers", type=int, metavar="N", help="processes that run episodes")
    add("--journal", metavar="FILE", help="record every episode; the same command resumes")
    add("--timeout", type=float, metavar="SECONDS", help="a longer episode counts as failed")
    add("--on-error", choices=["raise", "skip"], default="raise", help="default: raise")
    add(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show a progress bar (default: on a terminal)",
    )
    parser.set_defaults(run=_search)


def _add_play(subparsers: argparse._SubParsersAction[Any]) -> None:
    parser = subparsers.add_parser(
        "play",
        help="score a saved policy, and film it",
        description="Print a saved policy's mean return in fresh episodes, with its interval.",
        epilog="Example: noisyport play cartpole.npz --animation cartpole.gif",
    )
    add = parser.add_argument
    add("file", help="a policy that `noisyport policy --save` or Policy.save wrote")
    add("--env", metavar="ID", help="a Gymnasium id or module:id (default: the policy's own)")
    add("--episodes", type=int, default=100, metavar="N", help="default: 100")
    add("--seed", type=int, default=0, help="chooses the episodes (default: 0)")
    _add_shared(parser)
    parser.set_defaults(run=_play)


def _add_shared(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--animation", metavar="FILE.gif", help="save an animation of one episode")
    add("--json", action="store_true", help="print the result as one JSON object")
    add("--max-steps", type=int, metavar="N", help="an episode's time limit")
    add(
        "--env-kwarg",
        type=_option,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="an option for the environment; may be repeated",
    )


def _target(text: str) -> float | str:
    try:
        return text if text == "threshold" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"give a mean return, not {text!r}. With no value, put --target after the environment"
        ) from None


def _number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"give a number of episodes, not {text!r}") from None
    return int(value) if value.is_integer() else value


def _sizes(text: str) -> list[int] | str:
    try:
        return text if text == "auto" else [int(size) for size in text.replace(",", " ").split()]
    except ValueError:
        raise argparse.ArgumentTypeError(f"give sizes such as 4, 8,8 or 0, not {text!r}") from None


def _option(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals or not name.isidentifier():
        raise argparse.ArgumentTypeError(f"write NAME=VALUE, not {text!r}")
    try:
        return name, json.loads(
            {"True": "true", "False": "false", "None": "null"}.get(value, value)
        )
    except ValueError:
        return name, value


def _look_here_for(env: str | None) -> None:
    """As with `python -m`, a module that the user names may be in the working directory."""
    if env and ":" in env and os.getcwd() not in sys.path:
        sys.path.insert(0, os.getcwd())


def _require_distinct(names: str, *paths: str | None) -> None:
    given = [Path(path).expanduser().resolve() for path in paths if path]
    if len(set(given)) < len(given):
        raise ValueError(f"{names} must name different files.")


def _require_filming(path: str | None, source: Source) -> None:
    """Refuse now what would otherwise fail after all the episodes."""
    from noisyport_gymnasium import animation

    if path is not None:
        os.environ.setdefault("SDL_VIDEODRIVER", "dummy")  # pygame then looks for no display
        animation.require_gif(path)
        with animation.studio(source):
            pass


def _threshold(source: Source) -> float:
    if source.spec is None or source.spec.reward_threshold is None:
        raise ValueError("This environment has no reward_threshold. Give --target a mean return.")
    return source.spec.reward_threshold


def _remarks(arguments: argparse.Namespace) -> Callable[[str], None]:
    """Prints beside the result. JSON has the standard output to itself."""
    return functools.partial(print, file=sys.stderr if arguments.json else sys.stdout)


def _search(arguments: argparse.Namespace) -> int:
    from noisyport_gymnasium import Policy, animate, files, search_policy
    from noisyport_gymnasium.result import as_json
    from noisyport_gymnasium.source import Source

    arguments.solvers = read_solvers(arguments)
    _look_here_for(arguments.env)
    save, film = arguments.save, arguments.animation
    setting = {"env_kwargs": dict(arguments.env_kwarg), "max_steps": arguments.max_steps}
    source = Source(arguments.env, *setting.values())
    _require_distinct("--save, --animation and --journal", save, film, arguments.journal)
    _require_distinct(
        "--start, --animation and --journal", arguments.start, film, arguments.journal
    )
    if save is not None:
        files.require_writable(save)
    _require_filming(film, source)
    target = _threshold(source) if arguments.target == "threshold" else arguments.target
    names = "budget final seed solvers method sharing workers journal timeout on_error progress"
    options = {k: v for k, v in vars(arguments).items() if k in names.split() and v is not None}
    if arguments.start is not None:
        options["x0"] = Policy.load(arguments.start)
    found = search_policy(arguments.env, arguments.hidden, target=target, **setting, **options)
    network = {"hidden": found.policy.hidden, "solver": found.solver}
    print(json.dumps(as_json(found) | network) if arguments.json else found, flush=True)
    say = _remarks(arguments)
    interrupted = found.stopped == "interrupted"
    if interrupted and save and Path(save).expanduser().exists():
        say(f"Kept {save} as it was, since the search did not finish.")
        return 130
    if save is not None:
        found.policy.save(save)
    if not interrupted:
        if not (arguments.json or found.gain):
            _print_start(arguments, found, setting)
        if target is not None and found.stopped != "target":
            say(f"The target of {target:g} was not confirmed within the budget.")
    if save is None:
        say("To keep the policy, add --save FILE.npz. `noisyport play FILE.npz` then scores it.")
    else:
        say(f"Saved the policy to {save}")
    if interrupted:
        return 130
    if film is not None:
        animate(found.policy, arguments.env, film, **setting)
        say(f"Saved the animation to {film}")
    return 0


def _print_start(arguments: argparse.Namespace, found: PolicyResult, setting: Any) -> None:
    """Every network starts as the same policy, which a search that is all final estimate scores."""
    from noisyport_gymnasium import search_policy
    from noisyport_gymnasium.result import mean_return, table

    count = min(max(found.samples, 2), START_EPISODES)
    options = {"scaling": found.policy.scaling, "timeout": arguments.timeout, "progress": False}
    options |= {"workers": arguments.workers, "on_error": "skip", "seed": 0}
    try:
        start = search_policy(arguments.env, 0, budget=count, final=count, **options, **setting)
    except noisyport.OptimizationError:
        print(table({"start": "every episode failed"}))
    else:
        print(table({"start": mean_return(start)}))


def _play(arguments: argparse.Namespace) -> int:
    from noisyport_gymnasium import Policy, animate
    from noisyport_gymnasium.result import as_json, caveat, mean_return, table
    from noisyport_gymnasium.scoring import score, setting_for
    from noisyport_gymnasium.source import Source

    if arguments.episodes < 1:
        raise ValueError(f"--episodes must be at least 1, not {arguments.episodes}.")
    _look_here_for(arguments.env)
    policy, film = Policy.load(arguments.file), arguments.animation
    setting = setting_for(policy, arguments.env, dict(arguments.env_kwarg), arguments.max_steps)
    source = Source(*setting.values())
    _require_distinct("The policy and --animation", arguments.file, film)
    _require_filming(film, source)
    result = score(policy, source, arguments.episodes, arguments.seed)
    rows = {"policy": repr(policy)}
    rows |= {"options": repr(setting["env_kwargs"])} if setting["env_kwargs"] else {}
    rows |= {"return": mean_return(result)}
    rows |= {"caution": result.caution} if result.caution else {}
    network = {"hidden": policy.hidden}
    print(json.dumps(as_json(result) | network) if arguments.json else table(rows | caveat(result)))
    if result.stopped == "interrupted":
        return 130
    if film is not None:
        animate(policy, path=film, seed=arguments.seed, **setting)
        _remarks(arguments)(f"Saved the animation to {film}")
    return 0
