"""Network alignment: one module or folder a method, beside the steps that they share."""
