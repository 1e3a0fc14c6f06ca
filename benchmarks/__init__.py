"""Side-by-side benchmarks. `harness` shows how to add one."""
