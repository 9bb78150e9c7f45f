"""The SDF world of a scenario.

Gazebo looks a model up by its bare name among all entities. So everything but a device has a
hyphen in its name, which no device's model has.
"""

import math
from collections.abc import Mapping
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from rf_localization.core.names import namespace_of
from rf_localization.core.settings import Area
from rf_localization.ros.gazebo import names, rf_comms
from rf_localization.sim.scenario import Devices, Scenario, Wall
from rf_localization.sim.world import World

# Every node handles a /clock message for each step, and the default of 1 ms would swamp them.
STEP = 0.02
POSE_RATE = 10.0  # Hz, for devices that move

_FLOOR, _WALL, _HOLE = (0.85, 0.85, 0.82), (0.45, 0.45, 0.5), (0.3, 0.3, 0.3)
_ANCHOR, _ROBOT, _SENSOR = (0.85, 0.2, 0.15), (0.1, 0.4, 0.85), (0.15, 0.6, 0.3)

Vector = tuple[float, ...]


def world_sdf(scenario: Scenario, *, comms: bool = True) -> str:
    """The devices where the simulator starts them; with `comms`, each has an RFComms radio."""
    root = Element("sdf", version="1.9")
    world = SubElement(root, "world", name="rf-localization")
    physics = SubElement(world, "physics", name="rf-physics", type="ignored")
    _fill(physics, {"max_step_size": STEP, "real_time_factor": 1})
    # Robots glide at the commanded velocity and touch nothing, so none can tip over or get stuck.
    _fill(world, {"gravity": (0, 0, 0)})
    _plugin(world, "physics", "Physics", {})
    _plugin(world, "user-commands", "UserCommands", {})
    _plugin(world, "scene-broadcaster", "SceneBroadcaster", {})
    start = World(scenario)
    if comms:
        _plugin(world, "rf-comms", "RFComms", rf_comms.settings(start.radio))
    sun = SubElement(world, "light", name="rf-sun", type="directional")
    _fill(sun, {"diffuse": (0.9, 0.9, 0.9, 1), "direction": (-0.4, 0.2, -0.9)})

    size = float((scenario.area.high - scenario.area.low).max()) / 60
    _scenery(world, scenario, size)
    for row, (device, name) in enumerate(names.model_names(scenario).items()):
        member = scenario.members[device]
        pose = (*start.positions[row], 0, 0, 0, start.headings[row])
        model = _device(world, name, member, pose, size)
        rate = POSE_RATE if member.mobility else 1 / scenario.period
        publishing = {
            "odom_topic": names.odometry_topic(name),
            "odom_frame": "map",
            "robot_base_frame": namespace_of(device),
            "odom_publish_frequency": rate,
        }
        _plugin(model, "odometry-publisher", "OdometryPublisher", publishing)
        if member.mobility:
            driving = {"topic": names.command_topic(name)}
            _plugin(model, "velocity-control", "VelocityControl", driving)
        if comms:
            endpoint = {"address": name, "topic": names.inbox_topic(name)}
            _plugin(model, "comms-endpoint", "CommsEndpoint", endpoint)
    indent(root)
    return tostring(root, encoding="unicode", xml_declaration=True) + "\n"


def _scenery(world: Element, scenario: Scenario, size: float) -> None:
    model = SubElement(world, "model", name="rf-scenery")
    _fill(model, {"static": "true"})
    link = SubElement(model, "link", name="rf-ground")
    _slab(link, "rf-floor", scenario.area, -size / 10, 0, _FLOOR)
    for number, hole in enumerate(scenario.holes, start=1):
        _slab(link, f"hole-{number}", hole, 0, size, _HOLE)
    for number, wall in enumerate(scenario.walls, start=1):
        _wall(link, f"wall-{number}", wall, size)


def _slab(link: Element, name: str, area: Area, bottom: float, top: float, colour: Vector) -> None:
    pose = (*(area.low + area.high) / 2, (bottom + top) / 2, 0, 0, 0)
    _visual(link, name, pose, {"box": {"size": (*area.high - area.low, top - bottom)}}, colour)


def _wall(link: Element, name: str, wall: Wall, size: float) -> None:
    across, up = wall.x2 - wall.x1, wall.y2 - wall.y1
    pose = (wall.x1 + across / 2, wall.y1 + up / 2, 1.5 * size, 0, 0, math.atan2(up, across))
    length = max(math.hypot(across, up), size / 4)
    _visual(link, name, pose, {"box": {"size": (length, size / 4, 3 * size)}}, _WALL)


def _device(world: Element, name: str, member: Devices, pose: Vector, size: float) -> Element:
    model = SubElement(world, "model", name=name)
    _fill(model, {"static": "false" if member.mobility else "true", "pose": pose})
    link = SubElement(model, "link", name="rf-link")
    colour = _ANCHOR if member.anchor else _ROBOT if member.mobility else _SENSOR
    if member.mobility:
        body = {"box": {"size": (1.4 * size, size, size / 2)}}
        _visual(link, "rf-body", (0, 0, size / 4, 0, 0, 0), body, colour)
    height = 2 * size if member.anchor else size
    mast = {"cylinder": {"radius": size / (12 if member.mobility else 4), "length": height}}
    _visual(link, "rf-mast", (0, 0, height / 2, 0, 0, 0), mast, colour)
    return model


def _visual(
    link: Element, name: str, pose: Vector, geometry: Mapping[str, object], colour: Vector
) -> None:
    material = {"ambient": (*colour, 1), "diffuse": (*colour, 1)}
    visual = SubElement(link, "visual", name=name)
    _fill(visual, {"pose": pose, "geometry": geometry, "material": material})


def _plugin(parent: Element, library: str, system: str, values: Mapping[str, object]) -> None:
    filename, name = f"gz-sim-{library}-system", f"gz::sim::systems::{system}"
    _fill(SubElement(parent, "plugin", filename=filename, name=name), values)


def _fill(parent: Element, values: Mapping[str, object]) -> None:
    for tag, value in values.items():
        child = SubElement(parent, tag)
        if isinstance(value, Mapping):
            _fill(child, value)
        elif isinstance(value, str):
            child.text = value
        else:
            numbers = value if isinstance(value, tuple) else (value,)
            child.text = " ".join(f"{number:.12g}" for number in numbers)
