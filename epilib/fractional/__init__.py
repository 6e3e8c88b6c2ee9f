"""Caputo fractional differential equations: simulation and optimal inputs."""

from epilib.fractional._optimal import input_gradient, optimal_inputs
from epilib.fractional._solve import Solution, solve_caputo

__all__ = ["Solution", "input_gradient", "optimal_inputs", "solve_caputo"]
