"""Layouts of sensors on disk, in the archive that holds results."""

from os import PathLike

from sparsefem.fem.sensors import Sensors
from sparsefem.inference.placement.plan import Plan, Scene
from sparsefem.inference.placement.question import Chart
from sparsefem.io import results

FORMAT, VERSION = "sparsefem layout", 1


def save(plan: Plan, path: str | PathLike[str]) -> None:
    """Write it atomically."""
    scene, sensors = plan._scene, vars(plan.sensors)
    parts = {
        "layout": {name: vars(plan)[name] for name in ("indices", "errors", "bound", "doubts")},
        "sensors": {name: sensors[name] for name in ("points", "times", "names", "lag", "to")},
        "scene": scene._asdict() | {"shares": tuple(scene.shares.items())},
    }
    results.write(path, {"format": FORMAT, "version": VERSION}, parts)


def read(path: str | PathLike[str]) -> Plan:
    """What `save` wrote."""

    def build(header: results.Header) -> Plan:
        scene: results.Header = {"mesh": None, **header["scene"]}
        scene |= {
            "chart": scene["chart"] and Chart(*scene["chart"]),
            "shares": dict(scene["shares"]),
        }
        return Plan(**header["layout"], sensors=Sensors(**header["sensors"]), _scene=Scene(**scene))

    return results.opened(path, FORMAT, VERSION, build)
