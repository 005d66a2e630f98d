"""Play a scenario's `robot` agents as robots of the Robotarium testbed."""

from robotarium_bridge.wrapper import RobotariumBridge

__all__ = ["RobotariumBridge"]
