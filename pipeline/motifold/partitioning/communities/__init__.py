"""Communities: groups that are found without being told their number. Read it from `driver.py`."""
