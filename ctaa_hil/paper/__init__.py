"""The paper's experiments, what their results depend on, and the benchmark."""
