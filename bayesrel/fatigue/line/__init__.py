"""The straight line's own fast routes."""
