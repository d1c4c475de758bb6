"""Reading and writing files of each kind, with errors that name them."""
