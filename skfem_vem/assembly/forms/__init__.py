"""Forms, assembled batch by batch without padding."""
