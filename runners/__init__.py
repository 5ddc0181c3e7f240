"""The commands. Run each as `python -m runners.NAME`."""
