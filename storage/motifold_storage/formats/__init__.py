"""Readers. Each turns one kind of file or object into batches of `Records`; `inputs` chooses among them."""
