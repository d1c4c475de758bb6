"""From audio to words with a trained model: the passes, the engine that runs them, and batches."""
