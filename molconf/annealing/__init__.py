"""Simulated annealing: starts, dynamics, schedules and the energy."""
