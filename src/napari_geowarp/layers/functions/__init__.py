"""The public functions of ``gw.layers``. Each builds a recipe for its layer, and applies it."""
