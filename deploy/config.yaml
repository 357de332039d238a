# Bootstrap rules, sign-in, sinks, connectors, retention and detections go here; see docs/configuration.md.
# The collector can read this file, so write no credential here. Name a variable, or a file in collector/ or query/;
# see docs/deploying.md.
metadata_attributes: []
