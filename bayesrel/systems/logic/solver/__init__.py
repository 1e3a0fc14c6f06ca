"""From gates to decision diagrams and minimal cut sets."""
