"""From any input to sound cells: `steps` runs the checks and edits of the other modules."""
