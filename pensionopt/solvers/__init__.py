"""The only place that calls an optimiser. It knows nothing of pensions."""
