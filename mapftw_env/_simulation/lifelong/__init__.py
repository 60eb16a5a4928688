"""Streams of tasks: a layer that gives the agents of either simulator one goal after another."""
