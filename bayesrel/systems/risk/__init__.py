"""From uncertain components to the risk of their system."""
