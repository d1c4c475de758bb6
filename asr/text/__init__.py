"""From written text to spoken words: sentences, numbers, letter case and G2P."""
