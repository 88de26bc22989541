"""A Gymnasium environment, in which a step gives the next free crew a job or lets it wait.

Importing this registers `restoresim/Restoration-v0`.

| Module | Its job |
|---|---|
| `layout`, `setting` | The actions and observations, and what an environment was made with |
| `reference` | An episode on the reference simulation |
| `arena`, `fast` | Episodes on the fast engine |
| `environment`, `vector`, `registration` | Those as Gymnasium wants them |
"""

try:
    import gymnasium as _gymnasium  # noqa: F401
except ImportError as error:
    raise ImportError("restoresim.gym needs Gymnasium: pip install 'gymnasium>=1.1'") from error

from restoresim.gym.environment import RestorationEnv as RestorationEnv
from restoresim.gym.layout import CREW_FEATURES as CREW_FEATURES
from restoresim.gym.layout import FIELD_CREW_FEATURES as FIELD_CREW_FEATURES
from restoresim.gym.layout import FIELD_JOB_FEATURES as FIELD_JOB_FEATURES
from restoresim.gym.layout import JOB_FEATURES as JOB_FEATURES
from restoresim.gym.layout import SWITCH_FEATURES as SWITCH_FEATURES
from restoresim.gym.layout import Observation as Observation
from restoresim.gym.registration import _with_own_members as _with_own_members  # Specs name it.
from restoresim.gym.registration import register as _register
from restoresim.gym.vector import RestorationVectorEnv as RestorationVectorEnv

_register()
