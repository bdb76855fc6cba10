"""What is drawn into one axes. `kinds.py` lists the five panels that users can ask for."""
