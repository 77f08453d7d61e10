"""Whole jobs, from the arguments of solve to its result. The one place that knows all the rest."""
