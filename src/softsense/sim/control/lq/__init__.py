"""Discrete LQ control with feedforward, on states that an observer estimates."""

from softsense.sim.control.lq.controller import LqController
from softsense.sim.control.lq.design import LqDesign, design_lq
from softsense.sim.plants.state_space import StateSpace

__all__ = ["LqController", "LqDesign", "StateSpace", "design_lq"]
