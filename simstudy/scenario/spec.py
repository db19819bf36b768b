"""Moved to topics.py."""

from simstudy.scenario.topics import ScenarioSpec, families

__all__ = ["ScenarioSpec", "families"]
