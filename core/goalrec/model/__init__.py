"""The compiled model, whatever its method: how it is made, stored and described."""
