"""The parts of `magscale.sklearn.MagnitudeDetector`. Only that module imports them."""
