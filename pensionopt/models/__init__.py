"""One subpackage for each model, and beside them what all models share."""
