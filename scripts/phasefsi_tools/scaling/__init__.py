"""Scaling studies, and what can be learnt about many ranks on few cores."""
