"""A trained model as it is stored: its folder, its passes and its speakers' files."""
