"""One self-contained HTML page for a problem or a catalogue."""
