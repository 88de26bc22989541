"""What `gymnasium.make` and `gymnasium.make_vec` give for our name."""

import copy
from typing import Any, Self

import gymnasium
from gymnasium.envs.registration import EnvSpec, WrapperSpec

_NAME = "restoresim/Restoration-v0"


def register() -> None:
    """Make the environment known to Gymnasium."""
    # `make` gives the environment itself, unless an argument such as max_episode_steps wraps it.
    gymnasium.register(
        _NAME,
        "restoresim.gym:RestorationEnv",
        order_enforce=False,
        disable_env_checker=True,
        additional_wrappers=(WrapperSpec("_Forwarding", "restoresim.gym:_with_own_members", {}),),
    )
    spec = gymnasium.spec(_NAME)
    spec.kwargs = arguments = _Arguments()
    arguments.spec = spec


class _Arguments(dict):
    """A spec's arguments, which give it our vector environment if they ask for the fast engine.

    A spec that always had one would make `make_vec` refuse `wrappers` and `vector_kwargs` on the
    reference too. It adds its caller's arguments to a copy of the spec before it looks at that.
    """

    spec: EnvSpec | None = None

    def update(self, *given: Any, **named: Any) -> None:
        super().update(*given, **named)
        if self.spec and self.get("engine") == "fast":
            self.spec.vector_entry_point = "restoresim.gym:RestorationVectorEnv"
            self.spec.additional_wrappers = ()


class _Forwarding(gymnasium.Wrapper, gymnasium.utils.RecordConstructorArgs):
    """A wrapper that passes on `action_masks` and the other members, as Gymnasium's do not."""

    def __init__(self, env: gymnasium.Env) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        gymnasium.Wrapper.__init__(self, env)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "env":  # Copying asks for these before `env` is set.
            raise AttributeError(name)
        return getattr(self.unwrapped, name)

    def __copy__(self) -> Self:
        return copy.deepcopy(self)


def _with_own_members(env: gymnasium.Env) -> gymnasium.Env:
    return env if env is env.unwrapped else _Forwarding(env)
