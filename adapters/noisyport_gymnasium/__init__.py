"""Direct policy search on Gymnasium environments. Importing it registers the swing-up Cartpole."""

from noisyport_gymnasium.policy import Policy

__all__ = ["SWING_UP", "Policy", "PolicyResult", "PolicyTask", "animate", "search_policy"]

try:
    import gymnasium as _  # noqa: F401
except ImportError as _error:
    # Every `noisyport` command imports this package, and a saved policy needs only numpy. So the
    # error waits until something that needs Gymnasium is asked for.
    _cause = _error

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        raise ImportError(
            f"Policy search needs Gymnasium ({_cause}). In a clone of noisyport, run: "
            'pip install ".[gymnasium]" (the extra noisyport[gymnasium]).'
        ) from _cause

else:
    from noisyport_gymnasium import swingup as _swingup
    from noisyport_gymnasium.animation import animate
    from noisyport_gymnasium.result import PolicyResult
    from noisyport_gymnasium.search import search_policy
    from noisyport_gymnasium.swingup import SWING_UP
    from noisyport_gymnasium.task import PolicyTask

    _swingup.register()
