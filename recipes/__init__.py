"""From a corpus folder to a table of results, on the public API alone."""
