"""What a snapshot or a checkpoint remembers beside the state, so that a restart goes on as if unbroken."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any

from pydantic import TypeAdapter

from pvn.diagnostics.health.history import History


@dataclass
class Written:
    """How far the folder's files go. A time of −1 means that there is none yet."""

    snapshots: int = 0
    snapshot_t: float = -1.0
    series_t: float = -1.0
    frames: int = 0
    frame_t: float = -1.0


@dataclass(frozen=True)
class Resume:
    """It is stored as JSON. A field that is added needs a default, for the files that lack it."""

    identity: dict[str, Any] = field(default_factory=dict)  # the values that a restart may not change, by dotted key
    written: Written = field(default_factory=Written)
    health: History = field(default_factory=History)
    warnings: dict[str, str] = field(default_factory=dict)  # the latest text of each, by its name

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> "Resume":
        stored = json.loads(text)
        if "axes" not in stored["health"]:  # release 0.1 kept one `modes`, the worst of the three moments
            worst = stored["health"]["worst"]
            worst["modes_fluxes"] = worst.pop("modes", 0.0)
        return TypeAdapter(cls).validate_python(stored)
