"""Ways to reach a posterior or an evidence. They know no area."""
