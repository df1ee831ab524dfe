"""The pictures. They use no global Matplotlib state, and need no screen."""
