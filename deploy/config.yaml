# Bootstrap rules, sign-in, sinks, retention and detections go here; see docs/configuration.md.
metadata_attributes: []
