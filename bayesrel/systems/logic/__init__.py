"""How a system depends on its components: gates, files, decision diagrams and cut sets."""
