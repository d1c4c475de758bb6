"""From corpora to a model folder: the plan, the work folder, the order of stages, and tuning."""
