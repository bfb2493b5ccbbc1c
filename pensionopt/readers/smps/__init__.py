"""SMPS, the exchange format of stochastic programming: a CORE, a TIME and a STOCH file."""
