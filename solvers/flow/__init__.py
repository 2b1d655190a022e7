"""The fluid: its flow, and the pressure that goes with a displacement."""
